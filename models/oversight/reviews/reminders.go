package reviews

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

type reminderJob struct{}

func (reminderJob) Kind() string { return "review_reminders" }

// Remind asks each partner whose review is due to confirm its dossier, until it has.
func (r *Reviews) Remind(ctx context.Context) error {
	return r.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		query, err := statuses(tx, 0)
		if err != nil {
			return err
		}
		due, err := store.All[models.ReviewStatus](query.Where("stage <> ?", models.ReviewLater))
		if err != nil {
			return fmt.Errorf("listing the reviews that are due: %w", err)
		}
		for _, status := range due {
			if err := r.remind(tx, status); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *Reviews) remind(tx *store.Tx, status models.ReviewStatus) error {
	if !status.AsksPartnerAt(tx.Now) {
		return nil
	}
	partner, err := partners.Find(tx.DB, status.PartnerID)
	if err != nil || partner.Uninvited { // whose reminder waits for someone to read it
		return err
	}
	due, err := access.ClaimReminder(tx, "review/"+partner.Object().ID, status.DueAt)
	if err != nil || !due {
		return err
	}
	values := map[string]string{"Day": models.Day(status.DueAt)}
	return r.users.NotifyPICs(tx, partner, models.ConfirmDossier, mail.ReviewDue, values)
}
