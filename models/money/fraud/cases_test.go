package fraud_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func TestAFloodOfOrdersMakesOneCaseAndOneMail(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	risk := w.As(models.Risk)
	mails := func() int {
		Must(t, w.Fraud.MailRisk(ctx))
		return Value[int](w, `select count(*) from audit_events where action = 'risk_mailed'`)
	}
	Equal(t, "mails about nothing", mails(), 0)
	w.Topup(w.Alfa, ActiveWallet(1), 10*million)
	for range 15 {
		Equal(t, "a rule that alerts stops nothing", w.Topup(w.Alfa, Wallet, small).Status,
			models.TopupSucceeded)
	}
	cases := openCases(t, w)
	Equal(t, "cases", len(cases), 2)
	Equal(t, "the first's kinds", cases[0].Kinds, "frequency")
	Equal(t, "the first's score", cases[0].Score, 40)
	Equal(t, "the first's times", cases[0].Times, 5)
	Equal(t, "mails", mails(), 1)
	w.AwaitMail("risk@provider.example", "/cases")
	w.Clock.Advance(time.Minute)
	w.Topup(w.Alfa, ActiveWallet(2), 10*million)
	Equal(t, "mails a minute later", mails(), 1)
	w.Clock.Advance(15 * time.Minute)
	Equal(t, "mails after the quiet", mails(), 2)

	id := cases[0].ID
	Refused(t, w.Fraud.Note(ctx, w.As(models.Auditor), id, "Mine."), "error.forbidden")
	Refused(t, w.Fraud.Assign(ctx, risk, id, w.As(models.Finance).ID), "error.choice")
	Must(t, w.Fraud.Assign(ctx, risk, id, risk.ID))
	Must(t, w.Fraud.Note(ctx, risk, id, "Rang the partner."))
	Must(t, w.Fraud.Close(ctx, risk, id, forms.CloseCase(models.Form{"outcome": "false_alarm", "finding": "A promotion."})))
	Refused(t, w.Fraud.Note(ctx, risk, id, "Late."), "error.case_closed")
	file, err := w.Fraud.Case(ctx, risk, id)
	Must(t, err)
	Equal(t, "assignee", file.AssigneeName, "Rina Misal")
	Equal(t, "alerts", len(file.Alerts), 1)
	Equal(t, "events", len(file.Events), 4)
	Equal(t, "top-ups", len(file.Topups), 15)
	rule, versions, err := w.Fraud.Rule(ctx, risk, file.Alerts[0].RuleNumber)
	Must(t, err)
	Equal(t, "the rule's open cases", rule.Open, 0)
	Equal(t, "the rule's frauds", rule.Frauds, 0)
	Equal(t, "the rule's false alarms", rule.FalseAlarms, 1)
	Equal(t, "the rule's versions", len(versions), 1)
	verify(t, w)
}

func TestWrongPasswordsRaiseOneAlertWithNoTopup(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	for range 4 {
		Equal(t, "cases so far", len(openCases(t, w)), 0)
		_, err := w.Users.SignIn(
			ctx,
			sample.Office,
			users.Proof{
				Email:    "finance@provider.example",
				Password: keys.SecretText("not the password"),
				Code:     "000000",
			},
		)
		Equal(t, "refused", err != nil, true)
		Must(t, w.Fraud.Watch(ctx))
	}
	Eventually(t, "a case is open", func() bool { return len(openCases(t, w)) == 1 })
	Must(t, w.Fraud.Watch(ctx))
	Equal(t, "the case's kinds", openCases(t, w)[0].Kinds, "wrong_credentials")
	Equal(t, "the case's times", openCases(t, w)[0].Times, 1)
}

func TestAPartnerSeesItsAlertsReportsAndHalts(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	pic := w.Alfa.PIC.Actor
	w.Topup(w.Alfa, Wallet, 10*million)
	w.Topup(w.Bravo, ActiveWallet(1), 10*million)
	page, err := w.Fraud.Alerts(ctx, pic, w.Alfa.ID, "")
	Must(t, err)
	Equal(t, "its own alerts", len(page.Items), 1)
	Equal(t, "the limits that it is shown", page.Items[0].Why, nil)
	_, err = w.Fraud.Alerts(ctx, pic, w.Bravo.ID, "")
	Equal(t, "Bravo's are refused", err != nil, true)
	Refused(
		t,
		w.Fraud.Report(
			ctx,
			pic,
			w.Alfa.ID,
			forms.FraudReport(models.Form{"customer": ActiveWallet(1), "reason": "Odd."}),
		),
		"error.not_your_customer",
	)
	Must(t, w.Fraud.Report(ctx, pic, w.Alfa.ID, forms.FraudReport(models.Form{"customer": Wallet, "reason": "Odd."})))
	Equal(t, "its case", openCases(t, w)[0].Kinds, "amount,reported")

	caller := w.Caller(w.Alfa)
	colleague := pic
	colleague.Seats = models.Seats{w.Alfa.ID: {models.ProjectManagerPIC}}
	Equal(t, "another PIC is refused", w.Partners.Halt(ctx, colleague, w.Alfa.ID, "Stop.") != nil, true)
	Equal(t, "halting Bravo is refused", w.Partners.Halt(ctx, pic, w.Bravo.ID, "Stop.") != nil, true)
	Must(t, w.Partners.Halt(ctx, pic, w.Alfa.ID, "Our key is out."))
	_, err = w.Topups.Order(ctx, caller, Order(Wallet, small))
	Refused(t, err, "refusal.suspended")
}

