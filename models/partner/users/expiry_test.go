package users_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestAnAuditorsAccountStopsAtTheEndOfItsLastDayUntilTwoPeopleExtendIt(t *testing.T) {
	w, ctx := New(t), t.Context()
	guest := models.Form{
		"name":        "Tamu Contoh",
		"email":       "guest@audit.example",
		"role":        "finance",
		"access_ends": "10 Maret 2026",
	}
	_, err := w.Approvals.ProposeStaff(ctx, w.As(models.Admin), forms.Staff(guest))
	Refused(t, err, "error.access_ends_role")
	guest["role"] = "auditor"
	change, err := w.Approvals.ProposeStaff(ctx, w.As(models.Admin), forms.Staff(guest))
	Must(t, w.Approve(ctx, change, err))
	person, err := w.Accept(ctx, guest["email"])
	Must(t, err)
	signIn := func() (keys.Secret, error) {
		return w.Users.SignIn(
			ctx,
			sample.Office,
			users.Proof{
				Email:    person.Email,
				Password: person.Password,
				Code:     keys.TOTPCode(person.TOTP, w.Clock.Now()),
			},
		)
	}

	w.Clock.Advance(14*time.Hour - time.Minute)
	session, err := signIn()
	Must(t, err)
	w.Clock.Advance(time.Minute)
	actor, err := w.Users.Resume(ctx, sample.Office, session)
	Must(t, err)
	Equal(t, "signed in at midnight", actor.SignedIn(), false)
	_, err = signIn()
	Refused(t, err, "error.sign_in")

	change, err = w.Approvals.ProposeRole(
		ctx,
		w.As(models.Admin),
		person.ID,
		forms.Role(models.Form{"role": "auditor", "access_ends": "2026-03-31", "reason": "It takes longer."}),
	)
	Must(t, w.Approve(ctx, change, err))
	_, err = signIn()
	Must(t, err)
	Must(t, w.VerifyAudit())
}
