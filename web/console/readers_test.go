package console_test

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

// Staff type a numbered mark into each free-text field. Which one depends on who the field says will read it.
const (
	staffMark   = "RAHASIA"
	partnerMark = "TERBUKA"
)

// notFreeText is the plain inputs that take a figure, or that set up the provider's own side.
var notFreeText = regexp.MustCompile(
	`^(/(sign-in|apply|staff/new|mail/server) \w+|/upstreams/\S+ name|/rules/\S+ \w+|` +
		`\S+ (overlap_days|notice_days|max_age_days|fee_rate|rate_limit|listed_value|status_delay))$`,
)

// twinFields is the inputs whose text is kept where that of another is, which is filled in.
var twinFields = map[string]string{
	"/rules/new/:kind rule_name":       "/rules/:rule/edit rule_name",
	"/watchlist/import listing_source": "/watchlist/new listing_source",
	"/upstreams/new reason":            "/upstreams/at/:code/edit reason",
}

// typist fills in staff's forms.
type typist struct {
	site
	posts  routeTable
	marks  map[string]string // where each was typed
	filled map[string]bool   // by route and input
	drawn  map[string]bool   // the routes to which a form has been seen to post
	fields map[string]string // who each free-text input on those forms says will read it, by route and input
}

// fill sends the form that posts to action, with a mark in each free-text field that given leaves out.
// It returns where that leads.
func (ty typist) fill(role models.Role, path, action string, given models.Form) string {
	ty.t.Helper()
	v := ty.visitAs(role)
	forms := ty.note(v.get(path))
	// A decision's buttons post one form to three addresses.
	drawn := regexp.MustCompile(`^(/changes/\d+)/\w+$`).ReplaceAllString(action, "$1/approve")
	at := slices.IndexFunc(forms, func(form htmlForm) bool { return form.action == drawn })
	if at < 0 {
		ty.t.Fatalf("%s shows the %s no form for %s", path, role, action)
	}
	values := forms[at].values
	for name, readers := range forms[at].freeText {
		field := ty.posts.patternOf(drawn) + " " + name
		if _, isGiven := given[name]; isGiven || readers == "" && notFreeText.MatchString(field) {
			continue
		}
		values[name] = ty.mark(readers, action+" "+name)
		ty.filled[field] = true
	}
	maps.Copy(values, given)
	answer := ty.submit(v, action, values)
	if answer.status != http.StatusSeeOther {
		problems := regexp.MustCompile(`(?s)id="errors".*?</svg>(.*?)</div>`).
			FindAllStringSubmatch(answer.text, 1)
		ty.t.Fatalf("%s: HTTP %d %s", action, answer.status, problems)
	}
	return answer.header.Get("Location")
}

// note takes down the forms on one of staff's pages, and returns them.
func (ty typist) note(answer page) []htmlForm {
	forms := ty.formsOn(answer)
	for _, form := range forms {
		route := ty.posts.patternOf(form.action)
		ty.drawn[route] = true
		for name, readers := range form.freeText {
			ty.fields[route+" "+name] = readers
		}
	}
	return forms
}

func (ty typist) mark(readers, place string) string {
	mark := fmt.Sprintf("%s%03d", staffMark, len(ty.marks))
	if readers == "partner" {
		mark = fmt.Sprintf("%s%03d", partnerMark, len(ty.marks))
	}
	ty.marks[mark] = place
	return mark
}

// submit posts values as a multipart form, which every route takes. A value that is a PDF goes last, as a file.
func (ty typist) submit(v *visitor, action string, values models.Form) page {
	var fields, files strings.Builder
	const part = "--edge\r\nContent-Disposition: form-data; name=%q%s\r\n\r\n%s\r\n"
	for name, value := range values {
		if strings.HasPrefix(value, "%PDF") {
			fmt.Fprintf(&files, part, name, `; filename="a.pdf"`, value)
		} else if value != "" {
			fmt.Fprintf(&fields, part, name, "", value)
		}
	}
	body := fields.String() + files.String() + "--edge--\r\n"
	return v.send(http.MethodPost, action, "multipart/form-data; boundary=edge", body)
}

// task fills in a page that posts to its own address.
func (ty typist) task(role models.Role, path string, given models.Form) string {
	ty.t.Helper()
	return ty.fill(role, path, path, given)
}

