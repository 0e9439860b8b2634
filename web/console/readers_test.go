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
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// Staff type a numbered mark into each free-text field. Which one depends on
// who the field says will read it.
const (
	staffMark   = "RAHASIA"
	partnerMark = "TERBUKA"
)

// notFreeText is the plain inputs that take a figure, or that set up the
// provider's own side.
var notFreeText = regexp.MustCompile(
	`^(/(sign-in|apply|staff/new|mail/server) \w+|/upstreams/\S+ name|/rules/\S+ \w+|` +
		`/backends/\S+ (name|timeout_seconds|max_calls)|/services/\S+ service_name|` +
		`\S+ (overlap_days|notice_days|max_age_days|fee_rate|rate_limit|` +
		`listed_value|status_delay|passkey_name))$`,
)

// twinFields is the inputs whose text is kept where that of another is, which
// is filled in.
var twinFields = map[string]string{
	"/rules/new/:kind rule_name":       "/rules/:rule/edit rule_name",
	"/watchlist/import listing_source": "/watchlist/new listing_source",
	"/provider-keys/import reason":     "/provider-keys/rotate reason",
	"/paid-references reason":          "/provider-keys/rotate reason",
	"/staff/sign-in/edit reason":       "/provider-keys/rotate reason",
	"/backends/new reason":             "/backends/at/:backend/edit reason",
	"/services/new reason":             "/services/at/:service/edit reason",
	"/upstreams/new reason":            "/upstreams/at/:code/edit reason",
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

// noteReachableForms takes down the forms that staff can reach.
func (ty typist) noteReachableForms() {
	for _, role := range []models.Role{
		models.Officer, models.Supervisor, models.Finance, models.Risk, models.Admin,
	} {
		for _, answer := range ty.visitAs(role).crawl(everyPage(ty.Alfa.ID), 3) {
			ty.note(answer)
		}
	}
}

// onlyButtons is staff's routes that have no free text of their own, and whose
// forms this test does not meet.
var onlyButtons = []string{
	"/provider-kind", // radio buttons, which only a new provider sees
	"/account/passkeys/remove",
	"/account/end-session", "/applications/open", "/applications/import/:import",
	"/applications/import/files/:upload", "/plans/:plan/delete",
	"/partners/:partner/take", "/partners/:partner/discard", "/partners/:partner/sandbox/attach",
	"/requests/:request/allow", "/reconciliations/:reconciliation", "/people/:person/invite",
	"/service-accounts/:account/token", "/moved-in/invite", "/partners/:partner/invite",
	"/go-live/letters/:letter/remove", "/clients/:client/addresses/dismiss",
	"/go-live/scenarios/reset", "/reconciliations/:reconciliation/map",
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
			ty.t.Errorf("no form for %s was seen: have this test open it, or add it to onlyButtons",
				route.pattern)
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
	query := fmt.Sprint(`select array_agg(partner_reference) from topups where partner_id = `,
		ty.Alfa.ID)
	for _, reference := range Value[[]string](ty.World, query) {
		answer := ty.program(ty.Alfa.Live).Status(reference).Send()
		Equal(ty.t, "the status of "+reference+" is given",
			strings.Contains(answer.Text, "2003900"), true)
		read["the status of "+reference] = answer.Text
	}
	return read
}

// readByPartners returns every page, file and mail that partners' people can
// read, by where it is.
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

// unlinked is the routes that no partner's page links to. An export's progress is two
// figures, and binding only leads to the staff's directory.
var unlinked = []string{"/exports/:ticket", paths.Bind}

// signStaffInAfresh is for a long test. The sessions that a World starts with
// are a day old, so the first sweep, a minute in, deletes them.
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
	t.Parallel()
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
	s.fillBackends()
	s.fillTransactions()
	held := s.fillCases()
	s.OfferLinking().Tokens(s.Alfa, Wallet)
	_, err := s.ProposeEdit(t.Context(), s.Alfa, "For a test.", models.Form{"fee": "1"})
	Must(t, err)
	ty.task(models.Officer, paths.NewPlan, models.Form{"fee": "1"})
	ty.noteReachableForms()

	ty.fillFormsOfApplications()
	ty.fillFormsOfDossier()
	ty.fillFormsOfClients()
	ty.fillFormsOfMoving()
	ty.fillFormsOfMoney()
	ty.fillFormsOfFraud(held)
	ty.fillFormsOfProvider()
	read := ty.readThroughTheAPI()
	ty.fillFormsOfSuspension()
	ty.fillFormsOfRestore()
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
	for _, file := range []string{
		paths.Partner(s.Alfa.ID, "sandbox", "evidence"), paths.Changes + "?format=xlsx",
	} {
		Equal(t, "this test can read "+file, strings.Contains(read[file], s.Alfa.Name), true)
	}
	t.Logf("%d fields, %d marks, %d pages, files and mails", len(ty.fields), len(ty.marks),
		len(read))
}

func TestThePartnerIsToldWhatToMendAndReadsWhatItsOwnPeopleWrote(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	s.Edit(s.Alfa, models.Form{
		"pic_1_name":  "Eko",
		"pic_1_email": "eko@alfa.example",
		"pic_1_phone": "08115550101",
		"pic_1_roles": "pic_private_key",
	})
	colleague, err := s.Accept(ctx, "eko@alfa.example")
	Must(t, err)
	manager := s.visit(s.Alfa.PIC)
	supervisor := s.visitAs(models.Supervisor)
	propose := func() string {
		form := models.Form(models.DefaultOverlap.Facts())
		form["reason"] = "Our own reason."
		return manager.post(paths.Partner(s.Alfa.ID, "rotate-secret"), form).location()
	}

	change := propose()
	supervisor.post(change+"/reject", nil).expect(t, http.StatusUnprocessableEntity)
	supervisor.post(change+"/reject", models.Form{"message": "Wait until Monday."}).
		expect(t, http.StatusSeeOther)
	manager.get(change).expect(t, http.StatusOK, "Our own reason.", "Wait until Monday.")

	change = propose()
	second := s.visit(colleague)
	second.get(change).expect(t, http.StatusOK, "Our own reason.").lacks(t, "For staff only")
	second.post(change+"/reject", models.Form{"note": "Not during the sale."}).
		expect(t, http.StatusSeeOther)
	manager.get(change).expect(t, http.StatusOK, "Not during the sale.")
	Must(t, s.VerifyAudit())
}
