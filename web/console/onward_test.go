package console_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// link returns where the link with that text leads.
func (p page) link(t *testing.T, text string) string {
	t.Helper()
	match := regexp.MustCompile(`href="([^"]*)">` + regexp.QuoteMeta(text)).FindStringSubmatch(p.text)
	if match == nil {
		t.Fatalf("no link says %q", text)
	}
	return strings.ReplaceAll(match[1], "&amp;", "&")
}

func TestADecisionLeadsOnToTheNextChange(t *testing.T) {
	s := start(t)
	first, err := s.ProposeFunding(t.Context(), s.Alfa, models.Rupiah)
	Must(t, err)
	second, err := s.ProposeFunding(t.Context(), s.Bravo, models.Rupiah)
	Must(t, err)
	v := s.visitAs(models.Supervisor)
	approve := func(id int64) page {
		before := v.get(paths.Change(id))
		before.lacks(t, "more change")
		return v.get(v.post(paths.Change(id, "approve"), models.Form{"digest": before.input("digest")}).header.Get("Location"))
	}
	approve(first).expect(t, http.StatusOK, "One more change waits", paths.Change(second))
	approve(second).expect(t, http.StatusOK).lacks(t, "more change")
}

func TestARequestIsFoundByItsIDOnlyByThoseWhoMayReadIt(t *testing.T) {
	s := start(t)
	id := s.refusedRequest(s.Alfa.Live)
	search := paths.With(paths.Search, "q", " "+strings.ToLower(id))
	s.visit(s.Alfa.PIC).get(search).expect(t, http.StatusOK, paths.Request(id))
	s.visit(s.Bravo.PIC).get(search).expect(t, http.StatusOK, "Nothing was found")
	s.visitAs(models.Admin).get(search).expect(t, http.StatusOK, "Nothing was found")
}

func TestAnAddressLeadsAnAuditorToTheProofOfTheEventThatLetItIn(t *testing.T) {
	s := start(t)
	s.Edit(s.Alfa, models.Form{"whitelist": "203.0.113.0/24"})
	s.Edit(s.Alfa, models.Form{"whitelist": "127.0.0.1"})
	v, search := s.visitAs(models.Auditor), paths.With(paths.Search, "q", "203.0.113.9")
	event := v.get(v.get(search).link(t, "Who let this address in")).link(t, "The event and its proof")
	v.get(event).expect(t, http.StatusOK, "gerbang audit verify --bundle event-"+strings.TrimPrefix(event, "/audit/")+"-proof.jsonl")
	v.get(event+"/proof").expect(t, http.StatusOK, `"whitelist":"203.0.113.0/24"`, `"version":"2"`, s.Staff[models.Supervisor].Name)
	s.visitAs(models.Officer).get(search).lacks(t, paths.Audit)
}

func TestADayAndFinancesHomeShowTheFilesThatHaveBreaks(t *testing.T) {
	s := start(t)
	s.fillBooks()
	v, file := s.visitAs(models.Finance), paths.Reconciliation(1)
	v.get(paths.Home).expect(t, http.StatusOK, file)
	empty := v.get(paths.Day("2026-03-09")).expect(t, http.StatusOK, "held against this day yet")
	v.get(empty.link(t, "Upload a file")).expect(t, http.StatusOK, `value="2026-03-09"`)
	files, err := s.Reconciliations.OfDay(t.Context(), s.As(models.Finance), "2026-03-10")
	Must(t, err)
	Equal(t, "files of the next day", len(files), 1)
	for _, kind := range models.BreakKinds {
		v.post(file+"/close", models.Form{"kind": string(kind), "finding": "Explained by the partner."})
	}
	v.get(paths.Home).lacks(t, file)
}

func TestALongMenuOpensOnlyItsReadersJobsAndWhereTheyAre(t *testing.T) {
	s := start(t)
	open := func(role models.Role, path string) string {
		sidebar, _, _ := strings.Cut(s.visitAs(role).get(path).text, "</aside>")
		var groups []string
		for _, match := range regexp.MustCompile(`<details open><summary>(\w+)`).FindAllStringSubmatch(sidebar, -1) {
			groups = append(groups, match[1])
		}
		return fmt.Sprint(groups)
	}
	Equal(t, "an auditor's", open(models.Auditor, paths.Home), "[Oversight]")
	Equal(t, "at a fraud case", open(models.Auditor, paths.Cases), "[Fraud Oversight]")
	Equal(t, "a short one", open(models.Officer, paths.Home), "[Operations Finance Integration]")
}

func TestACallbackURLIsNeededUnlessThereAreNoCallbacks(t *testing.T) {
	s := start(t)
	_, err := s.ProposeEdit(t.Context(), s.Alfa, "For a test.", models.Form{"callback_url": " ", "callback_format": string(models.SNAPFormat)})
	Refused(t, err, "error.callback_needed")
	s.Edit(s.Alfa, models.Form{"callback_url": "", "callback_format": string(models.NoCallbacks)})
	Equal(t, "a top-up", s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Status, models.TopupSucceeded)
	s.visit(s.Alfa.PIC).get(paths.Partner(s.Alfa.ID, "callbacks")).expect(t, http.StatusOK)
}

func TestARotationIsMailedToThePICsWhoCouldDecideIt(t *testing.T) {
	s := start(t)
	people := cast(s)
	change, err := s.Approvals.ProposeSecret(t.Context(), people["public_key"].Actor, s.Alfa.ID, models.Form{"overlap_days": "7", "overlap_from": "first_use", "reason": "It is due."})
	Must(t, err)
	Equal(t, "who is asked", Value[string](s.World, `select string_agg(recipient, ' ' order by recipient) from mails where template = 'rotation_waiting'`),
		s.Alfa.PIC.Email+" key_password@alfa.example private_key@alfa.example")
	s.Letter("private_key@alfa.example", paths.Change(change))
}