// decide has the supervisor approve, return or reject a change.
func (ty typist) decide(change, decision string) {
	ty.t.Helper()
	ty.fill(models.Supervisor, change, change+"/"+decision, nil)
}

func (ty typist) writeOfApplications() {
	for _, ending := range []string{"return", "decline", "withdraw"} {
		pic := ty.visit(ty.Alfa.PIC)
		application := pic.post(paths.Apply, models.Form{"company_name": "PT Calon"}).header.Get("Location")
		application = regexp.MustCompile(`/partners/\d+`).FindString(application)
		ty.task(models.Officer, application+"/"+ending, nil)
	}
	partner := applicant(ty.t, nil)
	Must(ty.t, ty.Enter(ty.t.Context(), partner))
	registration := ty.fill(
		models.Officer,
		paths.Partner(partner.ID, "check"),
		paths.Partner(partner.ID, "send"),
		nil,
	)
	ty.decide(registration, "reject")
	ty.task(models.Supervisor, paths.Partner(ty.Bravo.ID, "terminate"), nil)
}

func (ty typist) writeOfTheDossier() {
	alfa, ctx := ty.Alfa.ID, ty.t.Context()
	ty.fill(models.Finance, paths.Partner(alfa, "notes"), paths.Partner(alfa, "write-note"), nil)
	ty.fill(models.Officer, paths.Document(1), paths.Document(1, "decide"), models.Form{"status": "rejected"})
	ty.task(models.Officer, paths.Register(alfa, "new"), models.Form{
		"topic": string(models.Topics[0]), "review_by": "2027-01-01", "document": "%PDF-1.4",
	})
	entry := paths.RegisterEntry(Value[int64](ty.World, `select max(id) from register_entries`))
	ty.fill(models.Officer, entry, entry+"/withdraw", nil)

	for _, decision := range []string{"return", "reject", "approve"} {
		ty.visitAs(models.Officer).editPeople(ty.As(models.Officer), alfa, models.Form{
			"pic_1_name":  "Eko",
			"pic_1_email": "eko@alfa.example",
			"pic_1_phone": "08115550101",
			"pic_1_roles": "pic_fraud",
		})
		ty.decide(
			ty.fill(models.Officer, paths.Partner(alfa, "check"), paths.Partner(alfa, "send"), nil),
			decision,
		)
	}
	colleague, err := ty.Accept(ctx, "eko@alfa.example")
	Must(ty.t, err)
	ty.decide(ty.task(models.Officer, paths.Person(colleague.ID, "reset"), nil), "approve")
	ty.task(models.Officer, paths.Person(colleague.ID, "lock-out"), nil)

	ty.decide(ty.task(models.Officer, paths.Partner(alfa, "rotate-secret"), nil), "reject")
	key := models.Form{"public_key": applicant(ty.t, nil).Form["public_key"]}
	ty.task(models.Officer, paths.Partner(alfa, "rotate-key"), key) // which waits for the partner's own PIC
}

func (ty typist) writeOfMoney() {
	for _, form := range []string{"fund", "pay-out", "correct"} {
		given := models.Form{"amount": "1000", "direction": string(models.Credit)}
		ty.decide(ty.task(models.Finance, paths.Partner(ty.Alfa.ID, form), given), "approve")
	}
	stuck := paths.Topup(Value[string](ty.World, `select reference from topups where wallet = 'HULU'`))
	ty.fill(models.Finance, stuck, stuck+"/close-alarms", nil)
	ty.decide(ty.task(models.Finance, stuck+"/settle", models.Form{"status": "failed"}), "approve")
	ty.task(models.Finance, paths.Reconciliation(1, "close"), models.Form{"break": "1"})

	wallet := Value[int64](ty.World, `select id from wallets where number = '`+Wallet+`'`)
	ty.decide(ty.task(models.Officer, paths.Wallet(wallet, "reset-pin"), nil), "reject")
	ty.task(models.Officer, paths.Wallet(wallet, "restrict"), models.Form{"status": "frozen"})
	ty.logged(ty.program(ty.Alfa.Live).Topup("frozen", Wallet, "10000.00").Send())
	ty.decide(ty.task(models.Officer, paths.Wallet(wallet, "reactivate"), nil), "approve")
	ty.task(models.Risk, paths.WalletCaps, models.Form{"registered_monthly": "39.000.000"})
	ty.task(models.Officer, paths.Link(Value[string](ty.World, `select reference from consents`), "end"), nil)
}