func TestARuleIsTriedFirstAndLooseningTakesTwo(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	risk := w.As(models.Risk)
	w.Topup(w.Alfa, Wallet, small)
	large := w.Topup(w.Alfa, Wallet, 2*million)
	base, trial, form := w.TryRule(
		models.LargeAmount,
		formstest.EditRule(models.Form{"above_amount": "1.000.000", "rule_action": "block"}),
	)
	Equal(t, "judged", trial.Judged, 2)
	Equal(t, "caught", trial.Caught, 1)
	Equal(t, "value caught", trial.Value, 2*million)
	Equal(t, "loosens", trial.Loosens, false)
	Equal(t, "its catch", trial.Catches[0].Reference, large.Reference)
	Equal(t, "cases of a trial", len(openCases(t, w)), 0)
	form.Rule.Limits.Amount = models.Rupiah
	_, _, err := w.Fraud.SaveRule(ctx, risk, base, form)
	Refused(t, err, "error.rule_untried")
	form.Rule.Limits.Amount = million
	_, _, err = w.Fraud.SaveRule(ctx, w.As(models.Officer), base, form)
	Refused(t, err, "error.forbidden")
	number, change, err := w.Fraud.SaveRule(ctx, risk, base, form)
	Must(t, err)
	Equal(t, "the rule that was tightened", number, base.Number)
	Equal(t, "the change that waits", change, 0)
	_, _, err = w.Fraud.SaveRule(ctx, risk, base, form)
	Refused(t, err, "error.rule_stale")

	loosen := func(edits models.Form) int64 {
		base, _, form := w.TryRule(models.LargeAmount, formstest.EditRule(edits))
		_, change, err := w.Fraud.SaveRule(ctx, risk, base, form)
		Must(t, err)
		Equal(t, fmt.Sprint(edits, " waits"), change != 0, true)
		return change
	}
	for _, edits := range []models.Form{{"rule_action": "hold"}, {"rule_action": "off"}, {"score": "1"}, {"partner": fmt.Sprint(w.Bravo.ID)}} {
		change = loosen(edits)
	}
	w.SetRule(models.LargeAmount, formstest.EditRule(models.Form{"above_amount": "900.000"}))
	Refused(t, w.Approve(ctx, change, nil), "error.overtaken")
	change = loosen(models.Form{"above_amount": "3.000.000"})
	Refused(t, w.Topup(w.Alfa, Wallet, 2*million).Err(), "refusal.fraud")
	Must(t, w.Approve(ctx, change, nil))
	Must(t, w.Topup(w.Alfa, Wallet, 2*million).Err())

	fresh := models.Frequency.Default()
	form = fraud.RuleInput{Rule: fresh, Tried: fresh.Digest(), Reason: "One more."}
	number, _, err = w.Fraud.SaveRule(ctx, risk, fresh, form)
	Must(t, err)
	Equal(t, "a new rule's number", int(number), len(models.RuleKinds)+1)
	verify(t, w)
}

func TestTheWatchListScreensWalletsAndApplicationsUntilTwoRemoveAnEntry(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	w.List(models.ListedName, "CALON CONTOH, PT")
	opened, err := w.Wallets.Open(
		ctx,
		w.As(models.Officer),
		forms.OpenWallet(models.Form{"number": "628140000001", "name": "Calon Contoh", "tier": "registered"}),
	)
	Must(t, err)
	Equal(t, "the wallet", opened.Status, models.WalletFrozen)
	Equal(t, "its case", openCases(t, w)[0].Kinds, "screened")

	hit := func(actor models.Actor, id int64, err error) bool {
		Must(t, err)
		change, err := w.Approvals.Get(ctx, actor, id)
		Must(t, err)
		return slices.ContainsFunc(
			change.Warnings,
			func(warning *models.Error) bool { return warning.Key == "why.blacklist" },
		)
	}
	applicant, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", nil)
	Must(t, err)
	id, err := w.Register(ctx, applicant)
	Equal(t, "the approver sees a hit", hit(w.As(models.Supervisor), id, err), true)
	w.List(models.ListedAccount, w.Alfa.Form["bank_account"])
	id, err = w.ProposeEdit(ctx, w.Alfa, "Cheaper.", models.Form{"fee": "900"})
	Equal(t, "of an edit too", hit(w.As(models.Supervisor), id, err), true)
	Equal(t, "the partner sees a hit", hit(w.Alfa.PIC.Actor, id, err), false)

	id, err = w.Approvals.ProposeUnlisting(
		ctx,
		w.As(models.Risk),
		w.List(models.ListedNumber, Wallet).ID,
		"Cleared.",
	)
	Refused(t, w.Topup(w.Alfa, Wallet, small).Err(), "refusal.fraud")
	Must(t, w.Approve(ctx, id, err))
	Must(t, w.Topup(w.Alfa, Wallet, small).Err())
	verify(t, w)
}
