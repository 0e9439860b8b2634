package console_test

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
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

// Who walks the routes: each staff role, each PIC role at Alfa held alone, all eight at another partner, and a stranger.
const (
	business  = "officer supervisor finance risk auditor "
	staff     = business + "admin "
	alfa      = "project_manager public_key private_key key_password transactions integration administration fraud "
	signedIn  = staff + alfa + "other "
	anyone    = signedIn + "stranger"
	editors   = "officer project_manager public_key integration administration"
	engineers = "project_manager public_key integration "
	uploaders = "officer project_manager administration "
	watchers  = business + "project_manager integration "
	books     = "finance supervisor auditor "
	overseers = "supervisor auditor "
	analysts  = overseers + "risk "
	money     = business + "project_manager transactions "
)

// whoMay is the same for showing a form and for sending it, unless it names a method. What a path names belongs to Alfa:
// the person is one of its PICs, and the change is an edit of its dossier that the officer proposed.
var whoMay = map[string]string{
	"/sign-in":                anyone,
	"/welcome/:token":         anyone,
	"/language":               anyone,
	"/pgp-key.asc":            anyone,
	"/forgot-password":        anyone,
	"/reset-password/:token":  anyone,
	"/search":                 signedIn,
	"/account/password":       signedIn,
	"/account/recovery-codes": signedIn,
	"/account/end-session":    signedIn,
	"/mail/test":              "admin",
	"/":                       signedIn,
	"/account":                signedIn,
	"/sign-out":               signedIn,

	"/partners":                    business + alfa + "other",
	"/partners/new":                "officer",
	"/partners/:partner":           business + alfa,
	"/partners/:partner/dossier":   business + alfa,
	"/partners/:partner/people":    business + alfa,
	"/partners/:partner/keys":      business + alfa,
	"/partners/:partner/edit":      editors,
	"/partners/:partner/suspend":   "supervisor",
	"/partners/:partner/reinstate": "officer project_manager",
	"/partners/:partner/balance":   money,
	"/partners/:partner/fund":      "finance",

	"/provider-key.pem":      anyone,
	"/.well-known/jwks.json": anyone,
	"/openapi.yaml":          anyone,
	"/reference":             anyone,
	"/provider-keys":         "supervisor auditor admin",
	"/provider-keys/rotate":  "admin",
	"/provider-keys/policy":  "admin",
	"/keys":                  business,

	"/partners/:partner/rotate-key":    "officer project_manager public_key",
	"/partners/:partner/rotate-secret": "officer project_manager public_key",
	"/credentials/:credential":         business + alfa,
	"/credentials/:credential/end":     "supervisor public_key private_key key_password",
	"/credentials/:credential/prove":   "public_key private_key",
	"/packages/:package":               business + alfa,
	"/packages/:package/download":      "public_key",
	"/packages/:package/acknowledge":   "public_key",
	"/packages/:package/reveal":        "public_key", // and is then told that this one is not shown on screen

	"/partners/:partner/sandbox":               business + engineers,
	"/partners/:partner/sandbox/evidence":      business + engineers,
	"/partners/:partner/sandbox/workbench":     engineers,
	"/partners/:partner/sandbox/open":          engineers,
	"/partners/:partner/sandbox/rotate-key":    engineers,
	"/partners/:partner/sandbox/rotate-secret": engineers,
	"/partners/:partner/sandbox/addresses":     "officer " + engineers,
	"/partners/:partner/sandbox/refill":        "officer " + engineers,
	"/partners/:partner/sandbox/attach":        "officer " + engineers,
	"/requests":                                business + "project_manager integration other",
	"/requests/:request":                       business + "project_manager integration",
	"/requests/:request/allow":                 "officer project_manager integration",

	"/apply":                        anyone,
	"/apply/form":                   anyone,
	"/applications":                 business,
	"/applications/close":           "officer supervisor",
	"/applications/open":            "officer",
	"/applications/import":          "officer",
	"/applications/import/template": "officer",
	"/applications/import/:import":  "officer",
	"/plans":                        business,
	"/plans/new":                    "officer supervisor",
	"/plans/:plan":                  "officer supervisor",
	"/plans/:plan/delete":           "officer supervisor",

	"/partners/:partner/edit/:section": editors,
	"/partners/:partner/send":          editors,
	"/partners/:partner/discard":       editors,
	"/partners/:partner/check":         business + alfa,
	"/partners/:partner/print":         business + alfa,
	"/partners/:partner/notes":         business,
	"/partners/:partner/write-note":    "officer supervisor finance risk",
	"/partners/:partner/take":          "officer",
	"/partners/:partner/return":        "officer",
	"/partners/:partner/early-sandbox": "officer",
	"/partners/:partner/decline":       "officer supervisor",
	"/partners/:partner/withdraw":      "officer project_manager",
	"/partners/:partner/terminate":     "supervisor",
	"/partners/:partner/documents":     uploaders + "supervisor auditor",
	"/partners/:partner/upload":        uploaders,
	"/documents/:document":             uploaders + "supervisor auditor",
	"/documents/:document/file":        uploaders + "supervisor auditor",
	"/documents/:document/decide":      "officer",
	"/documents/:document/remove":      uploaders,

	"/changes/:change/return":   "supervisor",
	"/changes/:change/revise":   "officer project_manager",
	"/changes":                  signedIn,
	"/changes/:change":          business + alfa,
	"/changes/:change/approve":  "supervisor",
	"/changes/:change/reject":   "supervisor",
	"/changes/:change/withdraw": "officer",

	"/changes/:change/test":                  "",
	"/changes/:change/evidence":              "",
	"/changes/:change/trial":                 "", // this change has none of these
	"/exports/:ticket":                       signedIn,
	"/dashboard":                             money + "other",
	"/stuck":                                 books,
	"/days":                                  books,
	"/days/:day":                             books,
	"/partners/:partner/pay-out":             "finance",
	"/partners/:partner/correct":             "finance",
	"/partners/:partner/low-balance":         "finance project_manager transactions",
	"/topups/:reference/settle":              "finance",
	"/topups/:reference/close-alarms":        "finance",
	"/reconciliations":                       books,
	"/reconciliations/new":                   "finance",
	"/reconciliations/:reconciliation/close": "finance",
	"/reconciliations/:reconciliation":       books,
	"POST /reconciliations/:reconciliation":  "finance",

	"/callbacks":                          watchers + "other",
	"/callbacks/:callback":                watchers,
	"/partners/:partner/callbacks":        watchers,
	"/callbacks/:callback/resend":         "officer project_manager integration",
	"/partners/:partner/callbacks/test":   "officer project_manager integration",
	"/partners/:partner/callbacks/resend": "officer project_manager integration",
	"/partners/:partner/sandbox/callback": "officer " + engineers,

	"/upstreams":                books + "admin",
	"/upstreams/at/:code":       books + "admin",
	"/upstreams/new":            "admin",
	"/upstreams/ranges":         "admin",
	"/upstreams/at/:code/edit":  "admin",
	"/upstreams/at/:code/test":  "admin supervisor",
	"/upstreams/at/:code/pause": "admin supervisor",

	"/topups":            money + "other",
	"/topups/:reference": money,

	"/wallets":                    business,
	"/wallets/:wallet":            business,
	"/wallets/new":                "officer",
	"/wallets/caps":               "risk",
	"/wallets/:wallet/restrict":   "officer supervisor risk",
	"/wallets/:wallet/reactivate": "officer risk",
	"/wallets/:wallet/reset-pin":  "officer risk",

	"/links":           money + "other",
	"/links/:link":     money,
	"/links/:link/end": "officer supervisor risk",
	"/restore":         staff,
	"/restore/reopen":  "admin supervisor",
	"/continuity":      "supervisor auditor admin",
	"/firewall":        "supervisor auditor admin",
	"/sms":             "supervisor auditor admin",
	"/sms/gateway":     "admin",
	"/sms/test":        "admin",

	"/cases":                     analysts,
	"/cases/:case":               analysts,
	"/rules":                     analysts,
	"/rules/:rule":               analysts,
	"/watchlist":                 analysts,
	"/cases/:case/assign":        "risk supervisor",
	"/cases/:case/note":          "risk supervisor",
	"/cases/:case/decide":        "risk supervisor",
	"/cases/:case/close":         "risk supervisor",
	"/rules/new":                 "risk",
	"/rules/new/:kind":           "risk",
	"/rules/:rule/edit":          "risk",
	"/watchlist/new":             "risk",
	"/watchlist/import":          "risk",
	"/watchlist/:listing/remove": "risk",
	"/partners/:partner/alerts":  analysts + "project_manager fraud",
	"/partners/:partner/report":  "fraud",
	"/partners/:partner/halt":    "fraud",

	"/audit":                       "supervisor auditor",
	"/audit/:event":                "supervisor auditor",
	"/audit/:event/proof":          overseers,
	"/audit-key.txt":               anyone,
	"/integrity":                   overseers,
	"/integrity/verify":            overseers,
	"/integrity/checkpoint":        overseers,
	"/integrity/bundle":            overseers,
	"/partners/:partner/as-of":     overseers,
	"/topups/:reference/authority": overseers,

	"/reports":                 overseers,
	"/reports/sign":            "supervisor",
	"/reports/reviews":         overseers,
	"/reports/reviews/:review": overseers,
	"/reports/approvals":       overseers,
	"/reports/keys":            overseers,
	"/reports/unused":          overseers,
	"/reports/after-hours":     overseers,
	"/evidence":                overseers,
	"/register":                overseers + "admin risk",
	"/register/new":            "supervisor admin risk",

	"/partners/:partner/register":       uploaders + overseers,
	"/partners/:partner/register/new":   "officer administration",
	"/register-entries/:entry":          uploaders + overseers,
	"/register-entries/:entry/file":     uploaders + overseers,
	"/register-entries/:entry/withdraw": "officer administration",

	"/staff":                   "supervisor auditor admin",
	"/staff/new":               "admin",
	"/mail":                    "supervisor auditor admin",
	"/mail/server":             "admin",
	"/people/:person":          business + alfa,
	"/people/:person/invite":   "officer project_manager",
	"/people/:person/reset":    "officer project_manager",
	"/people/:person/lock-out": "officer supervisor project_manager",
	"/people/:person/role":     "",
}