func (ty typist) writeOfFraud(held [2]models.Topup) {
	ty.fill(models.Risk, paths.Case(1), paths.Case(1, "note"), nil)
	for i, verdict := range models.HoldVerdicts {
		given := models.Form{"verdict": string(verdict), "held_topups": held[i].Reference}
		ty.fill(models.Risk, paths.Case(1), paths.Case(1, "decide"), given)
	}
	ty.task(models.Risk, paths.Case(1, "close"), models.Form{"outcome": string(models.CaseStatuses[1])})
	ty.task(
		models.Risk,
		paths.NewListing,
		models.Form{"listing_kind": string(models.ListedNumber), "listed_value": ActiveWallet(9)},
	)
	ty.task(models.Risk, paths.Watchlist+"/1/remove", nil)

	// A rule is saved from the page that its trial leads to.
	edits := models.Form{"rule_action": "block", "rule_name": ty.mark("staff", "a rule's name")}
	rule, _, form := ty.TryRule(models.LargeAmount, formstest.EditRule(edits))
	form.Reason = ty.mark("staff", "a rule's reason")
	_, _, err := ty.Fraud.SaveRule(ty.t.Context(), ty.As(models.Risk), rule, form)
	Must(ty.t, err)
	ty.filled["/rules/:rule/edit rule_name"] = true
	ty.logged(ty.program(ty.Alfa.Live).Topup("listed", ActiveWallet(9), "10000.00").Send())
	ty.logged(ty.program(ty.Alfa.Live).Topup("large", ActiveWallet(10), "5000000.00").Send())
}

func (ty typist) writeOfTheProvider() {
	risk := ty.As(models.Risk).ID
	ty.task(models.Admin, paths.Person(risk, "role"), models.Form{"role": "auditor"})
	ty.task(models.Admin, paths.KeyPolicy, models.Form{"max_age_days": "400"})
	ty.decide(
		ty.task(
			models.Admin,
			paths.RotateProviderKey,
			models.Form{"provider_key": string(models.ProviderPGP), "notice_days": "7"},
		),
		"approve",
	)
	ty.task(models.Admin, paths.Ranges, models.Form{"allowed_ranges": "127.0.0.1\n127.0.0.2"})
	ty.task(models.Admin, paths.Upstreams+"/at/HULU/edit", models.Form{"name": "Hulu Baru"})
	ty.task(models.Admin, paths.Upstreams+"/at/HULU/pause", nil)
	ty.task(models.Admin, paths.ProviderRegister+"/new", models.Form{
		"topic": string(models.Topics[0]), "review_by": "2027-01-01", "document": "%PDF-1.4",
	})
	ty.fill(models.Supervisor, paths.Reports, paths.SignReview, nil)
}

func (ty typist) writeOfASuspension() {
	alfa := ty.Alfa.ID
	secret := Value[int64](
		ty.World,
		fmt.Sprint(
			`select max(k.id) from client_credentials k join clients c on c.id = client_id where partner_id = `,
			alfa,
		),
	)
	ty.task(models.Supervisor, paths.Credential(secret, "end"), models.Form{"ending": string(models.Revoked)})
	ty.task(models.Supervisor, paths.Partner(alfa, "suspend"), nil)
	ty.decide(ty.task(models.Officer, paths.Partner(alfa, "reinstate"), nil), "approve")
	ty.task(models.Supervisor, paths.Partner(alfa, "suspend"), nil)
	own := models.Form{"reason": ty.mark("partner", "the partner's own reason")}
	ty.decide(
		ty.visit(ty.Alfa.PIC).post(paths.Partner(alfa, "reinstate"), own).header.Get("Location"),
		"reject",
	)
	ty.logged(ty.program(ty.Alfa.Live).Topup("suspended", Wallet, "10000.00").Send())
}

// writeOfARestore comes last, since a restore ends every session.
func (ty typist) writeOfARestore() {
	ctx := ty.t.Context()
	_, err := instance.NoteRestore(ctx, ty.Config, models.System)
	Must(ty.t, err)
	Eventually(ty.t, "live traffic is closed", func() bool { return ty.Restores.RequireOpen(ctx) != nil })
	ty.decide(ty.fill(models.Admin, paths.Restore, paths.Reopen, nil), "approve")
}

