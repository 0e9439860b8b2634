package onboarding_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

func TestMain(m *testing.M) { Main(m) }

func company(t *testing.T) *sample.Partner {
	t.Helper()
	partner, err := sample.NewPartner("PT Calon Contoh", "Cici Calon", nil)
	Must(t, err)
	return partner
}

// onPaper returns an application that the officer has entered whole.
func onPaper(t *testing.T, w *World) *sample.Partner {
	t.Helper()
	partner := company(t)
	Must(t, w.Enter(t.Context(), partner))
	return partner
}

// online returns an application that its applicant has filled in, and not yet sent.
func online(t *testing.T, w *World) *sample.Partner {
	t.Helper()
	partner := company(t)
	Must(t, w.ApplyOnline(t.Context(), partner))
	Must(t, w.Fill(t.Context(), partner.PIC.Actor, partner))
	return partner
}

func draftOf(t *testing.T, w *World, actor models.Actor, partner *sample.Partner) models.Draft {
	t.Helper()
	draft, err := w.Onboarding.Draft(t.Context(), actor, partner.ID)
	Must(t, err)
	return draft
}

// page opens a section as the actor, and returns a function that types edits
// into that page and saves it.
func page(
	t *testing.T,
	w *World,
	actor models.Actor,
	partner *sample.Partner,
	section models.Section,
) func(models.Form) error {
	t.Helper()
	form := draftOf(t, w, actor, partner).Form
	return func(edits models.Form) error {
		maps.Copy(form, edits)
		return w.Onboarding.Save(t.Context(), actor, partner.ID, section, form)
	}
}

func statusOf(w *World, partner *sample.Partner) string {
	return Value[string](w, fmt.Sprint("select status from partners where id = ", partner.ID))
}

func letter(t *testing.T, w *World, to, says string) models.CaughtMail {
	t.Helper()
	caught, err := w.Inbox.Await(
		t.Context(),
		func(mail models.CaughtMail) bool { return mail.To == to && strings.Contains(mail.Text, says) },
	)
	Must(t, err)
	return caught
}

func mailsOf(w *World, template string) int {
	return Value[int](w, fmt.Sprintf("select count(*) from mails where template = '%s'", template))
}

// signIn returns someone as they stand now.
func signIn(t *testing.T, w *World, email string) models.Actor {
	t.Helper()
	session, err := w.Users.SignInUnproven(t.Context(), sample.Office, email)
	Must(t, err)
	actor, err := w.Users.Resume(t.Context(), sample.Office, session)
	Must(t, err)
	return actor
}
