package users_test

import (
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

func throttled(err error) bool { return errors.Is(err, &models.Error{Key: "error.throttled"}) }

// checkedInADay returns how many of try's wrong attempts are looked at, when it
// is as patient as the limits ask.
func checkedInADay(w *World, try func() error) (checked int) {
	for range 6 {
		for n := 0; n < 2*users.FailuresByAccount && !throttled(try()); n++ {
			checked++
		}
		w.Clock.Advance(users.ThrottleWindow)
	}
	return checked
}

func rememberBrowser(t *testing.T, w *World, person sample.Person, held keys.Secret) keys.Secret {
	t.Helper()
	pass, err := w.Users.RememberBrowser(t.Context(), sample.Office, signIn(t, w, person), held)
	Must(t, err)
	return pass
}

func TestStrangersTogetherGetOnlySoManyGuessesInADay(t *testing.T) {
	w := New(t)
	officer := w.Staff[models.Officer]
	for _, email := range []string{officer.Email, "nobody@provider.example"} {
		var checked atomic.Int64
		guessAtOnce := func(network byte) {
			var guesses sync.WaitGroup
			for host := range byte(40) {
				guesses.Go(func() {
					from := models.Origin{Address: netip.AddrFrom4([4]byte{10, 0, network, host})}
					if _, err := w.Users.SignIn(
						t.Context(),
						from,
						users.Proof{Email: email},
					); !throttled(
						err,
					) {
						checked.Add(1)
					}
				})
			}
			guesses.Wait()
		}
		guessAtOnce(1)
		signIn(t, w, officer) // which buys them nothing
		w.Clock.Advance(time.Hour)
		guessAtOnce(2)
		Equal(t, "guesses at "+email, checked.Load(), users.StrangersFailuresInADay)
		w.Clock.Advance(24 * time.Hour)
	}
}

func TestNoOneSourceGetsMoreThanItsGuessesOrUsesUpAnothers(t *testing.T) {
	w, ctx := New(t), t.Context()
	pic := w.Alfa.PIC
	pass := rememberBrowser(t, w, pic, keys.Secret{})
	wrong := func(proof users.Proof) func() error {
		proof.Email = pic.Email
		return func() error {
			_, err := w.Users.SignIn(ctx, models.Origin{Address: netip.MustParseAddr("198.51.100.1")}, proof)
			return err
		}
	}
	for source, try := range map[string]func() error{
		"one network":            wrong(users.Proof{}),
		"a stolen cookie":        wrong(users.Proof{BrowserPass: pass}),
		"a stolen recovery code": wrong(users.Proof{Code: pic.RecoveryCodes[0].RevealText()}),
		"a stolen session": func() error {
			_, err := w.Users.RenewRecoveryCodes(ctx, pic.Actor, password, "000000")
			return err
		},
	} {
		Equal(t, "guesses with "+source, checkedInADay(w, try), users.FailuresByAccountInADay)
		signIn(t, w, pic)
	}
}

func TestMoreLinksForAForgottenPasswordBuyNoMoreGuessesAtTheCode(t *testing.T) {
	w := New(t)
	checked := 0
	for range 6 {
		link := w.ResetLink(w.Alfa.PIC.Email)
		for range users.FailuresByAccount + 1 {
			if _, err := w.Users.ResetPassword(
				t.Context(),
				sample.Office,
				link,
				password,
				"000000",
			); !throttled(
				err,
			) {
				checked++
			}
		}
		w.Clock.Advance(users.ResetLinkLifetime)
	}
	Equal(t, "guesses", checked, users.FailuresByAccountInADay)
}

func TestABrowserIsForgottenWhenThePasswordChangesAndNeverKeepsAPlantedPass(t *testing.T) {
	w, ctx := New(t), t.Context()
	pic := w.Alfa.PIC
	planted := rememberBrowser(t, w, w.Bravo.PIC, keys.Secret{})
	pass := rememberBrowser(t, w, pic, planted)
	for range users.FailuresByAccount {
		_, err := w.Users.SignIn(ctx, sample.Office, users.Proof{Email: pic.Email})
		Refused(t, err, "error.sign_in")
	}
	known := func(pass keys.Secret) bool {
		_, err := w.Users.SignIn(ctx, sample.Office, users.Proof{Email: pic.Email, BrowserPass: pass})
		return !throttled(err)
	}
	Equal(t, "the browser is known", known(pass), true)
	Equal(t, "the planted pass is known", known(planted), false)

	w.Clock.Advance(30 * time.Second)
	_, err := w.Users.ChangePassword(ctx, pic.Actor, pic.Password, proof(w, pic).Code, password)
	Must(t, err)
	Equal(t, "the browser is known after a new password", known(pass), false)
}