// everyPage returns the address of each route that names nothing, or only that partner.
func everyPage(partnerID int64) (starts []string) {
	for _, route := range routesOf(http.MethodGet) {
		path := strings.Replace(route.pattern, ":partner", fmt.Sprint(partnerID), 1)
		if !strings.Contains(path, ":") {
			starts = append(starts, path)
		}
	}
	return starts
}

// lookAround takes down the forms that staff can reach.
func (ty typist) lookAround() {
	for _, role := range []models.Role{models.Officer, models.Supervisor, models.Finance, models.Risk, models.Admin} {
		for _, answer := range ty.visitAs(role).crawl(everyPage(ty.Alfa.ID), 3) {
			ty.note(answer)
		}
	}
}

// onlyButtons is staff's routes that have no free text of their own, and whose forms this test does not meet.
var onlyButtons = []string{
	"/account/end-session", "/applications/open", "/applications/import/:import", "/plans/:plan/delete",
	"/partners/:partner/take", "/partners/:partner/discard", "/partners/:partner/sandbox/attach",
	"/requests/:request/allow", "/reconciliations/:reconciliation", "/people/:person/invite",
	"/changes/:change/reject", "/changes/:change/return",
}

// checkNoFieldIsLeftOut fails for a form or a field that the test does not know.
func (ty typist) checkNoFieldIsLeftOut() {
	for _, route := range ty.posts {
		who := cmp.Or(whoMay["POST "+route.pattern], whoMay[route.pattern])
		forStaff := slices.ContainsFunc(strings.Fields(staff), func(role string) bool {
			return slices.Contains(strings.Fields(who), role)
		})
		if forStaff && who != anyone && !ty.drawn[route.pattern] &&
			!slices.Contains(onlyButtons, route.pattern) {
			ty.t.Errorf(
				"no form for %s was seen: have this test open it, or add it to onlyButtons",
				route.pattern,
			)
		}
	}
	for field, readers := range ty.fields {
		if readers == "" && !notFreeText.MatchString(field) {
			ty.t.Errorf("%s does not say who will read it: give its ui.Field a Readers", field)
		}
		if readers == "staff" && !ty.filled[field] && !ty.filled[twinFields[field]] {
			ty.t.Errorf("%s is for staff only: have this test fill it in", field)
		}
	}
}

// readThroughTheAPI returns what the partner's program is told of each of its top-ups.
func (ty typist) readThroughTheAPI() map[string]string {
	read := map[string]string{}
	query := fmt.Sprint(`select array_agg(partner_reference) from topups where partner_id = `, ty.Alfa.ID)
	for _, reference := range Value[[]string](ty.World, query) {
		answer := ty.program(ty.Alfa.Live).Status(reference).Send()
		Equal(ty.t, "the status of "+reference+" is given", strings.Contains(answer.Text, "2003900"), true)
		read["the status of "+reference] = answer.Text
	}
	return read
}

// readByPartners returns every page, file and mail that partners' people can read, by where it is.
func (ty typist) readByPartners() map[string]string {
	read := map[string]string{}
	reached := map[string]bool{}
	routes := routesOf(http.MethodGet)
	starts := append(everyPage(ty.Alfa.ID), paths.Search+"?q=Contoh", paths.Search+"?q=Calon")
	for path, answer := range ty.visit(ty.Alfa.PIC).crawl(starts, 100) {
		read[path] = ty.words(answer)
		reached[routes.patternOf(path)] = true
	}
	for _, route := range routes {
		who := whoMay[route.pattern]
		if strings.Contains(who, "project_manager") && who != anyone && !reached[route.pattern] &&
			!slices.Contains(unlinked, route.pattern) {
			ty.t.Errorf("the partner did not reach %s: give it something to show", route.pattern)
		}
	}
	Eventually(ty.t, "all mail is sent", func() bool {
		return Value[int](ty.World, `select count(*) from mails where sent_at is null`) == 0
	})
	for _, mail := range ty.Inbox.Messages() {
		if !strings.HasSuffix(mail.To, "@provider.example") {
			read["the mail "+mail.ID+", "+mail.Subject] = mail.Subject + mail.Text
		}
	}
	return read
}

