package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

const large = 5_000_000 * models.Rupiah

// fillCases leaves case 1 holding two of Alfa's top-ups, and case 2 about one
// of Bravo's that the watch list blocked.
func (s site) fillCases() (held [2]models.Topup) {
	hold := models.Form{"rule_action": "hold", "above_amount": "4.999.999"}
	s.SetRule(models.LargeAmount, formstest.EditRule(hold))
	for i := range held {
		held[i] = s.Topup(s.Alfa, ActiveWallet(7), large)
	}
	s.List(models.ListedNumber, ActiveWallet(8))
	s.Topup(s.Bravo, ActiveWallet(8), 10_000*models.Rupiah)
	return held
}

func TestRiskWorksACaseFromItsHoldsToItsRulesRateOfFalseAlarms(t *testing.T) {
	t.Parallel()
	s := start(t)
	held := s.fillCases()
	risk := s.visitAs(models.Risk)
	queue := risk.get(paths.Home).expect(t, http.StatusOK, "2 held").text
	heldAt := strings.Index(queue, ActiveWallet(7))
	blockedAt := strings.Index(queue, ActiveWallet(8))
	Equal(t, "money that waits ranks first", heldAt < blockedAt, true)
	risk.get(paths.Case(1)).
		expect(t, http.StatusOK, "Rp 5,000,000 in one transaction; the limit is Rp 4,999,999.",
			held[0].Reference, held[1].Reference).
		lacks(t, paths.Case(1, "close"))
	risk.get(paths.Topup(held[0].Reference)).
		expect(t, http.StatusOK, "is reviewing this top-up", paths.Case(1),
			"did not give a device id")
	s.visit(s.Alfa.PIC).
		get(paths.Topup(held[0].Reference)).
		expect(t, http.StatusOK, "is reviewing this top-up").
		lacks(t, "4,999,999", paths.Case(1))

	risk.post(paths.Case(1, "assign"), models.Form{"assign_to": s.Staff[models.Risk].Object().ID}).
		expect(t, http.StatusSeeOther)
	risk.post(paths.Case(1, "note"), models.Form{"note": "Rang <the> holder."}).
		expect(t, http.StatusSeeOther)
	deciding := models.Form{"verdict": "release", "reason": "It is theirs."}
	risk.post(paths.Case(1, "decide"), deciding).
		expect(t, http.StatusUnprocessableEntity, "Tick at least one", "It is theirs.")
	deciding["held_topups"] = held[0].Reference
	risk.post(paths.Case(1, "decide"), deciding).expect(t, http.StatusSeeOther)
	deciding["held_topups"] = held[0].Reference + "," + held[1].Reference
	deciding["verdict"] = "refuse"
	risk.post(paths.Case(1, "decide"), deciding).expect(t, http.StatusConflict, "no longer held")
	const statuses = `select array_agg(status::text order by id) from topups where customer = '%s'`
	outcomes := Value[[]string](s.World, fmt.Sprintf(statuses, ActiveWallet(7)))
	equalLists(t, "outcomes", outcomes, []string{"succeeded", "failed"})

	risk.post(paths.Case(1, "close"), models.Form{
		"outcome": "false_alarm",
		"finding": "School fees.",
	}).
		expect(t, http.StatusSeeOther)
	risk.get(paths.Case(1)).
		expect(t, http.StatusOK, "assigned Case 1 to "+s.Staff[models.Risk].Name,
			"Rang &lt;the&gt; holder.", "School fees.")
	risk.get(paths.Rules).expect(t, http.StatusOK, "100%", "1 of 1 closed")
	risk.get(paths.Cases).lacks(t, ActiveWallet(7))
	risk.get(paths.Cases+"?status=false_alarm&format=csv").
		expect(t, http.StatusOK, ActiveWallet(7), "School fees.")
}

func TestARuleIsSavedOnlyAsItWasTriedAndLoosenedOnlyByTwo(t *testing.T) {
	t.Parallel()
	s := start(t)
	caught := s.Topup(s.Alfa, Wallet, large)
	risk := s.visitAs(models.Risk)
	edit := paths.Rule(5, "edit")
	s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah)
	risk.get(edit).expect(t, http.StatusOK, "9,000,000").lacks(t, `name="save"`)

	form := models.Form{
		"version":      "1",
		"above_amount": "many",
		"rule_action":  "block",
		"score":        "20",
		"hold_hours":   "24",
		"reason":       "After an incident.",
	}
	risk.post(edit, form).
		expect(t, http.StatusUnprocessableEntity, "many", "After an incident.").
		lacks(t, `name="save"`)
	form["above_amount"] = "Rp 4.000.000"
	form["tried"] = risk.post(edit, form).
		expect(t, http.StatusOK, "50%", caught.Reference, "Put it in force").
		input("tried")
	form["save"] = "yes"
	form["above_amount"] = "3.000.000"
	form["tried"] = risk.post(edit, form).
		expect(t, http.StatusUnprocessableEntity, "not as it was tried").
		input("tried")
	Equal(t, "saved", risk.post(edit, form).location(), paths.Rule(5))
	Equal(t, "it bites", s.Topup(s.Alfa, Wallet, large).Refusal, models.ErrSuspectedFraud.Key)
	risk.post(edit, form).expect(t, http.StatusConflict, "changed this rule meanwhile")

	form["version"] = "2"
	form["rule_action"] = "alert"
	form["save"] = ""
	form["tried"] = risk.post(edit, form).
		expect(t, http.StatusOK, "loosens the rule").input("tried")
	form["save"] = "yes"
	change := risk.post(edit, form).location()
	risk.get(paths.Rule(5)).expect(t, http.StatusOK, change, "Version 2").lacks(t, "Version 3")
	s.visitAs(models.Supervisor).
		get(change).
		expect(t, http.StatusOK, "Looser fraud rule: Amount", "Block", "Alert")
}

