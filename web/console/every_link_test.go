package console_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// Following every link proves that no page offers what its reader may not have,
// and that none names another partner.
func TestEveryLinkLeadsSomewhereThatItsReaderMayGo(t *testing.T) {
	t.Parallel()
	s := start(t)
	people := cast(s)
	s.fillBooks()
	s.fillOversight()
	s.fillCases()
	s.OfferLinking().Tokens(s.Alfa, Wallet)
	s.Topup(s.Alfa, NoWallet, 10_000*models.Rupiah)
	s.fillTransactions()
	s.refusedRequest(s.Alfa.Live)
	s.refusedRequest(s.Bravo.Live)
	theirs := s.Topup(s.Bravo, Wallet, 10_000*models.Rupiah)
	_, err := s.ProposeFunding(t.Context(), s.Bravo, 1)
	Must(t, err)
	_, err = s.ProposeEdit(t.Context(), s.Alfa, "For a test.", models.Form{"whitelist": "10.0.0.1"})
	Must(t, err)

	stages := s.partnersAtEveryStage()
	stages["active"] = s.Alfa
	for stage, partner := range stages {
		const maySignIn = `select exists (select from users where id = %d and status = 'active')`
		if Value[bool](s.World, fmt.Sprintf(maySignIn, partner.PIC.ID)) {
			people["the PIC of a partner that is "+stage] = partner.PIC
		}
	}

	kinds := s.linkKinds()
	for name, person := range people {
		starts := []string{paths.Home}
		for _, stage := range slices.Sorted(maps.Keys(stages)) {
			partner := stages[stage]
			if person.CanFor(models.ViewPartner, partner.ID) {
				starts = append(starts, paths.Partner(partner.ID))
				starts = append(starts, paths.With(paths.Search, "q", partner.Form["pic_0_email"]))
			}
			if person.Role == models.Auditor {
				starts = append(starts, paths.With(paths.Audit, "partner", fmt.Sprint(partner.ID)))
			}
		}
		opened := s.visit(person).followLinks(name, person.Role, starts, kinds, func(found page) {
			if person.Role == models.PartnerUser && person.Seats.Sole() != s.Bravo.ID {
				found.lacks(t, s.Bravo.Name, s.Bravo.Live.ID, s.Bravo.PIC.Email, theirs.Reference)
			}
		})
		if opened < 6 {
			t.Errorf("%s opened only %d pages", name, opened)
		}
	}
}

var anchor = regexp.MustCompile(`<a [^>]*href="(/[^"#]*)`)

// followLinks opens starts, and one link of each kind that it comes upon. Each must open.
// It returns how many pages that was.
func (v *visitor) followLinks(
	name string,
	role models.Role,
	starts []string,
	kinds linkKinds,
	check func(page),
) (opened int) {
	type link struct{ from, to string }
	var queue []link
	seen := map[string]bool{}
	for _, path := range starts {
		queue = append(queue, link{from: "the start", to: path})
		seen[kinds.of(path, role)] = true
	}
	known := map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		next := queue[0]
		found := v.get(next.to)
		opened++
		if found.status != http.StatusOK {
			v.t.Errorf("%s: %s links to %s, which answers %d", name, next.from, next.to, found.status)
			continue
		}
		check(found)
		for _, match := range anchor.FindAllStringSubmatch(found.text, -1) {
			if known[match[1]] {
				continue
			}
			known[match[1]] = true
			path := html.UnescapeString(match[1])
			if kind := kinds.of(path, role); !seen[kind] {
				seen[kind] = true
				queue = append(queue, link{from: next.to, to: path})
			}
		}
	}
	return opened
}

// linkKinds sorts links into kinds, of which one link stands for all. Two links are of a kind
// if they have the same route and filters, and lead to the same sort of record of the same
// partner.
type linkKinds struct {
	routes  routeTable
	records map[string]string // the partner and the sort of a record, by its path
}

func (s site) linkKinds() linkKinds {
	const records = `select jsonb_object_agg(path, sort) from (
		select '/partners/' || id, id::text from partners
		union all select '/changes/' || id, concat_ws(' ', partner_id, kind, status) from changes
		union all select '/documents/' || id, partner_id::text from documents
		union all select '/audit/' || id, concat_ws(' ', partner_id, object_kind) from audit_events
		union all select '/topups/' || reference, status from topups
		union all select '/people/' || id, case when role = '` + string(models.PartnerUser) + `'
			then split_part(email, '@', 2) else 'staff' end from users
		union all select '/credentials/' || k.id, concat_ws(' ', partner_id, k.kind)
			from client_credentials k join clients c on c.id = k.client_id
		union all select '/packages/' || id, partner_id::text from key_packages
	) records (path, sort)`
	return linkKinds{
		routes:  routesOf(http.MethodGet),
		records: Value[map[string]string](s.World, records),
	}
}