// unlinked is the routes that no page links to. An export's progress is two figures.
var unlinked = []string{"/exports/:ticket"}

// signStaffInAfresh is for a long test. The sessions that a World starts with are a day old,
// so the first sweep, a minute in, deletes them.
func (s site) signStaffInAfresh() {
	signedIn, err := sample.SignIn(s.t.Context(), s.Instance, models.StaffRoles...)
	Must(s.t, err)
	s.Staff = maps.Clone(s.Staff)
	for role, person := range s.Staff {
		person.Actor = signedIn.As(role)
		s.Staff[role] = person
	}
}

func TestAPartnerReadsOnlyWhatStaffWereToldThatItWould(t *testing.T) {
	s := start(t)
	s.signStaffInAfresh()
	ty := typist{
		site:   s,
		posts:  routesOf(http.MethodPost),
		marks:  map[string]string{},
		filled: map[string]bool{},
		drawn:  map[string]bool{},
		fields: map[string]string{},
	}
	s.fillBooks()
	s.fillOversight()
	held := s.fillCases()
	s.OfferLinking().Tokens(s.Alfa, Wallet)
	_, err := s.ProposeEdit(t.Context(), s.Alfa, "For a test.", models.Form{"fee": "1"})
	Must(t, err)
	ty.task(models.Officer, paths.NewPlan, models.Form{"fee": "1"})
	ty.lookAround()

	ty.writeOfApplications()
	ty.writeOfTheDossier()
	ty.writeOfMoney()
	ty.writeOfFraud(held)
	ty.writeOfTheProvider()
	read := ty.readThroughTheAPI()
	ty.writeOfASuspension()
	ty.writeOfARestore()
	ty.checkNoFieldIsLeftOut()

	maps.Copy(read, ty.readByPartners())
	for mark, typedAt := range ty.marks {
		var shownAt []string
		for place, text := range read {
			if strings.Contains(text, mark) {
				shownAt = append(shownAt, place)
			}
		}
		if strings.HasPrefix(mark, staffMark) && len(shownAt) > 0 {
			t.Errorf("the partner reads %s at %v", typedAt, shownAt)
		}
		if strings.HasPrefix(mark, partnerMark) && len(shownAt) == 0 {
			t.Errorf("the partner is said to read %s, and cannot", typedAt)
		}
	}
	for _, file := range []string{paths.Partner(s.Alfa.ID, "sandbox", "evidence"), paths.Changes + "?format=xlsx"} {
		Equal(t, "this test can read "+file, strings.Contains(read[file], s.Alfa.Name), true)
	}
	t.Logf("%d fields, %d marks, %d pages, files and mails", len(ty.fields), len(ty.marks), len(read))
}

func TestThePartnerIsToldWhatToMendAndReadsWhatItsOwnPeopleWrote(t *testing.T) {
	s, ctx := start(t), t.Context()
	s.Edit(s.Alfa, models.Form{
		"pic_1_name":  "Eko",
		"pic_1_email": "eko@alfa.example",
		"pic_1_phone": "08115550101",
		"pic_1_roles": "pic_private_key",
	})
	colleague, err := s.Accept(ctx, "eko@alfa.example")
	Must(t, err)
	manager, supervisor := s.visit(s.Alfa.PIC), s.visitAs(models.Supervisor)
	propose := func() string {
		form := models.Form(models.DefaultOverlap.Facts())
		form["reason"] = "Our own reason."
		return manager.post(paths.Partner(s.Alfa.ID, "rotate-secret"), form).header.Get("Location")
	}

	change := propose()
	supervisor.post(change+"/reject", nil).expect(t, http.StatusUnprocessableEntity)
	supervisor.post(change+"/reject", models.Form{"message": "Wait until Monday."}).
		expect(t, http.StatusSeeOther)
	manager.get(change).expect(t, http.StatusOK, "Our own reason.", "Wait until Monday.")

	change = propose()
	second := s.visit(colleague)
	second.get(change).expect(t, http.StatusOK, "Our own reason.").lacks(t, "For staff only")
	second.post(change+"/reject", models.Form{"note": "Not during the sale."}).expect(t, http.StatusSeeOther)
	manager.get(change).expect(t, http.StatusOK, "Not during the sale.")
	Must(t, s.VerifyAudit())
}
