package onboarding_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// forward routes services to a backend that is never called, and grants them to nobody.
func forward(t *testing.T, w *World, services ...models.Service) {
	t.Helper()
	Must(t, w.AddBackend(t.Context(), Core, "http://127.0.0.1:9", nil))
	Must(t, w.Route(t.Context(), Core, services...))
}

func warningsOf(t *testing.T, w *World, changeID int64) string {
	t.Helper()
	change, err := w.Approvals.Get(t.Context(), w.As(models.Supervisor), changeID)
	Must(t, err)
	return fmt.Sprint(change.Warnings)
}

func TestWhatIsNoLongerUsedHoldsUpNoEditAndIsNotWipedByOne(t *testing.T) {
	t.Parallel()
	w := New(t)
	ctx := t.Context()
	officer := w.As(models.Officer)
	forward(t, w, "43")
	w.Grant(w.Alfa, "43")
	w.Limit(w.Alfa, models.ServiceLimit{Scope: "43", Daily: 100 * models.Rupiah})
	before := w.Caller(w.Alfa).Partner.Dossier.Form()
	Must(t, page(t, w, officer, w.Alfa, models.SectionTerms)(models.Form{"fee": "seribu"}))

	Must(t, w.Route(ctx, models.Off, "38", "43"))
	draft := draftOf(t, w, officer, w.Alfa)
	Equal(t, "problems", fmt.Sprint(draft.Problems), "[]")
	for _, section := range models.Sections {
		onPage := models.Form{}
		for _, field := range draft.FieldsIn(section) {
			for _, input := range append(field.Inputs(), field.Seen()) {
				onPage[input] = draft.Form[input]
			}
		}
		Must(t, w.Onboarding.Save(ctx, officer, w.Alfa.ID, section, onPage))
	}
	_, err := w.Send(ctx, officer, w.Alfa)
	Refused(t, err, "error.unchanged")

	Must(t, page(t, w, officer, w.Alfa, models.SectionTerms)(models.Form{"rate_limit": "5"}))
	change, err := w.Send(ctx, officer, w.Alfa)
	Must(t, w.Approve(ctx, change, err))
	before["rate_limit"] = "5"
	for input, value := range w.Caller(w.Alfa).Partner.Dossier.Form() {
		Equal(t, input, value, before[input])
	}

	// A page that was drawn without the fields says nothing of them once they are back.
	Must(t, w.Route(ctx, models.BuiltIn, "38"))
	earlierPage := models.Form{"rate_limit": "5"}
	Must(t, w.Onboarding.Save(ctx, officer, w.Alfa.ID, models.SectionTerms, earlierPage))
	Equal(t, "edited", fmt.Sprint(draftOf(t, w, officer, w.Alfa).Edited), "[]")

	w.Edit(w.Alfa, models.Form{"services": "38", "service_limits": ""})
	_, err = w.ProposeEdit(ctx, w.Alfa, "Again.", models.Form{"services": "38,43"})
	Refused(t, err, "error.service_off")
	_, err = w.ProposeEdit(ctx, w.Alfa, "Again.", models.Form{"service_limits": "43;100"})
	Refused(t, err, "error.limit_idle")
	Must(t, w.Verify())
}

func TestAServiceThatGoesOffStopsOnlyWhatHasNotBeenApproved(t *testing.T) {
	t.Parallel()
	w := New(t)
	ctx := t.Context()
	officer := w.As(models.Officer)
	forward(t, w, "27", "43")

	waiting, err := w.ProposeEdit(ctx, w.Bravo, "More.", models.Form{"services": "38,43"})
	Must(t, err)
	Equal(t, "warnings while it is on", warningsOf(t, w, waiting),
		"[service_limits: warning.unlimited]")
	at := w.Clock.Now().Add(time.Minute)
	scheduled, err := proposeAt(t, w, models.Moment(at), models.Form{"services": "38,43"})
	Must(t, w.Approve(ctx, scheduled, err))
	applicant := onPaper(t, w)
	connection := page(t, w, officer, applicant, models.SectionConnection)
	Must(t, connection(models.Form{"services": "27,43"}))
	sandbox, err := w.Onboarding.ProposeSandbox(ctx, officer, applicant.ID, nil)
	Must(t, err)

	Must(t, w.Route(ctx, models.Off, "43"))
	for _, change := range []int64{waiting, sandbox} {
		Equal(t, "warnings once it is off", warningsOf(t, w, change), "[error.gone_off]")
		Refused(t, w.Approve(ctx, change, nil), "error.gone_off")
	}
	Equal(t, "the scheduled change's warnings", warningsOf(t, w, scheduled), "[]")
	w.Clock.Advance(time.Minute)
	runScheduled(w)
	Equal(t, "held, on schedule", w.Caller(w.Alfa).Partner.Dossier.Form()["services"], "38,43")
	Equal(t, "the draft's services", draftOf(t, w, officer, applicant).Form["services"], "27,43")
	_, err = w.Send(ctx, officer, applicant)
	Refused(t, err, "error.service_off")
	_, err = w.Onboarding.ProposeSandbox(ctx, officer, applicant.ID, nil)
	Refused(t, err, "error.sandbox_unready")

	Must(t, w.Route(ctx, Core, "43", "28"))
	Must(t, w.Approve(ctx, waiting, nil))
	Equal(t, "granted", models.Join(w.Caller(w.Bravo).Partner.Dossier.Connection.Services), "38,43")
}

func TestAPlanKeepsWhatHasGoneOffAndOffersWhatIsOn(t *testing.T) {
	t.Parallel()
	w := New(t)
	ctx := t.Context()
	officer := w.As(models.Officer)
	forward(t, w, "17", "43")
	save := func(id int64, terms models.Form) error {
		return w.Onboarding.SavePlan(ctx, officer, id, onboarding.PlanInput{Name: "Emas", Terms: terms})
	}
	Refused(t, save(0, models.Form{"services": "27"}), "error.service_off")
	Refused(t, save(0, models.Form{"services": "17", "service_limits": "otc;5"}), "error.limit_idle")
	const limits = "17;100.00;;\n43;200.00;;"
	terms := models.Form{"services": "17,38,43", "service_limits": limits}
	terms["fee"] = "750"
	terms["min_amount"] = "1"
	terms["max_amount"] = "2"
	Must(t, save(0, terms))
	id := Value[int64](w, "select max(id) from plans")

	Must(t, w.Route(ctx, models.Off, "38", "43"))
	Must(t, save(id, models.Form{"services": "17,38,43", "service_limits": limits}))
	plans, err := w.Onboarding.Plans(ctx, officer)
	Must(t, err)
	Equal(t, "the plan's fee", plans[0].Settings["fee"], "750.00")
	Equal(t, "the plan's services", plans[0].Settings["services"], "38,17,43")

	choose := page(t, w, officer, w.Alfa, models.SectionTerms)
	Must(t, choose(models.Form{"use_plan": fmt.Sprint(id)}))
	draft := draftOf(t, w, officer, w.Alfa)
	Equal(t, "services", draft.Form["services"], "17")
	Equal(t, "limits", draft.Form["service_limits"], "17;100.00;;")
	Equal(t, "fee", draft.Dossier.Terms.Fee, Fee)

	Must(t, w.Route(ctx, models.Off, "17"))
	Refused(t, choose(nil), "error.plan_off")
}
