package users_test

import (
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

func TestARecoveryCodeStandsInForTheAuthenticatorOnce(t *testing.T) {
	w, ctx := New(t), t.Context()
	pic := w.Alfa.PIC
	try := func(password keys.Secret, code string) error {
		_, err := w.Users.SignIn(
			ctx,
			sample.Office,
			users.Proof{Email: pic.Email, Password: password, Code: code},
		)
		return err
	}
	first := pic.RecoveryCodes[0].RevealText()
	Refused(t, try(password, first), "error.sign_in")
	Refused(t, try(pic.Password, w.Bravo.PIC.RecoveryCodes[0].RevealText()), "error.sign_in")
	Must(t, try(pic.Password, " "+strings.ToLower(strings.ReplaceAll(first, "-", " "))))
	Refused(t, try(pic.Password, first), "error.sign_in")
	left, err := w.Users.RecoveryCodesLeft(ctx, pic.Actor)
	Must(t, err)
	Equal(t, "left", left, 9)

	renewed, err := w.Users.RenewRecoveryCodes(ctx, pic.Actor, pic.Password, proof(w, pic).Code)
	Must(t, err)
	Refused(t, try(pic.Password, pic.RecoveryCodes[1].RevealText()), "error.sign_in")
	Must(t, try(pic.Password, renewed[0].RevealText()))
}

func TestAForgottenPasswordTakesTheMailboxAndTheSecondFactor(t *testing.T) {
	w, ctx := New(t), t.Context()
	pic := w.Alfa.PIC
	reset := func(link keys.Secret, code string) error {
		_, err := w.Users.ResetPassword(ctx, sample.Office, link, password, code)
		return err
	}
	expired := w.ResetLink(pic.Email)
	w.Clock.Advance(users.ResetLinkLifetime)
	Refused(t, reset(expired, proof(w, pic).Code), "error.reset_link")

	session := signIn(t, w, pic)
	link := w.ResetLink(pic.Email)
	Must(t, w.Users.ForgotPassword(ctx, sample.Office, pic.Email))
	Refused(t, reset(link, ""), "error.code")
	Must(t, reset(link, pic.RecoveryCodes[0].RevealText()))
	Refused(t, reset(link, pic.RecoveryCodes[1].RevealText()), "error.reset_link")
	Equal(t, "other links", Value[int](w, `select count(*) from password_resets`), 0)
	Equal(t, "the old session", alive(t, w, session), false)
	pic.Password = password
	signIn(t, w, pic)
}

func TestAskingForALinkIsLimitedAndTellsNothing(t *testing.T) {
	w := New(t)
	for _, email := range []string{w.Alfa.PIC.Email, "nobody@alfa.example"} {
		for range users.LettersByAccount {
			Must(t, w.Users.ForgotPassword(t.Context(), sample.Office, email))
		}
		Refused(t, w.Users.ForgotPassword(t.Context(), sample.Office, email), "error.throttled")
	}
	Equal(t, "mailed", Value[int](w, `select count(*) from mails where template = 'password_reset'`),
		users.LettersByAccount)
	signIn(t, w, w.Alfa.PIC)
}

func TestAPersonSeesAndEndsOnlyTheirOwnSessions(t *testing.T) {
	w, ctx := New(t), t.Context()
	elsewhere := signIn(t, w, w.Alfa.PIC)
	actor, err := w.Users.Resume(ctx, sample.Office, signIn(t, w, w.Alfa.PIC))
	Must(t, err)
	sessions, err := w.Users.Sessions(ctx, actor)
	Must(t, err)
	Equal(t, "sessions", len(sessions), 2)
	Equal(t, "the first is current", sessions[0].Current, true)
	Equal(t, "the second is current", sessions[1].Current, false)
	Equal(t, "the second's address", sessions[1].Address, "192.0.2.10")
	Must(t, w.Users.EndSession(ctx, w.As(models.Admin), sessions[1].ID))
	Equal(t, "after another's try", alive(t, w, elsewhere), true)
	Must(t, w.Users.EndSession(ctx, actor, sessions[1].ID))
	Equal(t, "after their own", alive(t, w, elsewhere), false)
}
