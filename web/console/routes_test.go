package console_test

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/console"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/testing/axetest"
)

// cast returns every user of the table, by the names above, after giving each
// of Alfa's PIC roles a holder of its own.
func cast(s site) map[string]sample.Person {
	people := map[string]sample.Person{"other": s.Bravo.PIC}
	for role, person := range s.Staff {
		people[string(role)] = person
	}
	edits := models.Form{}
	for i, name := range strings.Fields(alfa) {
		edits[models.PICInput(i+1, "name")] = name
		edits[models.PICInput(i+1, "email")] = name + "@alfa.example"
		edits[models.PICInput(i+1, "phone")] = "08115550101"
		edits[models.PICInput(i+1, "roles")] = "pic_" + name
	}
	s.Edit(s.Alfa, edits)
	for name := range strings.FieldsSeq(alfa) {
		person, err := s.Accept(s.t.Context(), name+"@alfa.example")
		Must(s.t, err)
		people[name] = person
	}
	return people
}

// Each route's answer to the last who may use it, a blank form's errors
// included, also goes through axe.
func TestEveryRouteAsEveryRole(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.signStaffInAfresh()
	people := cast(s)
	colleague, err := s.Hire(t.Context(), "Rekan Contoh", "rekan@provider.example", models.Risk)
	Must(t, err)
	w := walker{
		site:     s,
		people:   people,
		records:  s.fillRecords(colleague),
		visitors: map[string]*visitor{},
		pages:    axetest.Pages{},
	}
	s.walkJSONAPI(people)

	walked := map[string]bool{}
	for _, route := range console.Routes(nil) {
		method, pattern, _ := strings.Cut(routeConstraint.ReplaceAllString(route, ""), " ")
		key := method + " " + pattern
		if _, named := whoMay[key]; !named {
			key = pattern
		}
		want, listed := whoMay[key]
		if !listed {
			t.Fatalf("say who may use %s", route)
		}
		walked[key] = true
		w.walk(method, pattern, s.Alfa.PIC.ID, want)
		if want, listed := whoMayOverStaff[pattern]; listed {
			w.walk(method, pattern, colleague.ID, want)
		}
	}
	Equal(t, "routes walked", len(walked), len(whoMay))

	t.Run("every page passes axe", func(t *testing.T) {
		s := s.in(t)
		trial := s.visitAs(models.Supervisor).get(paths.Change(s.loosenARule(), "trial"))
		trial.keep(w.pages, "GET /changes/:change/trial")
		s.keepDemoPages(w.pages)
		s.stranger().get(paths.DirectoryReturn).keep(w.pages, "a failed single sign-on")
		for _, route := range console.Routes(new(console.Demo)) {
			route = routeConstraint.ReplaceAllString(route, "")
			pattern, shown := strings.CutPrefix(route, "GET ")
			if shown {
				isPage := !slices.Contains(files, pattern) && !slices.Contains(redirects, pattern)
				Equal(t, route+" gave a page", w.pages[route] != "", isPage)
			}
		}
		checkInTwoBrowsers(t, w.pages)
	})
}

// checkInTwoBrowsers halves the time that axe takes, since one browser keeps
// only one core busy.
func checkInTwoBrowsers(t *testing.T, pages axetest.Pages) {
	halves := []axetest.Pages{{}, {}}
	for i, name := range slices.Sorted(maps.Keys(pages)) {
		halves[i%2][name] = pages[name]
	}
	for i, half := range halves {
		for _, view := range axetest.Views {
			t.Run(fmt.Sprint(view.Name, " ", i+1), func(t *testing.T) {
				t.Parallel()
				half.CheckIn(t, view)
			})
		}
	}
}