// whoMayOverStaff is for the same routes when the person is a member of staff.
var whoMayOverStaff = map[string]string{
	"/people/:person":          "supervisor auditor admin",
	"/people/:person/invite":   "supervisor admin",
	"/people/:person/reset":    "admin",
	"/people/:person/lock-out": "supervisor admin",
	"/people/:person/role":     "admin",
}

// cast returns everyone who walks, by the names above, after giving each of Alfa's PIC roles a holder of its own.
func cast(s site) map[string]sample.Person {
	people, edits := map[string]sample.Person{"other": s.Bravo.PIC}, models.Form{}
	for role, person := range s.Staff {
		people[string(role)] = person
	}
	for i, name := range strings.Fields(alfa) {
		for part, value := range map[string]string{"name": name, "email": name + "@alfa.example", "phone": "08115550101", "roles": "pic_" + name} {
			edits[models.PICInput(i+1, part)] = value
		}
	}
	s.Edit(s.Alfa, edits)
	for name := range strings.FieldsSeq(alfa) {
		var err error
		people[name], err = s.Accept(s.t.Context(), name+"@alfa.example")
		Must(s.t, err)
	}
	return people
}

// Each route's answer to the last who may use it, a blank form's errors included, also goes through axe.
func TestEveryRouteAsEveryRole(t *testing.T) {
	s, ctx := start(t), t.Context()
	s.signStaffInAfresh()
	people := cast(s)
	colleague, err := s.Hire(ctx, "Rekan Contoh", "rekan@provider.example", models.Risk)
	Must(t, err)
	setUp, err := s.Approvals.ProposeStaff(
		ctx,
		s.As(models.Admin),
		forms.Staff(models.Form{"name": "Baru", "email": "baru@provider.example", "role": "risk"}),
	)
	Must(t, s.Approve(ctx, setUp, err))
	token, err := s.Link(ctx, "baru@provider.example")
	Must(t, err)
	resetToken := s.ResetLink(colleague.Email)
	reference := s.fillBooks()
	s.fillOversight()
	s.fillCases()
	link := s.OfferLinking().Tokens(s.Alfa, Wallet)
	packageID := Value[string](
		s.World,
		fmt.Sprint("select min(id)::text from key_packages where partner_id = ", s.Alfa.ID),
	)

	preview, err := s.Onboarding.Preview(
		ctx,
		s.As(models.Officer),
		"blank.csv",
		models.Import{Lines: []models.ImportLine{{Row: 2}}},
	)
	Must(t, err)
	refused := s.refusedRequest(s.Alfa.Live)
	plan := func() string {
		s.SQL(`insert into plans (name, settings) values ('Paket', '{}') on conflict do nothing`)
		return Value[string](s.World, `select id::text from plans`)
	}

	visitors, pages := map[string]*visitor{}, axetest.Pages{}
	// A blank form grants nothing, but it can withdraw a change, delete a plan or end a session: so the next route gets fresh ones.
	walk := func(method, pattern string, person int64, want string) {
		change, err := s.ProposeEdit(ctx, s.Alfa, "For a test.", models.Form{"fee": "1"})
		Must(t, err)
		path := strings.NewReplacer(":partner", fmt.Sprint(s.Alfa.ID), ":change", fmt.Sprint(change), ":person", fmt.Sprint(person),
			":link", link.Reference, ":case", "1", ":rule", "1", ":kind", "amount", ":listing", "1", ":entry", "1", ":review", "1", ":callback", "1", ":code", "HULU", ":day", "2026-03-09", ":reconciliation", "1", ":ticket", "1",
			":credential", "1", ":request", refused, ":section", "keys", ":document", "1", ":import", fmt.Sprint(preview), ":package", packageID, ":wallet", "1", ":event", "1", ":reference", reference, "welcome/:token", "welcome/"+token.RevealText(), ":token", resetToken.RevealText()).
			Replace(pattern)
		var got []string
		names := strings.Fields(anyone)
		slices.Reverse(names) // the officer last, who may withdraw the change
		for _, name := range names {
			v := visitors[name]
			if v == nil {
				if v = s.stranger(); name != "stranger" {
					v.signInAs(people[name])
				}
			}
			if visitors[name] = v; pattern == "/sign-out" || pattern == "/account/end-session" {
				delete(visitors, name)
			}
			v.header.Set("Accept-Language", string(models.Languages[len(got)%2]))
			path := path
			if list, action, found := strings.Cut(path, ":plan"); found {
				path = list + plan() + action
			}
			var answer page
			if method == http.MethodGet {
				answer = v.get(path)
			} else {
				answer = v.post(path, nil)
			}
			turnedAway := name == "stranger" &&
				(answer.status == http.StatusUnauthorized || answer.status == http.StatusSeeOther)
			if answer.status != http.StatusForbidden && answer.status != http.StatusNotFound && !turnedAway {
				got = append(got, name)
				answer.keep(pages, method+" "+pattern)
			} else {
				answer.keep(
					pages,
					http.StatusText(
						answer.status,
					)+" for "+map[bool]string{true: "a stranger", false: "a user"}[name == "stranger"],
				)
			}
		}
		Equal(
			t,
			method+" "+pattern,
			fmt.Sprint(slices.Sorted(slices.Values(got))),
			fmt.Sprint(slices.Sorted(strings.FieldsSeq(want))),
		)
	}

	walked := map[string]bool{}
	for _, route := range console.Routes(nil) {
		method, pattern, _ := strings.Cut(regexp.MustCompile(`<.*>`).ReplaceAllString(route, ""), " ")
		key := method + " " + pattern
		if _, named := whoMay[key]; !named {
			key = pattern
		}
		want, listed := whoMay[key]
		if walked[key] = true; !listed {
			t.Fatalf("say who may use %s", route)
		}
		walk(method, pattern, s.Alfa.PIC.ID, want)
		if want, listed := whoMayOverStaff[pattern]; listed {
			walk(method, pattern, colleague.ID, want)
		}
	}
	Equal(t, "routes walked", len(walked), len(whoMay))

	t.Run("every page passes axe", func(t *testing.T) {
		s := s.in(t)
		s.visitAs(models.Supervisor).
			get(paths.Change(s.loosenARule(), "trial")).
			keep(pages, "GET /changes/:change/trial")
		s.keepDemoPages(pages)
		for _, route := range console.Routes(new(console.Demo)) {
			route = regexp.MustCompile(`<.*>`).ReplaceAllString(route, "")
			if pattern, shown := strings.CutPrefix(
				route,
				"GET ",
			); shown &&
				(pages[route] == "") != slices.Contains(files, pattern) {
				t.Errorf("%s gave no page and is not listed as a file, or the other way round", route)
			}
		}
		pages.Check(t)
	})
}

