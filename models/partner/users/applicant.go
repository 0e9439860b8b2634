package users

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// Applicant is someone who has asked to apply online. They get no account and
// no application until they open their link.
type Applicant struct {
	Name    string `json:"name"`
	Email   string `json:"email"`
	Company string `json:"company"`
}

// InviteApplicant mails a link that confirms an address, or tells its owner
// that they have an account. The visitor is told the same either way, and none
// of their words go into the mail.
func (u *Users) InviteApplicant(
	ctx context.Context,
	origin models.Origin,
	applicant Applicant,
) error {
	if err := u.admitLetter(ctx, origin, applicant.Email, mail.Apply); err != nil {
		return err
	}
	return u.db.Write(ctx, func(tx *store.Tx) error {
		token, err := u.applicantToken(tx, applicant)
		if err != nil {
			return err
		}
		letter := mail.Letter{
			To:       models.User{Email: applicant.Email, Language: origin.Reading},
			Template: mail.Apply,
			Values:   map[string]string{"Token": token, "Days": strconv.Itoa(InvitationDays)},
		}
		if err := u.outbox.Send(tx, letter); err != nil {
			return fmt.Errorf("mailing an applicant: %w", err)
		}
		return audit.Record(tx, models.Event{
			Action: actionApplicationAsked,
			Actor:  models.Actor{Origin: origin}.Agent(),
			After:  models.Facts{"email": applicant.Email, "company_name": applicant.Company},
		})
	})
}

// applicantToken returns the token of a new link, or "" if the applicant's
// address already has an account.
func (u *Users) applicantToken(tx *store.Tx, applicant Applicant) (string, error) {
	err := checkMayApply(tx.DB, applicant.Email)
	if isRefusal(err) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	link := invitation{Role: models.PartnerUser, Applicant: &applicant}
	token, err := u.storeInvitation(tx, link)
	if err != nil {
		return "", err
	}
	return token.RevealText(), nil
}

// checkMayApply refuses an address whose account is in use. A PIC who has lost
// their last seat may apply.
func checkMayApply(db *gorm.DB, email string) error {
	user, err := FindByEmail(db, email)
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return err
	}
	lockedOutPIC := user.Role == models.PartnerUser && user.Status == models.UserDeactivated
	if lockedOutPIC && len(user.Seats) == 0 {
		return nil
	}
	return CheckEmailFree(db, email)
}

func (u *Users) admitApplicant(
	tx *store.Tx,
	origin models.Origin,
	user *models.User,
	company string,
) error {
	if err := checkMayApply(tx.DB, user.Email); err != nil {
		return err
	}
	visitor := models.Actor{Origin: origin}.Agent()
	account, err := u.accountFor(tx, visitor, 0, models.PIC{Name: user.Name, Email: user.Email})
	if err != nil {
		return err
	}
	user.ID = account.ID
	links := tx.Where("applicant->>'email' = ?", user.Email)
	if err := u.dropInvitations(tx, links); err != nil {
		return err
	}
	return u.BeginApplication(tx, models.Actor{User: *user, Origin: origin}, company)
}

// SeatApplicant lets someone fill in the application that they have begun.
// Approval replaces this seat with the dossier's.
func SeatApplicant(tx *store.Tx, applicant models.Actor, partnerID int64) error {
	roles := []models.PICRole{models.ProjectManagerPIC, models.PublicKeyPIC}
	return setSeats(tx, applicant.Agent(), applicant.User, partnerID, roles, "")
}

// engineerRoles is the least that opens a sandbox and reads its log.
var engineerRoles = []models.PICRole{models.IntegrationPIC}

// SeatEngineers makes the engineers in seating.After the people of an
// application, beside whoever began it online. Approval replaces these seats
// with the dossier's.
func (u *Users) SeatEngineers(
	tx *store.Tx,
	by models.Agent,
	applicantID int64,
	seating Seating,
) error {
	engineers := seating.After
	if err := CheckPICs(tx.DB, engineers); err != nil {
		return err
	}
	seated, err := SeatedAt(tx.DB, seating.PartnerID)
	if err != nil {
		return err
	}
	seating.Before = nil
	for _, user := range seated {
		if user.ID == applicantID {
			seating.Before = []models.PIC{
				{Name: user.Name, Email: user.Email, Roles: user.Seats[seating.PartnerID]},
			}
		}
	}
	seating.After = slices.Clone(seating.Before)
	for _, engineer := range engineers {
		at := slices.IndexFunc(seating.After, func(pic models.PIC) bool {
			return pic.Email == engineer.Email
		})
		if at >= 0 { // the applicant's mailbox, whose holder keeps the applicant's roles
			seating.After[at].Name = engineer.Name
			continue
		}
		engineer.Roles = engineerRoles
		seating.After = append(seating.After, engineer)
	}
	return u.reseat(tx, by, seating)
}
