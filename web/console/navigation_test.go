package console_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// link returns where the link with that text leads.
func (p page) link(t *testing.T, text string) string {
	t.Helper()
	link := regexp.MustCompile(`href="([^"]*)">` + regexp.QuoteMeta(text))
	match := link.FindStringSubmatch(p.text)
	if match == nil {
		t.Fatalf("no link says %q", text)
	}
	return strings.ReplaceAll(match[1], "&amp;", "&")
}

func TestADecisionLeadsOnToTheNextChange(t *testing.T) {
	t.Parallel()
	s := start(t)
	first, err := s.ProposeFunding(t.Context(), s.Alfa, models.Rupiah)
	Must(t, err)
	second, err := s.ProposeFunding(t.Context(), s.Bravo, models.Rupiah)
	Must(t, err)
	v := s.visitAs(models.Supervisor)
	approve := func(id int64) page {
		before := v.get(paths.Change(id))
		before.lacks(t, "more change")
		approved := v.post(paths.Change(id, "approve"), models.Form{
			"digest": before.input("digest"),
		})
		return v.get(approved.location())
	}
	approve(first).expect(t, http.StatusOK, "One more change waits", paths.Change(second))
	approve(second).expect(t, http.StatusOK).lacks(t, "more change")
}

func TestARequestIsFoundByItsIDOnlyByThoseWhoMayReadIt(t *testing.T) {
	t.Parallel()
	s := start(t)
	id := s.refusedRequest(s.Alfa.Live)
	search := paths.With(paths.Search, "q", " "+strings.ToLower(id))
	Equal(t, "it opens", s.visit(s.Alfa.PIC).get(search).location(), paths.Request(id))
	s.visit(s.Bravo.PIC).get(search).expect(t, http.StatusOK, "Nothing was found")
	s.visitAs(models.Admin).get(search).expect(t, http.StatusOK, "Nothing was found")
}

func TestAnAddressLeadsAnAuditorToTheProofOfTheEventThatLetItIn(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Edit(s.Alfa, models.Form{"whitelist": "203.0.113.0/24"})
	s.Edit(s.Alfa, models.Form{"whitelist": "127.0.0.1"})
	v := s.visitAs(models.Auditor)
	search := paths.With(paths.Search, "q", "203.0.113.9")
	event := v.get(v.get(search).link(t,
		"Who let this address in")).link(t, "The event and its proof")
	v.get(event).
		expect(t, http.StatusOK,
			"gerbang audit verify --bundle event-"+strings.TrimPrefix(event,
				"/audit/")+"-proof.jsonl")
	v.get(event+"/proof").
		expect(t, http.StatusOK, `"whitelist":"203.0.113.0/24"`, `"version":"2"`,
			s.Staff[models.Supervisor].Name)
	s.visitAs(models.Officer).get(search).lacks(t, paths.Audit)
	v.get(paths.With(paths.Audit, "address", "198.51.100.7")).
		expect(t, http.StatusOK, "no live client has allowed it")
}

func TestADayAndFinancesHomeShowTheFilesThatHaveBreaks(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.fillBooks()
	v := s.visitAs(models.Finance)
	file := paths.Reconciliation(1)
	v.get(paths.Home).expect(t, http.StatusOK, file)
	empty := v.get(paths.Day("2026-03-09")).expect(t, http.StatusOK, "held against this day yet")
	v.get(empty.link(t, "Upload a file")).expect(t, http.StatusOK, `value="2026-03-09"`)
	files, err := s.Reconciliations.OfDay(t.Context(), s.As(models.Finance), "2026-03-10")
	Must(t, err)
	Equal(t, "files of the next day", len(files), 1)
	for _, kind := range models.BreakKinds {
		v.post(file+"/close", models.Form{
			"kind":    string(kind),
			"finding": "Explained by the partner.",
		})
	}
	v.get(paths.Home).lacks(t, file)
}

func TestALongMenuOpensOnlyItsReadersJobsAndWhereTheyAre(t *testing.T) {
	t.Parallel()
	s := start(t)
	openGroup := regexp.MustCompile(`<details open><summary>(\w+)`)
	expectOpen := func(what string, role models.Role, path string, want ...string) {
		sidebar, _, _ := strings.Cut(s.visitAs(role).get(path).text, "</aside>")
		var groups []string
		for _, match := range openGroup.FindAllStringSubmatch(sidebar, -1) {
			groups = append(groups, match[1])
		}
		equalLists(t, what, groups, want)
	}
	expectOpen("an auditor's", models.Auditor, paths.Home, "Oversight")
	expectOpen("at a fraud case", models.Auditor, paths.Cases, "Fraud", "Oversight")
	expectOpen("an officer's", models.Officer, paths.Home, "Operations")

	// With no wallets to look after, an officer's menu is short.
	s = startNew(t)
	Must(t, s.Catalogue.ChooseKind(t.Context(), s.As(models.Admin), models.ForwardingProvider))
	expectOpen("a short one", models.Officer, paths.Home, "Operations", "Finance", "Integration")
}

func TestACallbackURLIsNeededUnlessThereAreNoCallbacks(t *testing.T) {
	t.Parallel()
	s := start(t)
	noURL := models.Form{"callback_url": " ", "callback_format": string(models.SNAPFormat)}
	_, err := s.ProposeEdit(t.Context(), s.Alfa, "For a test.", noURL)
	Refused(t, err, "error.callback_needed")
	s.Edit(s.Alfa, models.Form{"callback_url": "", "callback_format": string(models.NoCallbacks)})
	Equal(t, "a top-up", s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Status,
		models.TopupSucceeded)
	s.visit(s.Alfa.PIC).get(paths.Connection(s.Alfa.ID)).expect(t, http.StatusOK)
}

