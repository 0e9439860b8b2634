package users

import (
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// NotifyPartnerStatus mails those of a partner's people who have accounts that it now has
// that status. Newcomers learn it from their invitation.
func (u *Users) NotifyPartnerStatus(
	tx *store.Tx,
	partner models.Partner,
	status models.PartnerStatus,
) error {
	people, err := SeatedAt(tx.DB, partner.ID)
	if err != nil {
		return err
	}
	people = slices.DeleteFunc(people, func(person models.User) bool {
		return person.Status != models.UserActive
	})
	values := map[string]string{"Status": string(status)}
	return u.outbox.SendAbout(tx, partner, people, mail.PartnerStatus, values)
}

// NotifyPICs mails those of a partner's people who have a permission there.
func (u *Users) NotifyPICs(
	tx *store.Tx,
	partner models.Partner,
	permission models.Permission,
	template string,
	values map[string]string,
) error {
	people, err := SeatedAt(tx.DB, partner.ID)
	if err != nil {
		return err
	}
	people = slices.DeleteFunc(people, func(person models.User) bool {
		return !models.Actor{User: person}.CanFor(permission, partner.ID)
	})
	return u.outbox.SendAbout(tx, partner, people, template, values)
}

// NotifyStaff mails the members of staff who have a permission.
func (u *Users) NotifyStaff(
	tx *store.Tx,
	permission models.Permission,
	template string,
	values map[string]string,
) error {
	roles, _ := permission.Holders()
	_, err := u.MailRoles(tx, roles, mail.Letter{Template: template, Values: values})
	return err
}

// MailRoles sends a letter to each member of staff in those roles, and
// returns their addresses.
func (u *Users) MailRoles(
	tx *store.Tx,
	roles []models.Role,
	letter mail.Letter,
) ([]string, error) {
	staff, err := StaffIn(tx.DB, roles...)
	if err != nil {
		return nil, err
	}
	var addresses []string
	for _, person := range staff {
		letter.To = person
		if err := u.outbox.Send(tx, letter); err != nil {
			return nil, err
		}
		addresses = append(addresses, person.Email)
	}
	return addresses, nil
}

// notifyOfSeat tells someone who has an account that their roles at a partner begin,
// change or end. User has the seats from before.
func (u *Users) notifyOfSeat(
	tx *store.Tx,
	user models.User,
	partnerID int64,
	template string,
) error {
	query := tx.Select("id, name, version, applicant_id").Where("id = ?", partnerID)
	partner, err := store.One[models.Partner](query)
	if err != nil {
		return fmt.Errorf("finding a seat's partner: %w", err)
	}
	return u.outbox.SendAbout(tx, partner, []models.User{user}, template, map[string]string{
		"WasSeated": models.YesNo(len(user.Seats[partnerID]) > 0),
		"OnlySeat":  models.YesNo(user.Seats.Sole() == partnerID),
		"Applied":   models.YesNo(partner.Version == 1 && partner.ApplicantID == user.ID),
	})
}
