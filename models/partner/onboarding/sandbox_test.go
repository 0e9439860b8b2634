package onboarding_test

import (
	"fmt"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

const engineer = "teknisi@calon.example"

func seatsAt(w *World, partner *sample.Partner) string {
	return Value[string](
		w,
		fmt.Sprint(`select coalesce(string_agg(email || ' ' || roles, ', ' order by email), '') from (
		select email, case count(*) when 1 then min(seats.role) else count(*)::text end as roles
		from seats join users on users.id = user_id where partner_id = `, partner.ID, ` group by email) people`),
	)
}

// proposeSandbox names an engineer on the application, and returns the change
// that would let them in.
func proposeSandbox(t *testing.T, w *World, partner *sample.Partner) int64 {
	t.Helper()
	officer := w.As(models.Officer)
	Must(t, page(t, w, officer, partner, models.SectionPeople)(models.Form{
		"pic_1_name":  "Teknisi",
		"pic_1_email": engineer,
		"pic_1_phone": "08115550101",
		"pic_1_roles": "pic_integration,pic_fraud",
		"pic_2_name":  "Kasir",
		"pic_2_email": "kasir@calon.example",
		"pic_2_phone": "08115550102",
		"pic_2_roles": "pic_transactions",
	}))
	change, err := w.Onboarding.ProposeSandbox(t.Context(), officer, partner.ID, nil)
	Must(t, err)
	for _, document := range draftOf(t, w, officer, partner).Documents.Unchecked() {
		Must(
			t,
			w.Onboarding.Decide(
				t.Context(),
				officer,
				document.ID,
				forms.DocumentDecision(models.Form{"status": "accepted"}),
			),
		)
	}
	return change
}

func TestNoOfficerAloneComesByASandboxSecret(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer, key := onPaper(t, w), w.As(models.Officer), company(t).Live.Key
	Refused(t, w.Access.OpenSandbox(ctx, officer, w.Bravo.ID, forms.Sandbox(formstest.KeyForm(w, w.Bravo, key))),
		"error.forbidden")
	change := proposeSandbox(t, w, partner)
	Equal(t, "seats before a second person", seatsAt(w, partner), "")
	Must(t, w.Approve(ctx, change, nil))
	Refused(t, w.Access.OpenSandbox(ctx, officer, partner.ID, forms.Sandbox(formstest.KeyForm(w, partner, key))),
		"error.forbidden")
	Equal(t, "clients",
		Value[int](w, fmt.Sprint("select count(*) from clients where partner_id = ", partner.ID)), 0)
}

func TestAnEarlySandboxSeatsEngineersUntilTheDossierSeatsEveryone(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := onPaper(t, w), w.As(models.Officer)
	contact := partner.Form["pic_0_email"]
	Must(t, w.Approve(ctx, proposeSandbox(t, w, partner), nil))
	Equal(t, "seats", seatsAt(w, partner), contact+" pic_integration, "+engineer+" pic_integration")
	var err error
	partner.PIC, err = w.Accept(ctx, engineer)
	Must(t, err)
	Must(t, w.OpenSandbox(ctx, partner))
	Must(
		t,
		page(
			t,
			w,
			partner.PIC.Actor,
			partner,
			models.SectionConnection,
		)(
			models.Form{"whitelist": "10.0.0.1"},
		),
	)
	Equal(t, "the application's whitelist", draftOf(t, w, officer, partner).Form["whitelist"], "127.0.0.1")

	invitations := mailsOf(w, "invitation")
	change, err := w.Send(ctx, officer, partner)
	Must(t, w.Approve(ctx, change, err))
	Equal(t, "seats", seatsAt(w, partner), contact+" 8, kasir@calon.example pic_transactions, "+engineer+" 2")
	Equal(t, "invitations, for the two with no account", mailsOf(w, "invitation")-invitations, 2)
}

func TestEngineersLoseTheirSeatsWhenAnApplicationEnds(t *testing.T) {
	for name, end := range map[string]func(*World, *sample.Partner) error{
		"declined": func(w *World, p *sample.Partner) error {
			return w.Onboarding.Decline(t.Context(), w.As(models.Officer), p.ID, "No.")
		},
		"withdrawn": func(w *World, p *sample.Partner) error {
			return w.Onboarding.Withdraw(t.Context(), p.PIC.Actor, p.ID, "No.")
		},
		"rejected": func(w *World, p *sample.Partner) error {
			change, err := w.Send(t.Context(), w.As(models.Officer), p)
			Must(t, err)
			return w.Approvals.Reject(t.Context(), w.As(models.Supervisor), change, "No.")
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := New(t)
			partner := online(t, w)
			Must(t, page(t, w, w.As(models.Officer), partner, models.SectionTerms)(models.Form{"fee": "1"}))
			Must(t, w.Approve(t.Context(), proposeSandbox(t, w, partner), nil))
			Equal(t, "seats", seatsAt(w, partner), partner.PIC.Email+" 2, "+engineer+" pic_integration")
			again := proposeSandbox(t, w, partner)
			Must(t, end(w, partner))
			Equal(t, "seats", seatsAt(w, partner), partner.PIC.Email+" 2")
			Equal(t, "the engineer",
				Value[string](w, "select status from users where email = '"+engineer+"'"),
				"deactivated")
			Refused(t, w.Approve(t.Context(), again, nil), "error.overtaken")
		})
	}
}