// files is the routes that answer with something other than a page.
var files = []string{
	"/pgp-key.asc",
	"/provider-key.pem",
	"/audit-key.txt",
	"/.well-known/jwks.json",
	"/openapi.yaml",
	"/exports/:ticket",
	"/applications/import/template",
	"/documents/:document/file",
	"/packages/:package/download",
	"/partners/:partner/sandbox/evidence",
	"/changes/:change/evidence",
	"/audit/:event/proof",
	"/integrity/checkpoint",
	"/integrity/bundle",
	"/register-entries/:entry/file",
	"/demo/mail/:message/attachment",
}

// keep adds an answer to pages, if it is one. For a GET that is named as such, only its own page counts.
func (p page) keep(pages axetest.Pages, name string) {
	if strings.HasPrefix(p.header.Get("Content-Type"), "text/html") &&
		(p.status == http.StatusOK || !strings.HasPrefix(name, "GET ")) {
		pages[name] = p.text
	}
}

func (s site) keepDemoPages(pages axetest.Pages) {
	demo := &console.Demo{
		Inbox:    s.Inbox,
		Accounts: []views.DemoAccount{{Email: s.Staff[models.Admin].Email, Role: models.Admin}},
	}
	v := serve(s.t, s.World, demo).stranger()
	for _, pattern := range []string{paths.DemoMail, paths.DemoMail + "/:message", paths.DemoSMS, paths.DemoRedirect} {
		v.get(strings.Replace(pattern, ":message", s.Inbox.Messages()[0].ID, 1)).keep(pages, "GET "+pattern)
	}
}