// fillRecords makes a record for each parameter of the routes, and returns what
// writes them into a pattern. It leaves :change, :person and :plan to the
// walker.
func (s site) fillRecords(colleague sample.Person) *strings.Replacer {
	ctx := s.t.Context()
	const email = "baru@provider.example"
	newcomer := forms.Staff(models.Form{"name": "Baru", "email": email, "role": "risk"})
	invitation, err := s.Approvals.ProposeStaff(ctx, s.As(models.Admin), newcomer)
	Must(s.t, s.Approve(ctx, invitation, err))
	welcomeToken, err := s.Link(ctx, email)
	Must(s.t, err)
	resetToken := s.ResetLink(colleague.Email)
	reference := s.fillBooks()
	s.fillOversight()
	s.fillCases()
	s.recordLetter("1/ASPI").expect(s.t, http.StatusSeeOther)
	s.logged(s.program(s.Alfa.Sandbox).WithToken().Topup("go-live", Wallet, "10000.00").Send())
	account, err := s.ServiceAccounts.Propose(ctx, s.As(models.Admin), s.ServiceAccountInput("core"))
	Must(s.t, s.Approve(ctx, account, err))
	Must(s.t, s.AddFeed(ctx, sample.FeedInput("SIEM")))
	link := s.OfferLinking().Tokens(s.Alfa, Wallet)
	firstPackage := fmt.Sprint("select min(id)::text from key_packages where partner_id = ",
		s.Alfa.ID)
	blank := models.Import{Lines: []models.ImportLine{{Row: 2}}}
	preview, err := s.Onboarding.Preview(ctx, s.As(models.Officer), "blank.csv", blank)
	Must(s.t, err)
	own := []byte("Mitra;No. NPWP;Tgl PKS\nPT Satu;012345674901000;07/11/2023\n")
	held, err := s.Onboarding.HoldFile(ctx, s.As(models.Officer), "own.csv", own, false)
	Must(s.t, err)

	return strings.NewReplacer(
		":account", "1",
		":backend", s.fillBackends(),
		":callback", "1",
		":letter", "1",
		":case", "1",
		":client", s.fillClients(),
		":code", "HULU",
		":credential", "1",
		":day", "2026-03-09",
		":document", "1",
		":entry", "1",
		":event", "1",
		":feed", "SIEM",
		":import", fmt.Sprint(preview),
		":upload", fmt.Sprint(held),
		":kind", "amount",
		":link", link.Reference,
		":listing", "1",
		":package", Value[string](s.World, firstPackage),
		":partner", fmt.Sprint(s.Alfa.ID),
		":question", s.addQuestion("choice", "Kind of outlet", nil),
		":reconciliation", "1",
		":reference", reference,
		":request", s.refusedRequest(s.Alfa.Live),
		":review", "1",
		":rule", "1",
		":section", "keys",
		":service/", "27/",
		":service", "38",
		":ticket", "1",
		":transaction", s.fillTransactions(),
		":wallet", "1",
		"welcome/:token", "welcome/"+welcomeToken.RevealText(),
		":token", resetToken.RevealText(),
	)
}

// walker sends each route's request as every kind of user.
type walker struct {
	site
	people   map[string]sample.Person
	records  *strings.Replacer // writes ids into a route's pattern
	visitors map[string]*visitor
	pages    axetest.Pages // the answers, for axe
}

// walk sends a route's request as everyone, and checks that only those in want
// are let in. A blank form grants nothing, but it can withdraw a change, delete
// a plan or end a session, so each of those is made afresh.
func (w walker) walk(method, pattern string, personID int64, want string) {
	change, err := w.ProposeEdit(w.t.Context(), w.Alfa, "For a test.", models.Form{"fee": "1"})
	Must(w.t, err)
	path := w.records.Replace(pattern)
	path = strings.Replace(path, ":change", fmt.Sprint(change), 1)
	path = strings.Replace(path, ":person", fmt.Sprint(personID), 1)

	route := method + " " + pattern
	admitted := 0
	// The officer, who may withdraw the change, comes last.
	for _, name := range slices.Backward(strings.Fields(anyone)) {
		v := w.visitor(name)
		if pattern == "/sign-out" || pattern == "/account/end-session" {
			delete(w.visitors, name)
		}
		v.header.Set("Accept-Language", string(models.Languages[admitted%2]))
		var answer page
		if method == http.MethodGet {
			answer = v.get(w.withPlan(path))
		} else {
			answer = v.post(w.withPlan(path), nil)
		}
		letIn := !isRefusal(answer.status, name)
		Equal(w.t, route+" lets in "+name, letIn, slices.Contains(strings.Fields(want), name))
		switch {
		case letIn:
			admitted++
			answer.keep(w.pages, route)
		case name == "stranger":
			answer.keep(w.pages, http.StatusText(answer.status)+" for a stranger")
		default:
			answer.keep(w.pages, http.StatusText(answer.status)+" for a user")
		}
	}
	Equal(w.t, route+": how many are let in", admitted, len(strings.Fields(want)))
}

