package onboarding_test

import (
	"fmt"
	"maps"
	"strconv"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func TestEachSectionHasItsProgress(t *testing.T) {
	w, partner := New(t), company(t)
	officer := w.As(models.Officer)
	var err error
	partner.ID, err = w.Onboarding.BeginOnPaper(t.Context(), officer, partner.Name)
	Must(t, err)
	Must(t, page(t, w, officer, partner, models.SectionBank)(partner.Form))
	Must(t, page(t, w, officer, partner, models.SectionTerms)(models.Form{"fee": "seribu"}))
	draft := draftOf(t, w, officer, partner)
	var progress []models.Progress
	for _, section := range draft.Sections() {
		progress = append(progress, draft.Progress(section))
	}
	Equal(t, "progress", models.Join(progress),
		"incomplete,complete,not_started,not_started,not_started,not_started,incomplete,not_started")
	Equal(t, "a mistake is kept", draft.Form["fee"], "seribu")
	_, err = w.Send(t.Context(), officer, partner)
	Refused(t, err, "error.money")
}

func TestTwoTypistsOverwriteNothingSilently(t *testing.T) {
	w := New(t)
	partner, officer := online(t, w), w.As(models.Officer)
	checkBank := func(when, name, account, holder string) {
		t.Helper()
		form := draftOf(t, w, officer, partner).Form
		Equal(t, when+": bank", form["bank_name"], name)
		Equal(t, when+": account", form["bank_account"], account)
		Equal(t, when+": holder", form["account_holder"], holder)
	}
	first := page(t, w, officer, partner, models.SectionBank)
	second := page(t, w, partner.PIC.Actor, partner, models.SectionBank)
	Must(t, first(models.Form{"bank_name": "Pertama", "account_holder": "Pemilik"}))
	Must(t, second(models.Form{"bank_account": "00111"}))
	checkBank("different fields", "Pertama", "00111", "Pemilik")

	err := second(models.Form{"bank_name": "Kedua", "bank_account": "00222"})
	Refused(t, err, "error.edited_meanwhile")
	Equal(t, "the conflict", err.Error(), "bank_name: error.edited_meanwhile")
	args := models.Refusals(err)[0].Args
	Equal(t, "values in its message", len(args), 2)
	Equal(t, "the other editor", args["Name"], officer.Name)
	Equal(t, "the other value", args["Value"], "Pertama")
	checkBank("the same field", "Pertama", "00222", "Pemilik")
	Must(t, page(t, w, partner.PIC.Actor, partner, models.SectionBank)(models.Form{"bank_name": "Kedua"}))
	Refused(t, first(nil), "error.edited_meanwhile")
	checkBank("once seen, and after the first page is saved again", "Kedua", "00222", "Pemilik")
}

func TestNeitherAnUndoneEditNorASecondTabOverwritesSilently(t *testing.T) {
	w := New(t)
	partner, officer := online(t, w), w.As(models.Officer)
	applicant := page(t, w, partner.PIC.Actor, partner, models.SectionBank)
	Must(t, applicant(models.Form{"bank_account": "00999"}))
	Must(
		t,
		page(
			t,
			w,
			officer,
			partner,
			models.SectionBank,
		)(
			models.Form{"bank_account": partner.Form["bank_account"]},
		),
	)
	Refused(t, applicant(nil), "error.edited_meanwhile")

	tab := page(t, w, officer, partner, models.SectionPeople)
	otherTab := page(t, w, officer, partner, models.SectionPeople)
	Must(t, tab(models.Form{"pic_1_name": "Baru"}))
	Refused(t, otherTab(models.Form{"pic_0_phone": "0811 5550 999"}), "error.edited_meanwhile")
}

// proposeAt has the officer propose edits of Alfa's dossier for a later time.
func proposeAt(t *testing.T, w *World, at string, edits models.Form) (int64, error) {
	t.Helper()
	officer := w.As(models.Officer)
	stored, err := w.Partners.Get(t.Context(), officer, w.Alfa.ID)
	Must(t, err)
	form := stored.Dossier.Form()
	maps.Copy(form, edits)
	form["version"] = strconv.Itoa(stored.Version)
	form["reason"] = "For a test."
	form["effective_at"] = at
	return w.Approvals.EditDossier(t.Context(), officer, w.Alfa.ID, formstest.Dossier(form))
}

func TestAPartnerCannotCancelTheProvidersChangeByRevisingIt(t *testing.T) {
	w, ctx := New(t), t.Context()
	rise, err := proposeAt(t, w, "2026-04-01 00:00", models.Form{"fee": "9.000"})
	Must(t, w.Approve(ctx, rise, err))
	_, err = w.Onboarding.Revise(ctx, w.Alfa.PIC.Actor, rise)
	Must(t, err)
	revision, err := w.Send(ctx, w.Alfa.PIC.Actor, w.Alfa)
	Must(t, err)
	shown, err := w.Approvals.Get(ctx, w.As(models.Supervisor), revision)
	Must(t, err)
	Equal(t, "its approver's warning", fmt.Sprint(shown.Warnings), "[warning.rival]")
	Must(t, w.Approvals.Withdraw(ctx, w.Alfa.PIC.Actor, revision))
	Equal(t, "the rise",
		Value[string](w, fmt.Sprint("select status from changes where id = ", rise)), "scheduled")
}

func TestAPageCanTakeBackItsOwnEditButNotThatOfAnotherTab(t *testing.T) {
	w := New(t)
	for _, partner := range []*sample.Partner{onPaper(t, w), w.Alfa} {
		officer := w.As(models.Officer)
		tab := page(t, w, officer, partner, models.SectionTerms)
		otherTab := page(t, w, officer, partner, models.SectionTerms)
		Must(t, tab(models.Form{"fee": "2.000"}))
		Must(t, otherTab(models.Form{"fee": "Rp 1.000"}))
		Equal(t, "after a tab that left it alone", draftOf(t, w, officer, partner).Form["fee"], "2.000")
		Must(t, tab(models.Form{"fee": "1.000"}))
		Equal(t, "after the first tab changed it back",
			draftOf(t, w, officer, partner).Dossier.Terms.Fee, Fee)
	}
}

func TestWhatIsSentIsWhatWasOnTheScreen(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := onPaper(t, w), w.As(models.Officer)
	seen := draftOf(t, w, officer, partner).Form
	Must(t, page(t, w, officer, partner, models.SectionTerms)(models.Form{"fee": "1"}))
	_, err := w.Onboarding.Send(ctx, officer, partner.ID, forms.Send(seen))
	Refused(t, err, "error.stale")

	for _, edit := range []struct {
		name string
		make func() error
	}{
		{"a document", func() error {
			return w.Onboarding.Decide(ctx, officer, draftOf(t, w, officer, partner).Documents[0].ID, forms.DocumentDecision(models.Form{"status": "accepted", "expires_on": "2030-01-01"}))
		}},
		{"a field", func() error {
			return page(t, w, officer, partner, models.SectionBank)(models.Form{"bank_account": "00999"})
		}}, // last, since the papers of another account need reviewing again
	} {
		change, err := w.Send(ctx, officer, partner)
		Must(t, err)
		Must(t, page(t, w, officer, partner, models.SectionBank)(nil))
		Equal(t, "after saving nothing new", statusOf(w, partner), "awaiting")
		Must(t, edit.make())
		Equal(t, "after "+edit.name, statusOf(w, partner), "in_review")
		Refused(t, w.Approve(ctx, change, nil), "error.overtaken")
	}
}

func TestAnEditOfAFieldThatHasChangedSinceIsAskedAbout(t *testing.T) {
	const theirs, ours = "https://alfa.example/theirs", "https://alfa.example/ours"
	w, pic := New(t), models.Form{"callback_url": theirs}
	before := w.Caller(w.Alfa).Partner.Dossier.Form()["callback_url"]
	Must(t, page(t, w, w.Alfa.PIC.Actor, w.Alfa, models.SectionConnection)(pic))
	Equal(t, "a colleague's draft", draftOf(t, w, w.As(models.Officer), w.Alfa).Form["callback_url"],
		before)
	openedEarlier := page(t, w, w.Alfa.PIC.Actor, w.Alfa, models.SectionTerms)
	w.Edit(w.Alfa, models.Form{"callback_url": ours, "fee": "5"})
	Must(t, openedEarlier(nil))
	Refused(t, openedEarlier(models.Form{"fee": "7"}), "error.changed_in_force")
	_, err := w.Send(t.Context(), w.Alfa.PIC.Actor, w.Alfa)
	Refused(t, err, "error.changed_in_force")

	Must(t, page(t, w, w.Alfa.PIC.Actor, w.Alfa, models.SectionConnection)(pic))
	change, err := w.Send(t.Context(), w.Alfa.PIC.Actor, w.Alfa)
	Must(t, w.Approve(t.Context(), change, err))
	dossier := w.Caller(w.Alfa).Partner.Dossier
	Equal(t, "the callback URL in force", dossier.Form()["callback_url"], theirs)
	Equal(t, "the fee in force", dossier.Terms.Fee.String(), "5.00")
	Equal(t, "left in the draft", len(draftOf(t, w, w.Alfa.PIC.Actor, w.Alfa).Edited), 0)
}

func TestAnApplicantTakesItsPriceOnlyFromAPlan(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := online(t, w), w.As(models.Officer)
	checkTerms := func(when, plan, fee, rate, services string) {
		t.Helper()
		form := draftOf(t, w, officer, partner).Form
		Equal(t, when+": plan", form["plan"], plan)
		Equal(t, when+": fee", form["fee"], fee)
		Equal(t, when+": fee rate", form["fee_rate"], rate)
		Equal(t, when+": services", form["services"], services)
	}
	applicantSaves := func(edits models.Form) error {
		return page(t, w, partner.PIC.Actor, partner, models.SectionTerms)(edits)
	}
	Must(t, applicantSaves(models.Form{"fee": "0", "fee_rate": "1", "plan": "Gratis"}))
	checkTerms("typed", "", "", "", "37,38,39,11")

	plan := models.Form{
		"name":       "Usaha",
		"services":   "38",
		"fee":        "500",
		"fee_rate":   "0,7",
		"min_amount": "10.000",
		"max_amount": "1.000.000",
	}
	Must(t, w.Onboarding.SavePlan(ctx, officer, 0, forms.Plan(plan)))
	Refused(t, w.Onboarding.SavePlan(ctx, officer, 0, forms.Plan(plan)), "error.plan_exists")
	Must(t, applicantSaves(models.Form{"use_plan": "1"}))
	plan["fee"] = "900"
	Must(t, w.Onboarding.SavePlan(ctx, officer, 1, forms.Plan(plan)))
	checkTerms("chosen, and the plan changed since", "Usaha", "500.00", "0.7%", "38")

	officersPage := page(t, w, officer, partner, models.SectionTerms)
	Must(t, applicantSaves(models.Form{"daily_limit": "5.000.000"}))
	Refused(t, officersPage(models.Form{"fee": "5.000", "use_plan": "1"}), "error.edited_meanwhile")
	Refused(t, applicantSaves(models.Form{"use_plan": "1"}), "error.price_set")
	checkTerms("once an officer has set a price", "Usaha", "5.000", "0.7%", "38")
}

func TestAPercentageFeeIsChargedAndBooked(t *testing.T) {
	w := New(t)
	w.Edit(w.Alfa, models.Form{"fee": "500", "fee_rate": "0,75%"})
	Equal(t, "fee", w.Topup(w.Alfa, Wallet, 1_234_567).Fee, 500_00+92_59)
	Equal(t, "balance", w.BalanceOf(w.Alfa), Balance-1_234_567-592_59)
	w.Edit(w.Alfa, models.Form{"fee": ""})
	Equal(t, "with no flat part", w.Topup(w.Alfa, Wallet, 1_234_567).Fee, 92_59)
	Must(t, w.Verify())
}

// runScheduled brings the jobs of scheduled changes forward, since they run by the
// machine's clock, and waits for them.
func runScheduled(w *World) {
	const due = `from river_job where kind = 'scheduled_change' and state = 'available'`
	w.SQL(`update river_job set state = 'available', scheduled_at = now()
		where kind = 'scheduled_change' and state <> 'completed'`)
	for Value[int](w, `select count(*) `+due+` or state = 'running'`) > 0 {
		time.Sleep(10 * time.Millisecond)
	}
}

func TestAScheduledChangeWaitsForItsTime(t *testing.T) {
	w, ctx := New(t), t.Context()
	schedule := func(at string, edits models.Form) int64 {
		change, err := proposeAt(t, w, at, edits)
		Must(t, w.Approve(ctx, change, err))
		return change
	}
	status := func(change int64) string {
		return Value[string](w, fmt.Sprint("select status from changes where id = ", change))
	}
	whitelist := func() string {
		return w.Caller(w.Alfa).Partner.Dossier.Connection.Whitelist.String()
	}
	_, err := proposeAt(t, w, "2026-03-10 09:59", models.Form{"fee": "1"})
	Refused(t, err, "error.effective_at")

	change := schedule("2026-03-11 02:00", models.Form{"whitelist": "10.0.0.1"})
	w.Clock.Advance(16*time.Hour - time.Minute)
	runScheduled(w)
	Equal(t, "status a minute early", status(change), "scheduled")
	Equal(t, "whitelist a minute early", whitelist(), "127.0.0.1")
	w.Clock.Advance(time.Minute)
	runScheduled(w)
	Equal(t, "status on time", status(change), "approved")
	Equal(t, "whitelist on time", whitelist(), "10.0.0.1")
	letter(t, w, w.Alfa.PIC.Email, "10.0.0.1")

	stopped := schedule("2026-03-12 02:00", models.Form{"whitelist": "10.0.0.2"})
	overtaken := schedule("2026-03-12 02:00", models.Form{"whitelist": "10.0.0.3"})
	Must(t, w.Approvals.Reject(ctx, w.As(models.Supervisor), stopped, "Not any more."))
	w.Edit(w.Alfa, models.Form{"fee": "1"})
	orphaned := schedule("2026-03-12 02:00", models.Form{"whitelist": "10.0.0.4"})
	Must(t, w.Users.LockOut(ctx, w.As(models.Admin), w.As(models.Officer).ID, "Under inquiry."))
	w.Clock.Advance(24 * time.Hour)
	runScheduled(w)
	Equal(t, "the change that was stopped", status(stopped), "rejected")
	Equal(t, "the change that was overtaken", status(overtaken), "overtaken")
	Equal(t, "the change whose proposer was locked out", status(orphaned), "overtaken")
	Equal(t, "whitelist after all three", whitelist(), "10.0.0.1")
	for _, id := range []int64{overtaken, orphaned} {
		letter(t, w, w.As(models.Supervisor).Email, fmt.Sprint("/changes/", id))
	}
	shown, err := w.Approvals.Get(ctx, w.As(models.Supervisor), orphaned)
	Must(t, err)
	Refused(t, shown.Obstacle, "error.proposer_gone")
}

func TestThePICsFromBeforeAChangeAreToldOfWhatCouldDivertMoney(t *testing.T) {
	w, other := New(t), company(t)
	w.Edit(w.Alfa, models.Form{"brand": "Lain", "fee": "1"})
	Equal(t, "after a harmless edit", mailsOf(w, "dossier_changed"), 0)
	for field, says := range map[string]string{
		"bank_account": other.Form["bank_account"], "callback_url": other.Form["callback_url"],
		"public_key": other.Live.Key.Public().Fingerprint(), "pgp_key": other.PGP.Public().Fingerprint(),
	} {
		w.Edit(w.Alfa, models.Form{field: other.Form[field]})
		letter(t, w, w.Alfa.PIC.Email, says)
	}
	w.Edit(w.Alfa, models.Form{"whitelist": "10.9.9.9", "pic_0_email": "pengganti@alfa.example"})
	letter(t, w, w.Alfa.PIC.Email, "10.9.9.9")
	Equal(t, "letters", mailsOf(w, "dossier_changed"), 5)
}
