package users

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// InvitationDays is how long a one-time link works.
const InvitationDays = 3

var errLink = models.Refuse(models.NotFound, "error.link")

// An invitation carries a TOTP secret, which becomes its user's only when a code has confirmed it.
type invitation struct {
	ID        int64
	Digest    []byte
	UserID    int64 `gorm:"default:null"`
	Role      models.Role
	Applicant *Applicant `gorm:"serializer:json"`
	ExpiresAt time.Time
	Seal      string
}

func (i invitation) totpName() string { return fmt.Sprintf("invitation/%d/totp", i.ID) }

// issue returns the token of a new link. A user with no id is one of the first accounts.
func (u *Users) issue(tx *store.Tx, user models.User) (keys.Secret, error) {
	return u.keep(tx, invitation{UserID: user.ID, Role: user.Role})
}

func (u *Users) keep(tx *store.Tx, link invitation) (keys.Secret, error) {
	token := keys.RandomToken()
	link.Digest, link.ExpiresAt = token.Digest(), tx.Now.AddDate(0, 0, InvitationDays)
	if err := invitationTable.Insert(tx, &link); err != nil {
		return keys.Secret{}, err
	}
	return token, u.vault.Put(tx, link.totpName(), keys.NewTOTPSecret())
}

// invite mails a person a link, in place of every way that they had to sign in.
func (u *Users) invite(tx *store.Tx, by models.Agent, user models.User) error {
	if err := u.revoke(tx, user, models.UserInvited); err != nil {
		return err
	}
	token, err := u.issue(tx, user)
	if err != nil {
		return err
	}
	values := map[string]string{"Token": token.RevealText(), "Days": strconv.Itoa(InvitationDays)}
	return errors.Join(
		u.outbox.Send(tx, mail.Letter{To: user, Template: mail.Invitation, Values: values}),
		audit.Record(tx, models.Event{
			Action:    actionUserInvited,
			Actor:     by,
			Object:    user.Object(),
			PartnerID: user.Seats.Sole(),
			After:     user.Facts(),
		}),
	)
}

// InviteAgain mails a new link to someone who has not used theirs. It goes to the address that was approved,
// so it takes one person.
func (u *Users) InviteAgain(ctx context.Context, actor models.Actor, id int64) error {
	return u.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		user, err := Reach(tx.DB, actor, id, models.ReinviteStaff, models.ManagePartner)
		if err != nil {
			return err
		}
		if user.Status != models.UserInvited {
			return models.Refuse(models.Conflict, "error.not_invited")
		}
		return u.invite(tx, actor.Agent(), user)
	})
}

// Invitation returns what a link shows. Looking does not use it up, so a mail scanner cannot.
func (u *Users) Invitation(ctx context.Context, token keys.Secret) (models.Invitation, error) {
	link, user, secret, err := u.follow(u.db.Session(ctx), token)
	if err != nil {
		return models.Invitation{}, err
	}
	image, err := keys.TOTPQRCode(secret, u.issuer, cmp.Or(user.Email, string(user.Role)))
	shown := models.Invitation{
		Role:       user.Role,
		Name:       user.Name,
		Email:      user.Email,
		TOTPSecret: secret,
		QRCode:     image,
	}
	if link.Applicant != nil {
		shown.Company = link.Applicant.Company
	}
	return shown, err
}

func (u *Users) follow(
	db *gorm.DB,
	token keys.Secret,
) (link invitation, user models.User, totp keys.Secret, err error) {
	link, err = invitationTable.One(
		db.Where("digest = ? and expires_at > ?", token.Digest(), u.db.Now()),
	)
	if err != nil && models.KindOf(err) != models.Internal {
		err = errLink
	}
	user.Role = link.Role
	if link.Applicant != nil {
		user.Name, user.Email = link.Applicant.Name, link.Applicant.Email
	}
	if err == nil && link.UserID != 0 {
		user, err = Find(db, link.UserID)
	}
	if err == nil {
		totp, err = u.vault.Get(db, link.totpName())
	}
	return link, user, totp, err
}

