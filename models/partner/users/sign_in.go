package users

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// errSignIn is all that a visitor learns. Which of the causes below it was goes to the audit log.
var errSignIn = models.Refuse(models.Unauthenticated, "error.sign_in")

var (
	errNoAccount = models.Refuse(models.Unauthenticated, "cause.no_account")
	errPassword  = models.Refuse(models.Unauthenticated, "cause.password")
	errExpired   = models.Refuse(models.Unauthenticated, "cause.expired")
	errAddress   = models.Refuse(models.Unauthenticated, "cause.address")
	errCode      = models.Refuse(models.Unauthenticated, "cause.code")
	errCodeUsed  = models.Refuse(models.Unauthenticated, "cause.code_used")
)

// Proof is what a person gives to sign in.
type Proof struct {
	Email    string
	Password keys.Secret
	Code     string // from their authenticator, or a recovery code

	// Either pass, if it is this account's, gives the attempt limits of its own.
	MailedPass, BrowserPass keys.Secret

	codeOnly bool   // a mailed link, or a session, has stood in for the password
	source   string // names that link or session, which has limits of its own too
}

type credential struct {
	UserID       int64
	PasswordHash string
	TOTPStep     int64  `gorm:"column:totp_step"`
	TOTPDigest   []byte `gorm:"column:totp_digest"`
	Seal         string
}

func totpName(userID int64) string { return fmt.Sprintf("user/%d/totp", userID) }

// SignIn starts a session, and returns its token.
func (u *Users) SignIn(
	ctx context.Context,
	origin models.Origin,
	proof Proof,
) (token keys.Secret, err error) {
	err = u.prove(ctx, origin, proof, func(tx *store.Tx, actor models.Actor) error {
		token, err = startSession(tx, actor)
		return err
	})
	return token, err
}

// proveAgain is prove for someone who has signed in, and is about to change how they do.
func (u *Users) proveAgain(
	ctx context.Context,
	actor models.Actor,
	password keys.Secret,
	code string,
	proven func(*store.Tx, models.Actor) error,
) error {
	if err := actor.Require(models.UseConsole); err != nil {
		return err
	}
	proof := Proof{Email: actor.Email, Password: password, Code: code, source: sessionSource(actor)}
	err := u.prove(ctx, actor.Origin, proof, proven)
	if errors.Is(err, errSignIn) {
		return models.Refuse(models.Invalid, "error.password_or_code")
	}
	return err
}

func sessionSource(actor models.Actor) string {
	return fmt.Sprintf("session %d %x", actor.ID, actor.Session)
}

// WithFreshCode runs proven in the transaction that uses up a code from the actor's authenticator. A wrong one counts as a failed sign-in.
func (u *Users) WithFreshCode(
	ctx context.Context,
	actor models.Actor,
	code string,
	proven func(*store.Tx) error,
) error {
	wrong := models.Refuse(models.Invalid, "error.fresh_code").At("code")
	if recoveryDigest(code) != nil {
		return wrong
	}
	var failure error // kept apart, or it would pass for a wrong code
	proof := Proof{Email: actor.Email, Code: code, codeOnly: true, source: sessionSource(actor)}
	err := u.prove(ctx, actor.Origin, proof, func(tx *store.Tx, _ models.Actor) error {
		if failure = proven(tx); failure != nil {
			return errors.New("rolled back")
		}
		return nil
	})
	if errors.Is(err, errSignIn) {
		return wrong
	}
	return cmp.Or(failure, err)
}

// prove checks a password and a code, then runs proven in the transaction that uses up the code.
func (u *Users) prove(
	ctx context.Context,
	origin models.Origin,
	proof Proof,
	proven func(*store.Tx, models.Actor) error,
) error {
	email, err := models.ParseEmail(proof.Email)
	var problems models.Problems
	problems.Add("email", err)
	if err := problems.Err(); err != nil {
		return err
	}
	user, err := FindByEmail(u.db.Session(ctx), email)
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return err
	}
	attempt := attempt{origin: origin, email: email, user: user}
	attempt.counters, err = u.countersFor(u.db.Session(ctx), attempt, proof)
	if err != nil {
		return err
	}
	last, err := u.admit(ctx, attempt)
	if err != nil {
		return err
	}

	matched, err := u.match(ctx, user, proof)
	if err == nil && !u.mayBeAt(user, origin) {
		err = errAddress
	}
	if err == nil {
		err = u.db.Write(ctx, func(tx *store.Tx) error {
			actor := models.Actor{User: user, Origin: origin}
			if err := spend(tx, actor, matched, proof.Code); err != nil {
				return err
			}
			return errors.Join(attempt.forgive(tx), proven(tx, actor))
		})
	}
	if cause, refused := errors.AsType[*models.Error](
		err,
	); refused &&
		models.KindOf(err) != models.Internal {
		err = u.db.Write(ctx, func(tx *store.Tx) error {
			facts := models.Facts{
				"cause": strings.Replace(cause.Key, models.ErrTampered.Key, "cause.tampered", 1),
			}
			if err := attempt.record(tx, models.SignInRefused, facts); err != nil || !last {
				return err
			}
			return u.warn(tx, attempt)
		})
		if err == nil {
			return errSignIn
		}
	}
	return err
}

// spend uses up a code. Naming the hash refuses a password that was changed, or taken away, while it was being checked.
func spend(tx *store.Tx, actor models.Actor, matched credential, code string) error {
	recovery := recoveryDigest(code)
	var spent bool
	err := credentialTable.Update(tx, tx.Where("user_id = ?", actor.ID), func(c *credential) {
		if spent = c.PasswordHash == matched.PasswordHash &&
			(recovery != nil || c.TOTPStep < matched.TOTPStep); spent {
			c.TOTPStep = max(c.TOTPStep, matched.TOTPStep)
		}
	})
	switch {
	case err == nil && !spent:
		return errCodeUsed
	case err == nil && recovery != nil:
		return spendRecoveryCode(tx, actor, recovery)
	}
	return err
}

// match returns the user's credential, with the step of the code that was given.
func (u *Users) match(ctx context.Context, user models.User, proof Proof) (credential, error) {
	stored, err := credentialTable.One(u.db.Session(ctx).Where("user_id = ?", user.ID))
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return credential{}, err
	}
	// With no account the check takes as long, so that time does not tell which accounts exist.
	if !proof.codeOnly && !keys.CheckPassword(stored.PasswordHash, proof.Password) {
		if stored.UserID == 0 {
			return credential{}, errNoAccount
		}
		return credential{}, errPassword
	}
	if user.Status != models.UserActive || stored.UserID != user.ID {
		return credential{}, errExpired
	}
	if recoveryDigest(proof.Code) != nil {
		return stored, nil // spending it checks it
	}
	secret, err := u.vault.Get(u.db.Session(ctx), totpName(user.ID))
	if err != nil {
		return credential{}, err
	}
	if !bytes.Equal(secret.Digest(), stored.TOTPDigest) {
		u.db.ReportTampering(
			models.NewFault(models.FaultRowForged, "secrets/"+totpName(user.ID), ""),
		)
		return credential{}, models.ErrTampered
	}
	var ok bool
	if stored.TOTPStep, ok = keys.CheckTOTP(secret, proof.Code, u.db.Now()); !ok {
		return credential{}, errCode
	}
	return stored, nil
}
