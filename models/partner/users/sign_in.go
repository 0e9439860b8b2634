package users

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// errSignIn is all that a visitor learns. Which of the causes below it was goes
// to the audit log.
var errSignIn = models.Refuse(models.Unauthenticated, "error.sign_in")

var (
	errNoAccount = models.Refuse(models.Unauthenticated, "cause.no_account")
	errPassword  = models.Refuse(models.Unauthenticated, "cause.password")
	errExpired   = models.Refuse(models.Unauthenticated, "cause.expired")
	errAddress   = models.Refuse(models.Unauthenticated, "cause.address")
	errCode      = models.Refuse(models.Unauthenticated, "cause.code")
	errCodeUsed  = models.Refuse(models.Unauthenticated, "cause.code_used")
	errPasskey   = models.Refuse(models.Unauthenticated, "cause.passkey")
	errTOTPOff   = models.Refuse(models.Unauthenticated, "cause.totp_off")
)

var errPasswordsOff = models.Refuse(models.Conflict, "error.passwords_off")

// Proof is what a person gives to sign in.
type Proof struct {
	Email    string
	Password keys.Secret
	Code     string // from their authenticator, a recovery code, or a passkey's answer

	// Either pass, if it is this account's, gives the attempt limits of its own.
	MailedPass, BrowserPass keys.Secret

	codeOnly bool   // a mailed link, or a session, has stood in for the password
	source   string // names that link or session, which has limits of its own too
}

// MustBindError answers a right password of someone who is now to sign in at the
// directory. Link is the token of the page on which they bind their account.
type MustBindError struct{ Link keys.Secret }

func (*MustBindError) Error() string { return "the account must be bound to the directory" }

// SignIn starts a session, and returns its token.
func (u *Users) SignIn(
	ctx context.Context,
	origin models.Origin,
	proof Proof,
) (keys.Secret, error) {
	var token, link keys.Secret
	err := u.prove(ctx, origin, proof, func(tx *store.Tx, actor models.Actor) (err error) {
		token, err = u.startSession(tx, actor)
		if errors.Is(err, errPasswordsOff) {
			link, err = u.beginBinding(tx, actor)
		}
		return err
	})
	if err == nil && !link.IsZero() {
		return keys.Secret{}, &MustBindError{Link: link}
	}
	return token, err
}

// proveAgain is prove for someone who has signed in, and is about to change how
// they do.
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

// WithFreshCode runs proven in the transaction that uses up a code from the
// actor's authenticator, or a passkey's answer. A wrong one counts as a failed sign-in.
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
		failure = proven(tx)
		if failure != nil {
			return errors.New("rolled back")
		}
		return nil
	})
	if errors.Is(err, errSignIn) {
		return wrong
	}
	if failure != nil {
		return failure
	}
	return err
}

// prove checks a password and a code, then runs proven in the transaction that
// uses up the code.
func (u *Users) prove(
	ctx context.Context,
	origin models.Origin,
	proof Proof,
	proven func(*store.Tx, models.Actor) error,
) error {
	a, err := u.newAttempt(ctx, origin, proof)
	if err != nil {
		return err
	}
	last, err := u.admit(ctx, a)
	if err != nil {
		return err
	}
	err = u.authenticate(ctx, a, proof, proven)
	if !isRefusal(err) {
		return err
	}
	// The attempt has been rolled back, so its refusal needs a transaction of
	// its own.
	cause := models.Refusals(err)[0]
	if err := u.recordRefusal(ctx, a, cause, last); err != nil {
		return err
	}
	return errSignIn
}

// isRefusal reports whether err is an error, and no part of it is internal.
func isRefusal(err error) bool {
	return err != nil && models.KindOf(err) != models.Internal
}

// newAttempt finds the account that a proof names, if there is one, and the
// counters that the attempt counts against.
func (u *Users) newAttempt(
	ctx context.Context,
	origin models.Origin,
	proof Proof,
) (attempt, error) {
	email, err := models.ReadOne("email", proof.Email, models.ParseEmail)
	if err != nil {
		return attempt{}, err
	}
	user, err := FindByEmail(u.db.Session(ctx), email)
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return attempt{}, err
	}
	a := attempt{origin: origin, email: email, user: user}
	a.counters, err = u.countersFor(u.db.Session(ctx), a, proof)
	if err != nil {
		return attempt{}, err
	}
	return a, nil
}

// authenticate is prove for an attempt that has been counted. Its refusals
// name their cause, so they are not for the visitor.
func (u *Users) authenticate(
	ctx context.Context,
	a attempt,
	proof Proof,
	proven func(*store.Tx, models.Actor) error,
) error {
	proved, err := u.match(ctx, a.user, proof)
	if err != nil {
		return err
	}
	if !u.mayBeAt(a.user, a.origin) {
		return errAddress
	}
	return u.db.Write(ctx, func(tx *store.Tx) error {
		actor := models.Actor{User: a.user, Origin: a.origin}
		if err := spend(tx, actor, proved, proof.Code); err != nil {
			return err
		}
		if err := a.forgive(tx); err != nil {
			return err
		}
		return proven(tx, actor)
	})
}

// recordRefusal audits why an attempt was refused. If it was the last that a
// limit allows, the account's owner is warned.
func (u *Users) recordRefusal(
	ctx context.Context,
	a attempt,
	cause *models.Error,
	last bool,
) error {
	key := strings.Replace(cause.Key, models.ErrTampered.Key, "cause.tampered", 1)
	return u.db.Write(ctx, func(tx *store.Tx) error {
		if err := a.record(tx, models.SignInRefused, models.Facts{"cause": key}); err != nil {
			return err
		}
		if !last {
			return nil
		}
		return u.warn(tx, a)
	})
}