func (k linkKinds) of(link string, role models.Role) string {
	path, query, _ := strings.Cut(link, "?")
	filters, _ := url.ParseQuery(query)
	pattern := k.routes.patternOf(path)
	kind := fmt.Sprint(pattern, slices.Sorted(maps.Keys(filters)), filters["format"])
	if pattern == "" {
		return link
	}
	// Files and the log are slow, so only the officer and the auditor open them at every stage.
	isLog := strings.HasPrefix(path, paths.Audit)
	isFile := filters.Has("format") || slices.Contains(files, pattern)
	if isLog && (isFile || role != models.Auditor) || isFile && role != models.Officer {
		return kind
	}
	segments := strings.SplitN(path, "/", 4)
	record := strings.Join(segments[:min(len(segments), 3)], "/")
	return kind + k.records[record]
}

// partnersAtEveryStage returns a partner at each stage but that of an active one.
func (s site) partnersAtEveryStage() map[string]*sample.Partner {
	ctx := s.t.Context()
	officer := s.As(models.Officer)
	supervisor := s.As(models.Supervisor)
	type step = func(*sample.Partner) error
	submit := func(p *sample.Partner) error {
		_, err := s.Send(ctx, p.PIC.Actor, p)
		return err
	}
	take := func(p *sample.Partner) error { return s.Onboarding.Take(ctx, officer, p.ID) }
	check := func(p *sample.Partner) error {
		draft, err := s.Onboarding.Draft(ctx, officer, p.ID)
		Must(s.t, err)
		accept := forms.DocumentDecision(models.Form{"status": "accepted"})
		for _, document := range draft.Documents.Unchecked() {
			Must(s.t, s.Onboarding.Decide(ctx, officer, document.ID, accept))
		}
		return s.Fill(ctx, officer, p, allDocuments()...)
	}
	giveBack := func(p *sample.Partner) error {
		describe := func(models.Language, *models.Error) string { return "Missing." }
		return s.Onboarding.Return(ctx, officer, p.ID, "For a test.", describe)
	}
	propose := func(p *sample.Partner) error {
		_, err := s.Send(ctx, officer, p)
		return err
	}
	approve := func(p *sample.Partner) error {
		change, err := s.Send(ctx, officer, p)
		return s.Approve(ctx, change, err)
	}
	postpone := func(p *sample.Partner) error {
		p.EffectiveAt = s.Clock.Now().Add(48 * time.Hour)
		return nil
	}
	grantSandbox := func(p *sample.Partner) error {
		change, err := s.Onboarding.ProposeSandbox(ctx, officer, p.ID, nil)
		return s.Approve(ctx, change, err)
	}
	reject := func(p *sample.Partner) error { return s.Onboarding.Decline(ctx, officer, p.ID, "No.") }
	withdraw := func(p *sample.Partner) error {
		return s.Onboarding.Withdraw(ctx, officer, p.ID, "No.")
	}
	suspend := func(p *sample.Partner) error { return s.Partners.Suspend(ctx, supervisor, p.ID, "No.") }
	terminate := func(p *sample.Partner) error {
		return s.Onboarding.Terminate(ctx, supervisor, p.ID, "No.")
	}

	moved := s.moveOneIn()
	Must(s.t, s.Approvals.InvitePICs(ctx, officer, moved.ID))
	var err error
	moved.PIC, err = s.Accept(ctx, moved.Form["pic_0_email"])
	Must(s.t, err)

	stages := map[string]*sample.Partner{"moved in": moved}
	for stage, steps := range map[string][]step{
		"draft":         nil,
		"submitted":     {submit},
		"in review":     {submit, take},
		"returned":      {submit, take, giveBack},
		"awaiting":      {submit, take, check, propose},
		"early sandbox": {submit, take, check, grantSandbox},
		"scheduled":     {submit, take, check, postpone, approve},
		"rejected":      {submit, take, reject},
		"withdrawn":     {withdraw},
		"suspended":     {submit, take, check, approve, suspend},
		"terminated":    {submit, take, check, approve, terminate},
	} {
		name := "PT " + strings.ReplaceAll(stage, " ", "") + " Contoh"
		partner, err := sample.NewPartnerWith(s.Alfa.PGP, name, "Dewi Contoh", nil)
		Must(s.t, err)
		s.SQL(`delete from throttles`) // they all apply from one address
		Must(s.t, s.ApplyOnline(ctx, partner))
		Must(s.t, s.Fill(ctx, partner.PIC.Actor, partner))
		for i, step := range steps {
			if err := step(partner); err != nil {
				s.t.Fatalf("%s, step %d: %v", stage, i+1, err)
			}
		}
		stages[stage] = partner
	}
	return stages
}

func allDocuments() (names []string) {
	for _, item := range models.DocumentItems {
		names = append(names, item.Name)
	}
	return names
}