// Following every link proves that no page offers what its reader may not have, and that none names another partner.
func TestEveryLinkLeadsSomewhereThatItsReaderMayGo(t *testing.T) {
	s := start(t)
	people := cast(s)
	s.fillBooks()
	s.fillOversight()
	s.fillCases()
	s.OfferLinking().Tokens(s.Alfa, Wallet)
	s.Topup(s.Alfa, NoWallet, 10_000*models.Rupiah)
	s.refusedRequest(s.Alfa.Live)
	s.refusedRequest(s.Bravo.Live)
	theirs := s.Topup(s.Bravo, Wallet, 10_000*models.Rupiah)
	_, err := s.ProposeFunding(t.Context(), s.Bravo, 1)
	Must(t, err)
	_, err = s.ProposeEdit(t.Context(), s.Alfa, "For a test.", models.Form{"whitelist": "10.0.0.1"})
	Must(t, err)

	links := regexp.MustCompile(`<a [^>]*href="(/[^"]*)"`)
	for name, person := range people {
		v, queue, seen := s.visit(person), []string{"/"}, map[string]bool{}
		for ; len(queue) > 0; queue = queue[1:] {
			found := v.get(queue[0])
			Equal(t, name+" at "+queue[0], found.status, http.StatusOK)
			if person.Seats.Sole() == s.Alfa.ID {
				found.lacks(t, s.Bravo.Name, s.Bravo.Live.ID, s.Bravo.PIC.Email, theirs.Reference)
			}
			for _, link := range links.FindAllStringSubmatch(found.text, -1) {
				if path := strings.ReplaceAll(
					link[1],
					"&amp;",
					"&",
				); !seen[path] && (name == "auditor" || !strings.HasPrefix(path, "/audit?")) &&
					!spiral(path) {
					seen[path], queue = true, append(queue, path)
				}
			}
		}
		if len(seen) < 5 {
			t.Errorf("%s found only %v", name, seen)
		}
	}
}