// Enrolment is what a person gets for using up an invitation.
type Enrolment struct {
	Session       keys.Secret
	RecoveryCodes []keys.Secret
}

// Enrol uses up a link: it sets the person's password and second factor, and signs them in.
// The proof's email address counts only for one of the first accounts. Name counts for an applicant too:
// anyone can have asked for their link, under any name.
func (u *Users) Enrol(
	ctx context.Context,
	origin models.Origin,
	token keys.Secret,
	name string,
	proof Proof,
) (enrolment Enrolment, err error) {
	// A dead link is refused before it can cost a password hash, or a turn at the lock.
	if _, _, _, err := u.follow(u.db.Session(ctx), token); err != nil {
		return Enrolment{}, err
	}
	hash := keys.HashPassword(proof.Password)
	err = u.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		link, user, totp, err := u.follow(tx.DB, token)
		if err != nil {
			return err
		}
		var problems models.Problems
		if link.UserID == 0 && link.Applicant == nil {
			user.Name = models.Read(&problems, "name", name, models.ParseName)
			user.Email = models.Read(&problems, "email", proof.Email, models.ParseEmail)
			problems.Add("email", CheckEmailFree(tx.DB, user.Email))
		}
		if link.Applicant != nil && name != "" {
			user.Name = models.Read(&problems, "name", name, models.ParseName)
		}
		problems.Add("password", models.CheckNewPassword(proof.Password))
		step, confirmed := keys.CheckTOTP(totp, proof.Code, tx.Now)
		if !confirmed {
			problems.Add("code", models.Refuse(models.Invalid, "error.code"))
		}
		if err := problems.Err(); err != nil {
			return err
		}

		switch {
		case link.Applicant != nil:
			err = u.admitApplicant(tx, origin, &user, link.Applicant.Company)
		case link.UserID == 0:
			err = u.setUp(tx, &user)
		}
		if err != nil {
			return err
		}
		actor := models.Actor{User: user, Origin: origin}
		err = errors.Join(
			u.revoke(tx, user, models.UserActive),
			credentialTable.Insert(
				tx,
				&credential{
					UserID:       user.ID,
					PasswordHash: hash,
					TOTPStep:     step,
					TOTPDigest:   totp.Digest(),
				},
			),
			u.vault.Put(tx, totpName(user.ID), totp),
			audit.Record(tx, models.Event{
				Action:    actionUserEnrolled,
				Actor:     actor.Agent(),
				Object:    user.Object(),
				PartnerID: user.Seats.Sole(),
				After:     user.Facts(),
			}),
		)
		if err == nil {
			enrolment.RecoveryCodes, err = issueRecoveryCodes(tx, user.ID)
		}
		if err == nil {
			enrolment.Session, err = startSession(tx, actor)
		}
		return err
	})
	return enrolment, err
}

// revoke takes away every password, second factor, session and link that a person has, and leaves them in status.
func (u *Users) revoke(tx *store.Tx, user models.User, status models.UserStatus) error {
	return errors.Join(
		credentialTable.Clear(tx, tx.Where("user_id = ?", user.ID)),
		recoveryTable.Clear(tx, tx.Where("user_id = ?", user.ID)),
		resetTable.Clear(tx, tx.Where("user_id = ?", user.ID)),
		userTable.Edit(tx, user.ID, func(stored *models.User) { stored.Status = status }),
		u.vault.Delete(tx, totpName(user.ID)),
		endAccess(tx, user.ID),
		dropPasses(tx, user.ID),
		u.dropInvitations(tx, "user_id = ?", user.ID),
	)
}

func (u *Users) dropInvitations(tx *store.Tx, condition string, value any) error {
	dropped, err := invitationTable.Delete(tx, tx.Where(condition, value))
	if err != nil {
		return err
	}
	names := make([]string, len(dropped))
	for i, link := range dropped {
		names[i] = link.totpName()
	}
	return u.vault.Delete(tx, names...)
}