var dueRotation = models.Form{
	"overlap_days": "7",
	"overlap_from": "first_use",
	"reason":       "It is due.",
}

func TestARotationIsMailedToThePICsWhoCouldDecideIt(t *testing.T) {
	t.Parallel()
	s := start(t)
	people := cast(s)
	change, err := s.Approvals.ProposeSecret(t.Context(), people["public_key"].Actor, s.Alfa.ID,
		forms.LiveSecret(dueRotation))
	Must(t, err)
	const recipients = `
		select array_agg(recipient::text order by recipient) from mails
		where template = 'rotation_waiting'`
	equalLists(t, "who is asked", Value[[]string](s.World, recipients), []string{
		s.Alfa.PIC.Email, "key_password@alfa.example", "private_key@alfa.example",
	})
	s.AwaitMail("private_key@alfa.example", paths.Change(change))
}

func TestASecretThatARevokedKeyOpensIsFlaggedUntilItEnds(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Edit(s.Alfa, models.Form{"delivery": string(models.ByCMS)})
	rotation, err := s.Approvals.ProposeSecret(t.Context(), s.Alfa.PIC.Actor, s.Alfa.ID,
		forms.LiveSecret(dueRotation))
	Must(t, s.Approve(t.Context(), rotation, err))
	packages, err := s.Access.Packages(t.Context(), s.Alfa.PIC.Actor, s.Alfa.ID)
	Must(t, err)
	issued := packages[0]
	s.useSecretOf(issued)
	key := Value[int64](s.World,
		`select id from client_credentials where fingerprint = '`+issued.Fingerprint+`'`)

	v := s.visitAs(models.Supervisor)
	tab := paths.Partner(s.Alfa.ID, "keys")
	revoking := models.Form{"ending": "revoked", "reason": "It has leaked."}
	v.get(tab).lacks(t, "still works")
	v.get(paths.Credential(key, "end")).
		expect(t, http.StatusOK, "opens the package of the secret "+issued.Secret.Short())
	v.post(paths.Partner(s.Alfa.ID, "suspend"), models.Form{"reason": "A key is on the web."}).
		expect(t, http.StatusSeeOther)
	v.post(paths.Credential(key, "end"), revoking).expect(t, http.StatusSeeOther)
	reinstating, err := s.Approvals.ProposeReinstatement(t.Context(), s.Alfa.PIC.Actor, s.Alfa.ID,
		"All is well.")
	Must(t, err)
	for _, path := range []string{tab, paths.Credential(key), paths.Change(reinstating)} {
		v.get(path).
			expect(t, http.StatusOK, issued.Secret.Short()+" still works",
				paths.Credential(issued.SecretID, "end"))
	}
	v.get(paths.Change(reinstating)).expect(t, http.StatusOK, "A key is on the web.")
	s.visit(s.Alfa.PIC).
		get(paths.Change(reinstating)).
		expect(t, http.StatusOK).
		lacks(t, "A key is on the web.")
	v.post(paths.Credential(issued.SecretID, "end"), revoking).expect(t, http.StatusSeeOther)
	v.get(tab).lacks(t, "still works")
}

// useSecretOf opens a package of Alfa's as its engineer would, and signs a
// request with the secret.
func (s site) useSecretOf(issued models.KeyPackage) {
	dir := s.t.TempDir()
	program := s.Alfa.Live
	download := s.visit(s.Alfa.PIC).get(paths.Package(issued.ID, "download"))
	Must(s.t, os.WriteFile(filepath.Join(dir, "package.pem"), []byte(download.text), 0o600))
	key := program.Key.PEM().RevealText()
	Must(s.t, os.WriteFile(filepath.Join(dir, "snap.key"), []byte(key), 0o600))
	opened := tooltest.Run(s.t, dir,
		"openssl", "cms", "-decrypt", "-inform", "PEM", "-in", "package.pem", "-inkey", "snap.key")
	var content struct {
		Secret string `json:"client_secret"`
	}
	Must(s.t, json.Unmarshal([]byte(opened), &content))

	program.Secret = keys.SecretText(content.Secret)
	answer := s.program(program).WithToken().Topup("r", Wallet, "10000.00").Send()
	Equal(s.t, "its first use", answer.Code, "2003800")
	const used = `select first_used_at is not null from client_credentials where id = `
	Eventually(s.t, "its use is stored", func() bool {
		return Value[bool](s.World, fmt.Sprint(used, issued.SecretID))
	})
}

func TestTheSecondPersonSeesTheBalanceThatAMovementWouldLeave(t *testing.T) {
	t.Parallel()
	s := start(t)
	clients, err := s.Balances.Clients(t.Context(), s.As(models.Finance), s.Alfa.ID)
	Must(t, err)
	finance := s.visitAs(models.Finance)
	supervisor := s.visitAs(models.Supervisor)
	for page, by := range map[string]models.Money{"fund": 7, "pay-out": -7, "correct": -7} {
		form := models.Form{
			"amount":         "7",
			"bank_reference": page,
			"direction":      string(models.Debit),
			"reason":         "For a test.",
		}
		change := finance.post(paths.Partner(s.Alfa.ID, page), form).location()
		supervisor.get(change).
			expect(t, http.StatusOK, "Rp "+(clients[0].Balance+by*models.Rupiah).In(models.English))
	}
}