// spiral reports whether a link exports a part of the audit log, or leads on to its newer events. Each export adds one, so that could go on for ever.
func spiral(path string) bool {
	return strings.HasSuffix(path, "/proof") && path != "/audit/1/proof" ||
		strings.HasPrefix(path, "/audit?") &&
			(strings.Contains(path, "format=") && strings.Contains(path, "&") || strings.Contains(path, "page=n"))
}

func TestAnAuditorCanChangeNothingButTheirOwnSignIn(t *testing.T) {
	var forms []string
	for _, route := range console.Routes(nil) {
		pattern, posted := strings.CutPrefix(regexp.MustCompile(`<.*>`).ReplaceAllString(route, ""), "POST ")
		if who := cmp.Or(
			whoMay["POST "+pattern],
			whoMay[pattern],
		); posted && strings.Contains(who, "auditor") &&
			who != anyone {
			forms = append(forms, pattern)
		}
	}
	Equal(
		t,
		"what an auditor may send",
		strings.Join(forms, " "),
		"/account/password /account/recovery-codes /account/end-session /sign-out /integrity/verify",
	)
}

func TestOnlyTheDemoHasItsRoutes(t *testing.T) {
	v := start(t).stranger()
	v.get("/demo/mail").expect(t, http.StatusNotFound)
	v.get("/demo/sms").expect(t, http.StatusNotFound)
	v.post("/demo/sms-gateway", nil).expect(t, http.StatusNotFound)
	v.post("/demo/sign-in", models.Form{"account": "admin@provider.example"}).expect(t, http.StatusNotFound)
	v.get("/sign-in").lacks(t, "/demo/")
}
