package users

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// A pass is a token that gives its holder sign-in attempts of their own at one
// account. It proves nothing: the password and the code are still needed. So,
// like the counters, it has no seal. A browser gets one when a person signs in
// with it, and a person is mailed one when a limit is hit.
const (
	browserPassLifetime = 365 * day
	mailedPassLifetime  = 2 * day // longer than the wait for the next warning
	maxPasses           = 10      // of one person, of each of the two kinds
)

// findPass returns the id of the user's pass with that token, or zero.
func findPass(db *gorm.DB, userID int64, token keys.Secret, now time.Time) (int64, error) {
	if token.IsZero() {
		return 0, nil
	}
	var id int64
	err := db.Table("sign_in_passes").Select("id").
		Where("digest = ? and user_id = ? and expires_at > ?", token.Digest(), userID, now).
		Scan(&id).Error
	if err != nil {
		return 0, fmt.Errorf("finding a sign-in pass: %w", err)
	}
	return id, nil
}

const insertPass = `
	insert into sign_in_passes (user_id, digest, mailed, expires_at)
	values ($1, $2, $3, $4)`

const deleteOldestPasses = `
	delete from sign_in_passes where id in (
		select id from sign_in_passes where user_id = $1 and mailed = $2
		order by id desc offset $3
	)`

const renewBrowserPasses = `
	update sign_in_passes set digest = $1
	where digest = $2 and not mailed and expires_at > $3`

// addPass stores a pass, and drops the user's oldest of its kind beyond maxPasses.
func addPass(tx *store.Tx, userID int64, token keys.Secret, mailed bool) error {
	lifetime := browserPassLifetime
	if mailed {
		lifetime = mailedPassLifetime
	}
	err := tx.Run(insertPass, userID, token.Digest(), mailed, tx.Now.Add(lifetime))
	if err != nil {
		return fmt.Errorf("storing a sign-in pass: %w", err)
	}
	if err := tx.Run(deleteOldestPasses, userID, mailed, maxPasses); err != nil {
		return fmt.Errorf("deleting old sign-in passes: %w", err)
	}
	return nil
}

// dropPasses ends all of a person's passes. The next limit that is hit mails
// them a new one.
func dropPasses(tx *store.Tx, userID int64) error {
	if err := warningsTo(userID).clear(tx); err != nil {
		return fmt.Errorf("clearing the count of warnings: %w", err)
	}
	if err := tx.Run(`delete from sign_in_passes where user_id = $1`, userID); err != nil {
		return fmt.Errorf("deleting sign-in passes: %w", err)
	}
	return nil
}

// RememberBrowser returns the pass that the browser of a new session is to
// keep. Held is the one that it has, if any. One token serves everyone who
// shares the browser.
func (u *Users) RememberBrowser(
	ctx context.Context,
	origin models.Origin,
	session, held keys.Secret,
) (keys.Secret, error) {
	actor, err := u.Resume(ctx, origin, session)
	if err != nil || !actor.SignedIn() {
		return held, err
	}
	id, err := findPass(u.db.Session(ctx), actor.ID, held, u.db.Now())
	if err != nil || id != 0 {
		return held, err
	}

	// The token is a new one, since someone else may have chosen or seen the
	// one that is held.
	token := keys.RandomToken()
	err = u.db.Write(ctx, func(tx *store.Tx) error {
		err := tx.Run(renewBrowserPasses, token.Digest(), held.Digest(), tx.Now)
		if err != nil {
			return fmt.Errorf("renewing a browser's passes: %w", err)
		}
		if err := addPass(tx, actor.ID, token, false); err != nil {
			return err
		}
		return recordOwn(tx, actor, actionBrowserRemembered)
	})
	return token, err
}

func warningsTo(userID int64) counter {
	return counter{name: fmt.Sprint("warnings ", userID), limit: 1, window: day}
}

// warn tells a person, at most once a day, that sign-ins to their account are
// being stopped, and gives them a pass for a new browser.
func (u *Users) warn(tx *store.Tx, a attempt) error {
	if a.user.Status != models.UserActive {
		return nil
	}
	warnings := warningsTo(a.user.ID)
	count, _, err := tx.CountAttempt(warnings.digest(), warnings.window)
	if err != nil {
		return fmt.Errorf("counting a warning: %w", err)
	}
	if count > warnings.limit {
		return nil
	}
	token := keys.RandomToken()
	if err := addPass(tx, a.user.ID, token, true); err != nil {
		return err
	}
	letter := mail.Letter{To: a.user, Template: mail.SignInStopped, Values: map[string]string{
		"Token":   token.RevealText(),
		"Address": a.origin.Address.String(),
		"Time":    models.Moment(tx.Now),
	}}
	if err := u.outbox.Send(tx, letter); err != nil {
		return fmt.Errorf("mailing a sign-in warning: %w", err)
	}
	return a.record(tx, actionSignInWarningSent, nil)
}
