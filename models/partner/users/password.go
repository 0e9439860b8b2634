package users

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"
	"unicode/utf8"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// ResetLinkLifetime is how long a link for a forgotten password works.
const ResetLinkLifetime = time.Hour

type passwordReset struct {
	UserID    int64
	Digest    []byte
	ExpiresAt time.Time
	Seal      string
}

// ChangePassword ends all of the actor's sessions, and returns the token of a
// new one.
func (u *Users) ChangePassword(
	ctx context.Context,
	actor models.Actor,
	current keys.Secret,
	code string,
	chosen keys.Secret,
) (keys.Secret, error) {
	hash, err := hashChosen(chosen)
	if err != nil {
		return keys.Secret{}, err
	}
	var token keys.Secret
	change := func(tx *store.Tx, actor models.Actor) (err error) {
		token, err = u.setPassword(tx, actor, hash)
		return err
	}
	if err := u.proveAgain(ctx, actor, current, code, change); err != nil {
		return keys.Secret{}, err
	}
	return token, nil
}

// checkNewPassword refuses a password that is too short to resist guessing.
// Length is the only rule.
func checkNewPassword(password keys.Secret) error {
	const minLength, maxLength = 12, 256
	length := utf8.RuneCount(password.Reveal())
	if length < minLength {
		refusal := models.Refuse(models.Invalid, "error.password_short")
		return refusal.With("Limit", strconv.Itoa(minLength))
	}
	if length > maxLength {
		refusal := models.Refuse(models.Invalid, "error.too_long")
		return refusal.With("Limit", strconv.Itoa(maxLength))
	}
	return nil
}

func hashChosen(chosen keys.Secret) (string, error) {
	var problems models.Problems
	problems.Add("new_password", checkNewPassword(chosen))
	if err := problems.Err(); err != nil {
		return "", err
	}
	return keys.HashPassword(chosen), nil
}

// setPassword ends the actor's password links, sessions and passes, and
// returns the token of a new session.
func (u *Users) setPassword(tx *store.Tx, actor models.Actor, hash string) (keys.Secret, error) {
	err := credentialTable.Update(tx, tx.Where("user_id = ?", actor.ID), func(c *credential) {
		c.PasswordHash = hash
	})
	if err != nil {
		return keys.Secret{}, fmt.Errorf("storing a password: %w", err)
	}
	if err := resetTable.Clear(tx, tx.Where("user_id = ?", actor.ID)); err != nil {
		return keys.Secret{}, fmt.Errorf("deleting password links: %w", err)
	}
	if err := endSessions(tx, actor.ID); err != nil {
		return keys.Secret{}, err
	}
	if err := dropPasses(tx, actor.ID); err != nil {
		return keys.Secret{}, err
	}
	if err := recordOwn(tx, actor, actionPasswordChanged); err != nil {
		return keys.Secret{}, err
	}
	return u.startSession(tx, actor)
}

// ForgotPassword mails a link to an address that has an account. It answers the
// same for one that has none. Strangers can ask too. So a new link ends no
// earlier one, and even a request over the limit leaves the person with a link
// that works.
func (u *Users) ForgotPassword(ctx context.Context, origin models.Origin, typed string) error {
	email, err := models.ReadOne("email", typed, models.ParseEmail)
	if err != nil {
		return err
	}
	refusal := u.admitLetter(ctx, origin, email, mail.PasswordReset)
	if refusal != nil && models.KindOf(refusal) != models.Throttled {
		return refusal
	}
	err = u.db.Write(ctx, func(tx *store.Tx) error {
		user, err := FindByEmail(tx.DB, email)
		if errors.Is(err, models.ErrNotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		policy, err := readPolicy(tx.DB)
		if err != nil {
			return err
		}
		if user.Status != models.UserActive || !policy.TakesPassword(user) {
			return nil
		}
		if refusal != nil {
			has, err := hasFreshResetLink(tx, user.ID)
			if err != nil || has {
				return err
			}
		}
		return u.mailResetLink(tx, attempt{origin: origin, email: email, user: user})
	})
	if err != nil {
		return err
	}
	return refusal
}

// hasFreshResetLink reports whether a person has a link with half of its time left.
func hasFreshResetLink(tx *store.Tx, userID int64) (bool, error) {
	// Requests that come at once take turns, so that only the first finds none.
	if err := lockUser(tx, userID); err != nil {
		return false, err
	}
	return store.Exists(tx.Table("password_resets").
		Where("user_id = ? and expires_at > ?", userID, tx.Now.Add(ResetLinkLifetime/2)))
}

func (u *Users) mailResetLink(tx *store.Tx, a attempt) error {
	token := keys.RandomToken()
	link := passwordReset{
		UserID:    a.user.ID,
		Digest:    token.Digest(),
		ExpiresAt: tx.Now.Add(ResetLinkLifetime),
	}
	if err := resetTable.Insert(tx, &link); err != nil {
		return fmt.Errorf("storing a password link: %w", err)
	}
	letter := mail.Letter{
		To:       a.user,
		Template: mail.PasswordReset,
		Values:   map[string]string{"Token": token.RevealText()},
	}
	if err := u.outbox.Send(tx, letter); err != nil {
		return fmt.Errorf("mailing a password link: %w", err)
	}
	return a.record(tx, actionPasswordResetAsked, nil)
}

// ResetLink returns whose password a link resets. Looking does not use it up.
func (u *Users) ResetLink(ctx context.Context, token keys.Secret) (models.User, error) {
	user, err := u.findResetUser(u.db.Session(ctx), token)
	if isRefusal(err) {
		return models.User{}, models.Refuse(models.NotFound, "error.reset_link")
	}
	if err != nil {
		return models.User{}, fmt.Errorf("finding a password link: %w", err)
	}
	return user, nil
}

func (u *Users) findResetUser(db *gorm.DB, token keys.Secret) (models.User, error) {
	query := db.Where("digest = ? and expires_at > ?", token.Digest(), u.db.Now())
	link, err := resetTable.One(query)
	if err != nil {
		return models.User{}, err
	}
	return Find(db, link.UserID)
}

// ResetPassword uses up a link, and returns the token of a new session. The
// link stands in for the password only: a mailbox alone must not open an
// account.
func (u *Users) ResetPassword(
	ctx context.Context,
	origin models.Origin,
	link, chosen keys.Secret,
	code string,
) (keys.Secret, error) {
	user, err := u.ResetLink(ctx, link)
	if err != nil {
		return keys.Secret{}, err
	}
	hash, err := hashChosen(chosen)
	if err != nil {
		return keys.Secret{}, err
	}
	// All of a person's links share one limit, or asking for more would buy
	// more guesses at the code.
	proof := Proof{
		Email:    user.Email,
		Code:     code,
		codeOnly: true,
		source:   fmt.Sprint("password links ", user.ID),
	}
	var token keys.Secret
	err = u.prove(ctx, origin, proof, func(tx *store.Tx, actor models.Actor) error {
		spent, err := resetTable.Delete(tx, tx.Where("digest = ?", link.Digest()))
		if err != nil {
			return fmt.Errorf("using up a password link: %w", err)
		}
		if len(spent) == 0 {
			return errCodeUsed
		}
		token, err = u.setPassword(tx, actor, hash)
		return err
	})
	if errors.Is(err, errSignIn) {
		return keys.Secret{}, models.Refuse(models.Invalid, "error.code").At("code")
	}
	if err != nil {
		return keys.Secret{}, err
	}
	return token, nil
}
