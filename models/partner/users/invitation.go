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

// An invitation carries a TOTP secret, which becomes its user's only when a
// code has confirmed it.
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

// issueLink returns the token of a new link. A user with no id is one of the
// first accounts.
func (u *Users) issueLink(tx *store.Tx, user models.User) (keys.Secret, error) {
	return u.storeInvitation(tx, invitation{UserID: user.ID, Role: user.Role})
}

// storeInvitation gives link a token, a TOTP secret and, if it has none, an
// expiry. It returns the token.
func (u *Users) storeInvitation(tx *store.Tx, link invitation) (keys.Secret, error) {
	token := keys.RandomToken()
	link.Digest = token.Digest()
	if link.ExpiresAt.IsZero() {
		link.ExpiresAt = tx.Now.AddDate(0, 0, InvitationDays)
	}
	if err := invitationTable.Insert(tx, &link); err != nil {
		return keys.Secret{}, fmt.Errorf("storing an invitation: %w", err)
	}
	if err := u.vault.Put(tx, link.totpName(), keys.NewTOTPSecret()); err != nil {
		return keys.Secret{}, fmt.Errorf("storing an invitation's TOTP secret: %w", err)
	}
	return token, nil
}

// invite mails a person a link, in place of every way that they had to sign in.
func (u *Users) invite(tx *store.Tx, by models.Agent, user models.User) error {
	if err := u.revoke(tx, user, models.UserInvited); err != nil {
		return err
	}
	token, err := u.issueLink(tx, user)
	if err != nil {
		return err
	}
	letter := mail.Letter{To: user, Template: mail.Invitation, Values: map[string]string{
		"Token": token.RevealText(),
		"Days":  strconv.Itoa(InvitationDays),
	}}
	if err := u.outbox.Send(tx, letter); err != nil {
		return fmt.Errorf("mailing an invitation: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action:    actionUserInvited,
		Actor:     by,
		Object:    user.Object(),
		PartnerID: user.Seats.Sole(),
		After:     user.Facts(),
	})
}

// InviteAgain mails a new link to someone who has not used theirs. It goes to
// the address that was approved, so it takes one person.
func (u *Users) InviteAgain(ctx context.Context, actor models.Actor, id int64) error {
	return u.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		user, err := FindManageable(tx.DB, actor, id, models.ReinviteStaff, models.ManagePartner)
		if err != nil {
			return err
		}
		if user.Status != models.UserInvited {
			return models.Refuse(models.Conflict, "error.not_invited")
		}
		return u.invite(tx, actor.Agent(), user)
	})
}

// LastInvitation returns the mail with the link that a person has yet to use. It is zero
// if there is none, and for all but staff, since it quotes the mail server.
func (u *Users) LastInvitation(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Mail, error) {
	db := u.db.Session(ctx)
	user, err := findVisible(db, actor, id)
	if err != nil || user.Status != models.UserInvited || actor.Role == models.PartnerUser {
		return models.Mail{}, err
	}
	query := db.Where("recipient = ? and template = ?", user.Email, mail.Invitation)
	last, err := store.One[models.Mail](query.Order("id desc"))
	if errors.Is(err, models.ErrNotFound) {
		return models.Mail{}, nil
	}
	return last, err
}

// Invitation returns what a link shows. Looking does not use it up, so a mail
// scanner cannot.
func (u *Users) Invitation(ctx context.Context, token keys.Secret) (models.Invitation, error) {
	invited, err := u.findInvitee(u.db.Session(ctx), token)
	if err != nil {
		return models.Invitation{}, err
	}
	user := invited.user
	image, err := keys.TOTPQRCode(invited.totp, u.issuer, cmp.Or(user.Email, string(user.Role)))
	if err != nil {
		return models.Invitation{}, fmt.Errorf("drawing an invitation's QR code: %w", err)
	}
	policy, err := readPolicy(u.db.Session(ctx))
	if err != nil {
		return models.Invitation{}, err
	}
	shown := models.Invitation{
		ByDirectory:  !policy.TakesPassword(user),
		NeedsPasskey: u.requiresPasskey(policy, user),
		Role:         user.Role,
		Name:         user.Name,
		Email:        user.Email,
		TOTPSecret:   invited.totp,
		QRCode:       image,
	}
	if invited.applicant != nil {
		shown.Company = invited.applicant.Company
	}
	return shown, nil
}

// invitee is the person whom a link invites.
type invitee struct {
	user      models.User // with no id, if their account is yet to be created
	applicant *Applicant  // nil unless they have asked to apply
	totp      keys.Secret
}

func (i invitee) isFirstAccount() bool { return i.user.ID == 0 && i.applicant == nil }

func (u *Users) findInvitee(db *gorm.DB, token keys.Secret) (invitee, error) {
	query := db.Where("digest = ? and expires_at > ?", token.Digest(), u.db.Now())
	link, err := invitationTable.One(query)
	if isRefusal(err) {
		return invitee{}, errLink
	}
	if err != nil {
		return invitee{}, fmt.Errorf("finding an invitation: %w", err)
	}
	user := models.User{Role: link.Role}
	if link.Applicant != nil {
		user.Name = link.Applicant.Name
		user.Email = link.Applicant.Email
	}
	if link.UserID != 0 {
		user, err = Find(db, link.UserID)
		if err != nil {
			return invitee{}, err
		}
	}
	totp, err := u.vault.Get(db, link.totpName())
	if err != nil {
		return invitee{}, fmt.Errorf("reading an invitation's TOTP secret: %w", err)
	}
	return invitee{user: user, applicant: link.Applicant, totp: totp}, nil
}

// dropInvitations deletes the invitations that query finds, with their secrets.
func (u *Users) dropInvitations(tx *store.Tx, query *gorm.DB) error {
	dropped, err := invitationTable.Delete(tx, query)
	if err != nil {
		return fmt.Errorf("deleting invitations: %w", err)
	}
	names := make([]string, len(dropped))
	for i, link := range dropped {
		names[i] = link.totpName()
	}
	return u.vault.Delete(tx, names...)
}
