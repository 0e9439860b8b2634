package users

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/mail"
)

// Applicant is someone who has asked to apply online. They get no account and no application until they open their link.
type Applicant struct {
	Name    string `json:"name"`
	Email   string `json:"email"`
	Company string `json:"company"`
}

// InviteApplicant mails a link that confirms an address, or tells its owner that they have an account.
// The visitor is told the same either way, and none of their words go into the mail.
func (u *Users) InviteApplicant(ctx context.Context, origin models.Origin, applicant Applicant) error {
	if err := u.admitLetter(ctx, origin, applicant.Email); err != nil {
		return err
	}
	return u.db.Write(ctx, func(tx *store.Tx) error {
		letter := mail.Letter{To: models.User{Email: applicant.Email, Language: origin.Reading}, Template: mail.Apply, Values: map[string]string{"Token": "", "Days": strconv.Itoa(InvitationDays)}}
		switch _, err := formerPIC(tx.DB, applicant.Email); {
		case err == nil:
			token, err := u.keep(tx, invitation{Role: models.PartnerUser, Applicant: &applicant})
			if err != nil {
				return err
			}
			letter.Values["Token"] = token.RevealText()
		case models.KindOf(err) == models.Internal:
			return err
		}
		return errors.Join(u.outbox.Send(tx, letter), audit.Record(tx, models.Event{
			Action: models.ApplicationAsked, Actor: models.Actor{Origin: origin}.Agent(), After: models.Facts{"email": applicant.Email, "company_name": applicant.Company},
		}))
	})
}

// formerPIC returns the id of the account that an applicant takes over, which has lost its last seat, or zero for a new one.
// It refuses an address whose account is in use.
func formerPIC(db *gorm.DB, email string) (int64, error) {
	user, err := FindByEmail(db, email)
	if err == nil && user.Role == models.PartnerUser && user.Status == models.UserDeactivated && len(user.Seats) == 0 {
		return user.ID, nil
	}
	return 0, CheckEmailFree(db, email)
}

func (u *Users) admitApplicant(tx *store.Tx, origin models.Origin, user *models.User, company string) (err error) {
	switch user.ID, err = formerPIC(tx.DB, user.Email); {
	case err != nil:
	case user.ID == 0:
		err = userTable.Insert(tx, user)
	default:
		err = rename(tx, *user)
	}
	if err != nil {
		return err
	}
	if err := u.dropInvitations(tx, "applicant->>'email' = ?", user.Email); err != nil {
		return err
	}
	return u.BeginApplication(tx, models.Actor{User: *user, Origin: origin}, company)
}

// SeatApplicant lets someone fill in the application that they have begun. Approval replaces this seat with the dossier's.
func SeatApplicant(tx *store.Tx, applicant models.Actor, partnerID int64) error {
	return setSeats(tx, applicant.Agent(), applicant.User, partnerID, []models.PICRole{models.ProjectManagerPIC, models.PublicKeyPIC}, "")
}

// engineerRoles is the least that opens a sandbox and reads its log.
var engineerRoles = []models.PICRole{models.IntegrationPIC}

// SeatEngineers makes engineers the people of an application, beside whoever began it online. Approval replaces these seats with the dossier's.
func (u *Users) SeatEngineers(tx *store.Tx, by models.Agent, application models.Partner, engineers []models.PIC) error {
	seated, err := SeatedAt(tx.DB, application.ID)
	if err := errors.Join(err, CheckPICs(tx.DB, engineers)); err != nil {
		return err
	}
	var applicant []models.PIC
	for _, user := range seated {
		if user.ID == application.ApplicantID {
			applicant = append(applicant, models.PIC{Name: user.Name, Email: user.Email, Roles: user.Seats[application.ID]})
		}
	}
	pics := slices.Clone(applicant)
	for _, engineer := range engineers {
		if !slices.ContainsFunc(pics, func(pic models.PIC) bool { return pic.Email == engineer.Email }) {
			engineer.Roles = engineerRoles
			pics = append(pics, engineer)
		}
	}
	return u.reseat(tx, by, application.ID, applicant, pics)
}