// loosenARule proposes that only amounts over Rp 6 million alert, in place of
// those over Rp 4 million.
func (s site) loosenARule() (changeID int64) {
	strict := models.Form{"rule_action": "alert", "above_amount": "4.000.000"}
	s.SetRule(models.LargeAmount, formstest.EditRule(strict))
	loose := models.Form{"above_amount": "6.000.000"}
	base, _, form := s.TryRule(models.LargeAmount, formstest.EditRule(loose))
	_, changeID, err := s.Fraud.SaveRule(s.t.Context(), s.As(models.Risk), base, form)
	Must(s.t, err)
	return changeID
}

func TestTheSecondPersonSeesWhatALooserRuleWouldLetPass(t *testing.T) {
	t.Parallel()
	s := start(t)
	passes := s.Topup(s.Alfa, Wallet, large)
	stillCaught := s.Topup(s.Alfa, Wallet, 7_000_000*models.Rupiah)
	change := s.loosenARule()
	supervisor := s.visitAs(models.Supervisor)
	supervisor.get(paths.Change(change)).expect(t, http.StatusOK, paths.Change(change, "trial"))
	trials := supervisor.get(paths.Change(change, "trial")).
		expect(t, http.StatusOK, "Rp 12,000,000").text
	Equal(t, "trials that catch the smaller", strings.Count(trials, passes.Reference), 1)
	Equal(t, "trials that catch the larger", strings.Count(trials, stillCaught.Reference), 2)
	s.visitAs(models.Officer).get(paths.Change(change, "trial")).expect(t, http.StatusForbidden)
}

func TestEveryKindOfRuleCanBeTriedAsItsFormComes(t *testing.T) {
	t.Parallel()
	risk := start(t).visitAs(models.Risk)
	for _, kind := range models.RuleKinds {
		risk.post(paths.NewRule+"/"+string(kind), forms.OfRule(kind.Default())).
			expect(t, http.StatusOK, "Put it in force")
	}
	risk.get(paths.NewRule+"/astrology").expect(t, http.StatusNotFound)
}

func TestAFraudPICSeesAlertsWithoutTheirLimitsReportsAndHalts(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.fillCases()
	pic := s.visit(cast(s)["fraud"])
	alerts := paths.Partner(s.Alfa.ID, "alerts")
	for _, path := range []string{alerts, alerts + "?format=csv"} {
		pic.get(path).
			expect(t, http.StatusOK, ActiveWallet(7), "Hold for review").
			lacks(t, "4,999,999", ActiveWallet(8))
	}
	report := models.Form{"customer": ActiveWallet(8), "reason": "Many phones."}
	pic.post(paths.Partner(s.Alfa.ID, "report"), report).
		expect(t, http.StatusUnprocessableEntity, "no live transaction for this number", "Many phones.")
	report["customer"] = "0" + ActiveWallet(7)[2:]
	pic.post(paths.Partner(s.Alfa.ID, "report"), report).expect(t, http.StatusSeeOther)
	s.visitAs(models.Risk).get(paths.Case(1)).expect(t, http.StatusOK, "reported: Many phones.")

	program := s.program(s.Alfa.Live).WithToken()
	pic.post(paths.Partner(s.Alfa.ID, "halt"), models.Form{"reason": "A till was stolen."}).
		expect(t, http.StatusSeeOther)
	answer := program.Topup("after", Wallet, "10000.00").Send()
	logged, err := s.Requests.Get(t.Context(), s.As(models.Auditor), s.logged(answer))
	Must(t, err)
	Equal(t, fmt.Sprintf("halted (%+v)", logged.Explanation), answer.Code, "4033819")
}

func TestTheWatchListsExportCanBeImportedAgainInEitherLanguage(t *testing.T) {
	t.Parallel()
	s := start(t)
	for kind, value := range map[models.ListingKind]string{
		models.ListedNumber:  "0812 3456 7890",
		models.ListedDevice:  "=device",
		models.ListedAddress: "192.0.2.0/24",
		models.ListedNPWP:    "01.234.567.8-901.000",
		models.ListedAccount: "0001234567",
		models.ListedName:    "PT Fiktif, Tbk",
	} {
		s.List(kind, value)
	}
	risk := s.visitAs(models.Risk)
	for _, language := range models.Languages {
		for _, format := range []string{"csv", "xlsx"} {
			risk.post(paths.Language, models.Form{"language": string(language)})
			file := []byte(risk.get(paths.Watchlist + "?format=" + format).text)
			source := forms.ListImport(models.Form{"listing_source": "Lain"})
			result, err := s.Watchlist.Import(t.Context(), s.As(models.Risk), source, "list", file)
			Must(t, err)
			Equal(t, string(language)+" "+format, result.Entries, 6)
			Equal(t, "entries", Value[int](s.World, `select count(*) from listings`), 6)
		}
	}
}
