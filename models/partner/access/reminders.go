package access

import (
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// reminderDays is how long before a key's end its holders get each reminder.
var reminderDays = []int{30, 7, 1}

func (a *Access) remindOfEnds(tx *store.Tx) error {
	query := withClients(tx.DB, tx.Now).
		Where("ended_at is null and p.status in ?", models.InBusiness).
		Where(endsAt+" < ?", tx.Now.AddDate(0, 0, reminderDays[0]))
	ending, err := store.All[models.Credential](query)
	if err != nil {
		return fmt.Errorf("listing the credentials that end soon: %w", err)
	}
	for _, c := range ending {
		if err := a.remindOfEnd(tx, c); err != nil {
			return err
		}
	}
	return nil
}

func (a *Access) remindOfEnd(tx *store.Tx, c models.Credential) error {
	at, why := c.End()
	leftBehind := why == models.Replaced && !c.InUseAt(tx.Now)
	justIssued := why == models.Uncollected && at.After(tx.Now.AddDate(0, 0, reminderDays[1]))
	if leftBehind || justIssued {
		return nil
	}
	due, err := ClaimReminder(tx, "credential/"+c.Object().ID, at)
	if err != nil {
		return err
	}
	if !due {
		return nil
	}
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	return a.notifyKeyHolders(tx, partner, mail.CredentialEnding, map[string]string{
		"Kind":        string(c.Kind),
		"Fingerprint": c.Short(),
		"ClientID":    c.ClientPublicID,
		"Time":        models.Moment(at),
		"Ending":      string(why),
	})
}

func (a *Access) remindOfPGPKeys(tx *store.Tx) error {
	expiring, err := store.All[models.Partner](expiringPGPKeys(tx.DB, tx.Now))
	if err != nil {
		return fmt.Errorf("listing the PGP keys that expire soon: %w", err)
	}
	officers, err := users.StaffIn(tx.DB, models.Officer)
	if err != nil {
		return err
	}
	for _, partner := range expiring {
		if err := a.remindOfPGPKey(tx, partner, officers); err != nil {
			return err
		}
	}
	return nil
}

func (a *Access) remindOfPGPKey(
	tx *store.Tx,
	partner models.Partner,
	officers []models.User,
) error {
	key := partner.Dossier.PGPKey
	due, err := ClaimReminder(tx, "pgp/"+partner.Object().ID, key.Expires)
	if err != nil {
		return err
	}
	if !due {
		return nil
	}
	values := map[string]string{
		"Fingerprint": key.Fingerprint,
		"Time":        models.Moment(key.Expires),
	}
	err = a.outbox.SendAbout(tx, partner, officers, mail.PGPKeyExpiring, values)
	if err != nil {
		return err
	}
	return a.notifyKeyHolders(tx, partner, mail.PGPKeyExpiring, values)
}

// ClaimReminder reports whether a reminder of subject's end is due. It says so once
// for each of reminderDays.
func ClaimReminder(tx *store.Tx, subject string, ends time.Time) (bool, error) {
	stage := 0
	for _, days := range reminderDays {
		if !ends.After(tx.Now.AddDate(0, 0, days)) {
			stage++
		}
	}
	if stage == 0 {
		return false, nil
	}
	name := fmt.Sprintf("%s/%d/%d", subject, ends.Unix(), stage)
	claimed := tx.Exec(`insert into reminders values (?) on conflict do nothing`, name)
	if claimed.Error != nil {
		return false, fmt.Errorf("recording a reminder: %w", claimed.Error)
	}
	return claimed.RowsAffected > 0, nil
}

// notifyKeyHolders mails the PICs who look after a partner's keys, or its programs.
func (a *Access) notifyKeyHolders(
	tx *store.Tx,
	partner models.Partner,
	template string,
	values map[string]string,
) error {
	people, err := users.SeatedAt(tx.DB, partner.ID)
	if err != nil {
		return err
	}
	holders := slices.DeleteFunc(people, func(person models.User) bool {
		actor := models.Actor{User: person}
		return !actor.CanFor(models.EndCredential, partner.ID) &&
			!actor.CanFor(models.UseSandbox, partner.ID)
	})
	return a.outbox.SendAbout(tx, partner, holders, template, values)
}
