package users

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// How many sign-ins may fail, and how many mailed links may be asked for.
// A limit that does not say "in a day" is for ThrottleWindow.
const (
	FailuresByAccount       = 5  // at one account, from one source
	FailuresByAccountInADay = 15 // likewise
	StrangersFailuresInADay = 50 // at one account, from all unknown browsers together
	FailuresByAddress       = 30 // at all accounts, from one network's unknown browsers
	LettersByAccount        = 3
	LettersByAddress        = 10
	ThrottleWindow          = 15 * time.Minute

	day = 24 * time.Hour
)

// counter is something that may happen only so often.
type counter struct {
	name   string
	limit  int
	window time.Duration
	shared bool // others count on it too, so one person's success does not clear it
}

func (c counter) digest() []byte { return keys.SecretText(c.name).Digest() }

// attempt is one try at signing in, or at having a link mailed.
type attempt struct {
	origin   models.Origin
	email    string
	user     models.User // the zero value when no account has the email address
	counters []counter
}

// countersFor chooses what a sign-in counts against. Whoever holds something of
// the account's own has counters of their own, so that a stranger cannot use up
// the real person's attempts.
func (u *Users) countersFor(db *gorm.DB, a attempt, proof Proof) ([]counter, error) {
	source, err := u.trustedSource(db, a.user, proof)
	if err != nil {
		return nil, fmt.Errorf("finding where a sign-in comes from: %w", err)
	}
	if source != "" {
		return sourceCounters(source), nil
	}

	// Strangers' counters go by what was typed, so that they do not tell which
	// accounts exist.
	network := models.Network(a.origin.Address).String()
	account := "account " + a.email
	if !u.AdmitsStaffFrom(a.origin) {
		account = "outside " + a.email
	}
	counters := []counter{
		{
			name:   "address " + network,
			limit:  FailuresByAddress,
			window: ThrottleWindow,
			shared: true,
		},
	}
	counters = append(counters, sourceCounters(account+" from "+network)...)
	total := counter{
		name:   "strangers " + account,
		limit:  StrangersFailuresInADay,
		window: day,
		shared: true,
	}
	return append(counters, total), nil
}

func sourceCounters(source string) []counter {
	return []counter{
		{name: source, limit: FailuresByAccount, window: ThrottleWindow},
		{name: "daily " + source, limit: FailuresByAccountInADay, window: day},
	}
}

// trustedSource names what the sender holds that a stranger cannot have, or
// returns "". Each of these has 80 random bits or more, so looking for it needs
// no limit.
func (u *Users) trustedSource(db *gorm.DB, user models.User, proof Proof) (string, error) {
	if digest := recoveryDigest(proof.Code); digest != nil {
		query := db.Table("recovery_codes").Where("user_id = ? and digest = ?", user.ID, digest)
		held, err := store.Exists(query)
		if err != nil {
			return "", err
		}
		if held {
			return fmt.Sprint("recovery codes ", user.ID), nil
		}
	}
	if proof.source != "" {
		return proof.source, nil
	}
	for _, token := range []keys.Secret{proof.MailedPass, proof.BrowserPass} {
		id, err := findPass(db, user.ID, token, u.db.Now())
		if err != nil {
			return "", err
		}
		if id != 0 {
			return fmt.Sprint("pass ", id), nil
		}
	}
	return "", nil
}

// admit counts a sign-in as a failure before it is checked, so that attempts
// made at once cannot all slip under a limit. It reports whether this is the
// last one that some limit allows.
func (u *Users) admit(ctx context.Context, a attempt) (last bool, err error) {
	var counted tally
	err = u.db.Write(ctx, func(tx *store.Tx) error {
		counted, err = a.count(tx, actionSignInThrottled)
		if err != nil {
			return err
		}
		if counted.refusal == nil {
			return nil
		}
		return u.warn(tx, a)
	})
	if err != nil {
		return false, err
	}
	return counted.last, counted.refusal
}

// admitLetter limits the mail of one template that someone who has not signed
// in can cause.
func (u *Users) admitLetter(
	ctx context.Context,
	origin models.Origin,
	email, template string,
) error {
	network := models.Network(origin.Address).String()
	a := attempt{origin: origin, email: email, counters: []counter{
		{name: "letters from " + network, limit: LettersByAddress, window: ThrottleWindow},
		{name: template + " to " + email, limit: LettersByAccount, window: ThrottleWindow},
	}}
	var counted tally
	err := u.db.Write(ctx, func(tx *store.Tx) (err error) {
		counted, err = a.count(tx, actionMailThrottled)
		return err
	})
	if err != nil {
		return err
	}
	return counted.refusal
}

// tally is what counting an attempt has found. Its refusal is kept apart from
// the transaction's error, so that the count commits.
type tally struct {
	last    bool  // it has reached a limit
	refusal error // it has passed one
}

// count adds the attempt to each counter in turn, and stops at the first that
// refuses it.
func (a attempt) count(tx *store.Tx, throttled models.Action) (tally, error) {
	var counted tally
	for _, counter := range a.counters {
		attempts, resetsAt, err := tx.CountAttempt(counter.digest(), counter.window)
		if err != nil {
			return tally{}, fmt.Errorf("counting an attempt: %w", err)
		}
		if attempts == counter.limit {
			counted.last = true
		}
		if attempts <= counter.limit {
			continue
		}
		counted.refusal = models.Wait("error.throttled", tx.Now, resetsAt)
		if attempts > counter.limit+1 {
			return counted, nil // a flood is one event
		}
		return counted, a.record(tx, throttled, nil)
	}
	return counted, nil
}

// forgive clears the sender's own counters after a success, but takes only this
// attempt off the shared ones: a good sign-in must not buy anyone more guesses.
func (a attempt) forgive(tx *store.Tx) error {
	for _, counter := range a.counters {
		var err error
		if counter.shared {
			err = tx.UncountAttempt(counter.digest())
		} else {
			err = counter.clear(tx)
		}
		if err != nil {
			return fmt.Errorf("forgiving an attempt: %w", err)
		}
	}
	return nil
}

func (c counter) clear(tx *store.Tx) error {
	return tx.Run(`delete from throttles where digest = $1`, c.digest())
}

// record names the account only if there is one: what else was typed might be a
// password.
func (a attempt) record(tx *store.Tx, action models.Action, facts models.Facts) error {
	event := models.Event{
		Action: action,
		Actor:  models.Actor{Origin: a.origin}.Agent(),
		After:  facts,
	}
	if a.user.ID != 0 {
		event.Object = a.user.Object()
		event.PartnerID = a.user.Seats.Sole()
	}
	return audit.Record(tx, event)
}
