package users

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// How many sign-ins may fail within ThrottleWindow, and how many mailed links may be asked for.
const (
	FailuresByAccount = 5
	FailuresByAddress = 30
	LettersByAccount  = 3
	LettersByAddress  = 10
	ThrottleWindow    = 15 * time.Minute
)

// attempt is one try at signing in. The user is the zero value when no account has the email address.
type attempt struct {
	origin models.Origin
	email  string
	user   models.User
}

// account goes by what was typed, so that an address with no account is throttled just like one with.
func (a attempt) account() []byte { return keys.SecretText("account " + a.email).Digest() }

func (a attempt) address() []byte {
	return keys.SecretText("address " + models.Network(a.origin.Address).String()).Digest()
}

// counter is something that may happen only so often within ThrottleWindow.
type counter struct {
	digest []byte
	limit  int
}

// admit counts the attempt as a failure before it is checked, so that attempts made at once cannot all slip under the limit.
func (u *Users) admit(ctx context.Context, a attempt) error {
	return u.throttle(ctx, a, models.SignInThrottled, counter{a.address(), FailuresByAddress}, counter{a.account(), FailuresByAccount})
}

// admitLetter limits the mail that someone who has not signed in can cause.
func (u *Users) admitLetter(ctx context.Context, origin models.Origin, email string) error {
	a := attempt{origin: origin, email: email}
	apart := func(digest []byte) []byte { return append(digest, "letter"...) }
	return u.throttle(ctx, a, models.MailThrottled, counter{apart(a.address()), LettersByAddress}, counter{apart(a.account()), LettersByAccount})
}

func (u *Users) throttle(ctx context.Context, a attempt, action models.Action, counters ...counter) error {
	var refusal error
	err := u.db.Write(ctx, func(tx *store.Tx) error {
		for _, counter := range counters {
			attempts, resetsAt, err := tx.Tally(counter.digest, ThrottleWindow)
			if err != nil {
				return err
			}
			if attempts <= counter.limit {
				continue
			}
			refusal = models.Wait("error.throttled", tx.Now, resetsAt)
			if attempts > counter.limit+1 {
				return nil // a flood is one event
			}
			return a.record(tx, action, nil)
		}
		return nil
	})
	return errors.Join(err, refusal)
}

// forgive clears the account, but takes only this attempt off the address: one good account must not buy guesses at others.
func (a attempt) forgive(tx *store.Tx) error {
	return errors.Join(
		tx.Untally(a.address()),
		tx.Run(`delete from throttles where digest = $1`, a.account()),
	)
}

// record names the account only if there is one: what else was typed might be a password.
func (a attempt) record(tx *store.Tx, action models.Action, facts models.Facts) error {
	event := models.Event{Action: action, Actor: models.Actor{Origin: a.origin}.Agent(), After: facts}
	if a.user.ID != 0 {
		event.Object, event.PartnerID = a.user.Object(), a.user.Seats.Sole()
	}
	return audit.Record(tx, event)
}
