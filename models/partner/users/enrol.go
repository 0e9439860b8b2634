package users

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Enrolment is what a person gets for using up an invitation.
type Enrolment struct {
	Session       keys.Secret
	RecoveryCodes []keys.Secret
}

// Enrol uses up a link: it sets the person's password and second factor, and
// signs them in. The proof's email address counts only for one of the first
// accounts. Name counts for an applicant too: anyone can have asked for their
// link, under any name.
func (u *Users) Enrol(
	ctx context.Context,
	origin models.Origin,
	token keys.Secret,
	name string,
	proof Proof,
) (Enrolment, error) {
	// A dead link is refused before it can cost a password hash, or take the lock.
	if _, err := u.findInvitee(u.db.Session(ctx), token); err != nil {
		return Enrolment{}, err
	}
	hash := keys.HashPassword(proof.Password)

	var enrolment Enrolment
	err := u.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		invited, err := u.findInvitee(tx.DB, token)
		if err != nil {
			return err
		}
		user, factor, err := u.readForm(tx, invited, name, proof)
		if err != nil {
			return err
		}
		switch {
		case invited.applicant != nil:
			err = u.admitApplicant(tx, origin, &user, invited.applicant.Company)
		case invited.isFirstAccount():
			err = u.setUp(tx, &user)
		}
		if err != nil {
			return err
		}
		actor := models.Actor{User: user, Origin: origin}
		enrolment, err = u.activate(tx, actor, hash, factor)
		return err
	})
	if err != nil {
		return Enrolment{}, err
	}
	return enrolment, nil
}

// secondFactor is a TOTP secret that a code has confirmed, or else a passkey.
type secondFactor struct {
	totp    keys.Secret
	step    int64 // of that code
	passkey models.Passkey
}

// readForm returns the user as the enrolment form names them, and the second
// factor that they have chosen.
func (u *Users) readForm(
	tx *store.Tx,
	i invitee,
	name string,
	proof Proof,
) (models.User, secondFactor, error) {
	user := i.user
	var problems models.Problems
	if i.isFirstAccount() {
		user.Name = models.Read(&problems, "name", name, models.ParseName)
		user.Email = models.Read(&problems, "email", proof.Email, models.ParseEmail)
		problems.Add("email", CheckEmailFree(tx.DB, user.Email))
	}
	if i.applicant != nil && name != "" {
		user.Name = models.Read(&problems, "name", name, models.ParseName)
	}
	problems.Add("password", checkNewPassword(proof.Password))
	factor, err := u.readSecondFactor(tx, i, proof.Code)
	problems.Add("code", err)
	if err := problems.Err(); err != nil {
		return models.User{}, secondFactor{}, err
	}
	return user, factor, nil
}

func (u *Users) readSecondFactor(tx *store.Tx, i invitee, code string) (secondFactor, error) {
	if models.IsPasskeyAnswer(code) {
		passkey, err := u.site.Made(challengerOf(tx.DB), code)
		return secondFactor{passkey: passkey}, err
	}
	step, confirmed := keys.CheckTOTP(i.totp, code, tx.Now)
	if !confirmed {
		return secondFactor{}, models.Refuse(models.Invalid, "error.code")
	}
	return secondFactor{totp: i.totp, step: step}, nil
}

func (u *Users) storeCredential(
	tx *store.Tx,
	actor models.Actor,
	hash string,
	factor secondFactor,
) error {
	chosen := credential{UserID: actor.ID, PasswordHash: hash, TOTPDigest: []byte{}}
	if !factor.totp.IsZero() {
		chosen.TOTPStep = factor.step
		chosen.TOTPDigest = factor.totp.Digest()
	}
	if err := credentialTable.Insert(tx, &chosen); err != nil {
		return fmt.Errorf("storing a password: %w", err)
	}
	if factor.totp.IsZero() {
		return storePasskey(tx, actor, factor.passkey, actor.Browser)
	}
	if err := u.vault.Put(tx, totpName(actor.ID), factor.totp); err != nil {
		return fmt.Errorf("storing a second factor: %w", err)
	}
	return nil
}

// activate makes a password and a second factor the actor's only way in, and
// signs them in.
func (u *Users) activate(
	tx *store.Tx,
	actor models.Actor,
	hash string,
	factor secondFactor,
) (Enrolment, error) {
	user := actor.User
	if err := u.revoke(tx, user, models.UserActive); err != nil {
		return Enrolment{}, err
	}
	if err := u.storeCredential(tx, actor, hash, factor); err != nil {
		return Enrolment{}, err
	}
	if err := recordEnrolment(tx, actor); err != nil {
		return Enrolment{}, err
	}
	codes, err := issueRecoveryCodes(tx, user.ID)
	if err != nil {
		return Enrolment{}, err
	}
	token, err := u.startSession(tx, actor)
	if err != nil {
		return Enrolment{}, err
	}
	return Enrolment{Session: token, RecoveryCodes: codes}, nil
}

func recordEnrolment(tx *store.Tx, actor models.Actor) error {
	return audit.Record(tx, models.Event{
		Action:    actionUserEnrolled,
		Actor:     actor.Agent(),
		Object:    actor.Object(),
		PartnerID: actor.Seats.Sole(),
		After:     actor.Facts(),
	})
}
