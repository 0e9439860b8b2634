package onboarding

import (
	"fmt"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// chaseMoved reminds moved-in partners of their last day as it nears, and tells the
// supervisors of those that have let it pass.
func (o *Onboarding) chaseMoved(tx *store.Tx) error {
	var ids []int64
	err := tx.Table("partners").
		Where("complete_by between '1' and ?", horizon(tx.Now, reminderDays[0])).
		Where("status in ?", models.InBusiness).
		Order("id").
		Pluck("id", &ids).Error
	if err != nil {
		return fmt.Errorf("listing the partners whose papers fall due: %w", err)
	}
	overdue := 0
	for _, id := range ids {
		partner, err := partners.Find(tx.DB, id)
		if err != nil {
			return err
		}
		chased, err := o.chase(tx, partner)
		if err != nil {
			return err
		}
		if chased && partner.Overdue(tx.Now) {
			overdue++
		}
	}
	if overdue == 0 {
		return nil
	}
	values := map[string]string{"Count": strconv.Itoa(overdue)}
	return o.users.NotifyStaff(tx, models.SuspendPartner, mail.PapersOverdue, values)
}

// chase mails a partner's PICs if a reminder is due, and reports whether one was.
func (o *Onboarding) chase(tx *store.Tx, partner models.Partner) (bool, error) {
	day, err := models.ParseDay(partner.CompleteBy)
	if err != nil {
		return false, fmt.Errorf("reading the partner's last day: %w", err)
	}
	subject := "papers/" + partner.Object().ID
	values := map[string]string{"Day": partner.CompleteBy, "Overdue": ""}
	if partner.Overdue(tx.Now) {
		subject += "/overdue"
		values["Overdue"] = "yes"
	} else if partner.Uninvited {
		return false, nil // its reminder waits for someone to read it
	}
	due, err := access.ClaimReminder(tx, subject, day)
	if err != nil || !due {
		return false, err
	}
	return true, o.users.NotifyPICs(tx, partner, models.UploadDocuments, mail.PapersDue, values)
}
