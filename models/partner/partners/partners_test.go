package partners_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func alfaAsSeenBy(t *testing.T, w *World, actor models.Actor) models.Partner {
	t.Helper()
	partner, err := w.Partners.Get(t.Context(), actor, w.Alfa.ID)
	Must(t, err)
	return partner
}

func TestSuspendingTakesOnePersonAndReinstatingTwo(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	supervisor := w.As(models.Supervisor)
	Refused(t, w.Partners.Suspend(ctx, w.As(models.Auditor), w.Alfa.ID, "Why."), "error.forbidden")
	Refused(t, w.Partners.Suspend(ctx, supervisor, w.Alfa.ID, " "), "error.required")
	Must(t, w.Partners.Suspend(ctx, supervisor, w.Alfa.ID, "Under inquiry."))
	Refused(t, w.Partners.Suspend(ctx, supervisor, w.Alfa.ID, "Again."), "error.not_active")
	Equal(t, "reason for staff", alfaAsSeenBy(t, w, supervisor).StatusReason, "Under inquiry.")
	Equal(t, "reason for the PIC", alfaAsSeenBy(t, w, w.Alfa.PIC.Actor).StatusReason, "")

	id, err := w.Approvals.ProposeReinstatement(ctx, w.As(models.Officer), w.Alfa.ID, "Cleared.")
	Must(t, err)
	Equal(t, "proposed", alfaAsSeenBy(t, w, supervisor).Status, models.PartnerSuspended)
	Must(t, w.Approve(ctx, id, nil))
	Equal(t, "approved", alfaAsSeenBy(t, w, supervisor).Status, models.PartnerActive)
}

func TestAPICHaltsOnlyTheirOwnPartner(t *testing.T) {
	w := New(t)
	if w.Partners.Halt(t.Context(), w.Bravo.PIC.Actor, w.Alfa.ID, "Fraud.") == nil {
		t.Fatal("another partner's PIC halted it")
	}
	Must(t, w.Partners.Halt(t.Context(), w.Alfa.PIC.Actor, w.Alfa.ID, "Fraud."))
	Equal(t, "status", alfaAsSeenBy(t, w, w.Alfa.PIC.Actor).Status, models.PartnerSuspended)
}

func TestEveryVersionOfADossierIsKept(t *testing.T) {
	w := New(t)
	auditor := w.As(models.Auditor)
	w.Edit(w.Alfa, models.Form{"fee": "2.000"})
	Equal(t, "fee in force", alfaAsSeenBy(t, w, auditor).Dossier.Terms.Fee, 2*Fee)

	versions, err := w.Partners.Versions(t.Context(), auditor, w.Alfa.ID)
	Must(t, err)
	Equal(t, "versions", len(versions), 2)
	Equal(t, "the first listed", versions[0].Version, 2)
	first, err := w.Partners.VersionOf(t.Context(), auditor, w.Alfa.ID, 1)
	Must(t, err)
	Equal(t, "the first version's fee", first.Terms.Fee, Fee)
}

func TestASearchFindsOnlyPartnersThatTheActorMaySee(t *testing.T) {
	w := New(t)
	for _, search := range []string{w.Alfa.Name, w.Alfa.Form["npwp"], w.Alfa.Live.ID} {
		filter := partners.Filter{Search: search}
		page, err := w.Partners.List(t.Context(), w.As(models.Officer), filter)
		Must(t, err)
		if len(page.Items) != 1 {
			t.Fatalf("%q finds %d partners, want 1", search, len(page.Items))
		}
		Equal(t, "found by "+search, page.Items[0].ID, w.Alfa.ID)

		page, err = w.Partners.List(t.Context(), w.Bravo.PIC.Actor, filter)
		Must(t, err)
		Equal(t, "found by another partner", len(page.Items), 0)
	}
}

func TestAPartnerWhosePICIsLockedOutIsUnderstaffed(t *testing.T) {
	w := New(t)
	officer := w.As(models.Officer)
	Must(t, w.Users.LockOut(t.Context(), w.As(models.Supervisor), w.Alfa.PIC.ID, "Left."))
	found, err := w.Partners.Understaffed(t.Context(), officer)
	Must(t, err)
	if len(found) != 1 {
		t.Fatalf("%d partners are understaffed, want 1", len(found))
	}
	Equal(t, "partner", found[0].ID, w.Alfa.ID)
}
