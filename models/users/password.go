package users

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/mail"
)

// ResetLinkLifetime is how long a link for a forgotten password works.
const ResetLinkLifetime = time.Hour

// ChangePassword ends all of the actor's sessions, and returns the token of a new one.
func (u *Users) ChangePassword(ctx context.Context, actor models.Actor, current keys.Secret, code string, chosen keys.Secret) (token keys.Secret, err error) {
	hash, err := hashChosen(chosen)
	if err != nil {
		return keys.Secret{}, err
	}
	err = u.proveAgain(ctx, actor, current, code, func(tx *store.Tx, actor models.Actor) error {
		token, err = setPassword(tx, actor, hash)
		return err
	})
	return token, err
}

func hashChosen(chosen keys.Secret) (string, error) {
	var problems models.Problems
	if problems.Add("new_password", models.CheckNewPassword(chosen)); len(problems) > 0 {
		return "", problems.Err()
	}
	return keys.HashPassword(chosen), nil
}

func setPassword(tx *store.Tx, actor models.Actor, hash string) (keys.Secret, error) {
	err := errors.Join(
		tx.Run(`update credentials set password_hash = $1 where user_id = $2`, hash, actor.ID),
		tx.Run(`delete from password_resets where user_id = $1`, actor.ID),
		endSessions(tx, actor.ID),
		recordOwn(tx, actor, models.PasswordChanged),
	)
	if err != nil {
		return keys.Secret{}, err
	}
	return startSession(tx, actor)
}

// ForgotPassword mails a link to an address that has an account. It answers the same for one that has none.
func (u *Users) ForgotPassword(ctx context.Context, origin models.Origin, typed string) error {
	var problems models.Problems
	email := models.Read(&problems, "email", typed, models.ParseEmail)
	if err := problems.Err(); err != nil {
		return err
	}
	if err := u.admitLetter(ctx, origin, email); err != nil {
		return err
	}
	return u.db.Write(ctx, func(tx *store.Tx) error {
		user, err := FindByEmail(tx.DB, email)
		if errors.Is(err, models.ErrNotFound) || err == nil && user.Status != models.UserActive {
			return nil
		}
		if err != nil {
			return err
		}
		token := keys.RandomToken()
		return errors.Join(
			tx.Run(`insert into password_resets values ($1, $2, $3) on conflict (user_id) do update set digest = $2, expires_at = $3`,
				user.ID, token.Digest(), tx.Now.Add(ResetLinkLifetime)),
			u.outbox.Send(tx, mail.Letter{To: user, Template: mail.PasswordReset, Values: map[string]string{"Token": token.RevealText()}}),
			attempt{origin, email, user}.record(tx, models.PasswordResetAsked, nil),
		)
	})
}

// ResetLink returns whose password a link resets. Looking does not use it up.
func (u *Users) ResetLink(ctx context.Context, token keys.Secret) (models.User, error) {
	user, err := findBy(u.db.Read(ctx).Where("id in (select user_id from password_resets where expires_at > ?)", u.db.Now()),
		"id = (select user_id from password_resets where digest = ?)", token.Digest())
	if errors.Is(err, models.ErrNotFound) {
		err = models.Refuse(models.NotFound, "error.reset_link")
	}
	return user, err
}

// ResetPassword uses up a link, and returns the token of a new session. The link stands in for the password only:
// a mailbox alone must not open an account.
func (u *Users) ResetPassword(ctx context.Context, origin models.Origin, link, chosen keys.Secret, code string) (token keys.Secret, err error) {
	user, err := u.ResetLink(ctx, link)
	if err != nil {
		return keys.Secret{}, err
	}
	hash, err := hashChosen(chosen)
	if err != nil {
		return keys.Secret{}, err
	}
	err = u.prove(ctx, origin, Proof{Email: user.Email, Code: code, codeOnly: true}, func(tx *store.Tx, actor models.Actor) error {
		if spent := tx.Exec(`delete from password_resets where digest = ?`, link.Digest()); spent.Error != nil || spent.RowsAffected == 0 {
			return errors.Join(spent.Error, errCodeUsed)
		}
		token, err = setPassword(tx, actor, hash)
		return err
	})
	if errors.Is(err, errSignIn) {
		err = models.Refuse(models.Invalid, "error.code").At("code")
	}
	return token, err
}
