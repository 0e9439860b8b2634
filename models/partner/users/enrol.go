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
		user, step, err := invited.readForm(tx, name, proof)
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
		enrolment, err = u.activate(tx, actor, invited.totp, credential{
			UserID:       user.ID,
			PasswordHash: hash,
			TOTPStep:     step,
			TOTPDigest:   invited.totp.Digest(),
		})
		return err
	})
	if err != nil {
		return Enrolment{}, err
	}
	return enrolment, nil
}

// readForm returns the user as the enrolment form names them, and the TOTP
// step of the code that they gave.
func (i invitee) readForm(tx *store.Tx, name string, proof Proof) (models.User, int64, error) {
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
	step, confirmed := keys.CheckTOTP(i.totp, proof.Code, tx.Now)
	if !confirmed {
		problems.Add("code", models.Refuse(models.Invalid, "error.code"))
	}
	if err := problems.Err(); err != nil {
		return models.User{}, 0, err
	}
	return user, step, nil
}

// activate makes chosen and totp the actor's only way in, and signs them in.
func (u *Users) activate(
	tx *store.Tx,
	actor models.Actor,
	totp keys.Secret,
	chosen credential,
) (Enrolment, error) {
	user := actor.User
	if err := u.revoke(tx, user, models.UserActive); err != nil {
		return Enrolment{}, err
	}
	if err := credentialTable.Insert(tx, &chosen); err != nil {
		return Enrolment{}, fmt.Errorf("storing a password: %w", err)
	}
	if err := u.vault.Put(tx, totpName(user.ID), totp); err != nil {
		return Enrolment{}, fmt.Errorf("storing a second factor: %w", err)
	}
	err := audit.Record(tx, models.Event{
		Action:    actionUserEnrolled,
		Actor:     actor.Agent(),
		Object:    user.Object(),
		PartnerID: user.Seats.Sole(),
		After:     user.Facts(),
	})
	if err != nil {
		return Enrolment{}, err
	}
	codes, err := issueRecoveryCodes(tx, user.ID)
	if err != nil {
		return Enrolment{}, err
	}
	token, err := startSession(tx, actor)
	if err != nil {
		return Enrolment{}, err
	}
	return Enrolment{Session: token, RecoveryCodes: codes}, nil
}