// visitor returns the browser of one of the names in whoMay.
func (w walker) visitor(name string) *visitor {
	if v, open := w.visitors[name]; open {
		return v
	}
	v := w.stranger()
	if name != "stranger" {
		v.signInAs(w.people[name])
	}
	w.visitors[name] = v
	return v
}

// withPlan puts the id of a plan that exists in place of :plan.
func (w walker) withPlan(path string) string {
	if !strings.Contains(path, ":plan") {
		return path
	}
	w.SQL(`insert into plans (name, settings) values ('Paket', '{}') on conflict do nothing`)
	return strings.Replace(path, ":plan", Value[string](w.World, `select id::text from plans`), 1)
}

func isRefusal(status int, name string) bool {
	switch status {
	case http.StatusForbidden, http.StatusNotFound:
		return true
	case http.StatusUnauthorized, http.StatusSeeOther: // asked to sign in
		return name == "stranger"
	}
	return false
}

// redirects is the routes that, when they succeed, only lead to a directory or back from it.
var redirects = []string{
	"/sign-in/directory",
	"/sign-in/directory/return",
	"/welcome/:token/directory",
	"/account/bind",
	"/changes/:change/sign-in",
}

// files is the routes that answer with something other than a page.
var files = []string{
	"/pgp-key.asc",
	"/provider-key.pem",
	"/audit-key.txt",
	"/.well-known/jwks.json",
	"/.well-known/gateway-jwks.json",
	"/openapi.yaml",
	"/postman.json",
	"/passkey-challenge",
	"/exports/:ticket",
	"/applications/import/template",
	"/documents/:document/file",
	"/packages/:package/download",
	"/partners/:partner/sandbox/evidence",
	"/partners/:partner/sandbox/go-live/table",
	"/partners/:partner/sandbox/go-live/report",
	"/go-live/scenarios/file",
	"/changes/:change/evidence",
	"/audit/:event/proof",
	"/integrity/checkpoint",
	"/integrity/bundle",
	"/register-entries/:entry/file",
	"/demo/mail/:message/attachment",
}

// keep adds an answer to pages, if it is one. For a GET that is named as such,
// only its own page counts.
func (p page) keep(pages axetest.Pages, name string) {
	isHTML := strings.HasPrefix(p.header.Get("Content-Type"), "text/html")
	failedGet := strings.HasPrefix(name, "GET ") && p.status != http.StatusOK
	if isHTML && !failedGet {
		pages[name] = p.text
	}
}

func (s site) keepDemoPages(pages axetest.Pages) {
	demo := &console.Demo{
		Inbox:    s.Inbox,
		Accounts: []views.DemoAccount{{Email: s.Staff[models.Admin].Email, Role: models.Admin}},
	}
	v := serve(s.t, s.World, demo).stranger()
	patterns := []string{
		paths.DemoMail, paths.DemoMail + "/:message", paths.DemoSMS, paths.DemoRedirect,
	}
	for _, pattern := range patterns {
		path := strings.Replace(pattern, ":message", s.Inbox.Messages()[0].ID, 1)
		v.get(path).keep(pages, "GET "+pattern)
	}
}

func TestAnAuditorCanChangeNothingButTheirOwnSignIn(t *testing.T) {
	t.Parallel()
	var got []string
	for _, route := range routesOf(http.MethodPost) {
		who := cmp.Or(whoMay["POST "+route.pattern], whoMay[route.pattern])
		if who != anyone && strings.Contains(who, "auditor") {
			got = append(got, route.pattern)
		}
	}
	want := []string{
		"/account/password",
		"/account/recovery-codes",
		"/account/passkeys/new",
		"/account/passkeys/remove",
		"/account/end-session",
		"/sign-out",
		"/integrity/verify",
	}
	want = append(want, paths.NewServiceAccount) // a token that reads, for two people to grant
	slices.Sort(got)
	slices.Sort(want)
	equalLists(t, "what an auditor may send", got, want)
}

func TestOnlyTheDemoHasItsRoutes(t *testing.T) {
	t.Parallel()
	v := start(t).stranger()
	v.get("/demo/mail").expect(t, http.StatusNotFound)
	v.get("/demo/sms").expect(t, http.StatusNotFound)
	v.post("/demo/sms-gateway", nil).expect(t, http.StatusNotFound)
	v.post("/demo/sign-in", models.Form{"account": "admin@provider.example"}).
		expect(t, http.StatusNotFound)
	v.get("/sign-in").lacks(t, "/demo/")
}
