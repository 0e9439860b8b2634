package onboarding

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// reminderDays is how long before its last day a document's owners are told,
// each time.
var reminderDays = []int{30, 7, 0}

type reminderJob struct{}

func (reminderJob) Kind() string { return "document_reminders" }

// expiring is true of an accepted document that is due by a day. Only an
// officer can tell that a newer file replaces it, and removes it then.
const expiring = `d.status = 'accepted' and d.expires_on between '1' and ?`

func ofLivePartners(db *gorm.DB) *gorm.DB {
	return db.Table("documents d").Select("d.*, p.name as partner_name").
		Joins("join partners p on p.id = d.partner_id and p.status in ?", models.InBusiness)
}

func horizon(now time.Time, days int) string { return models.Day(now.AddDate(0, 0, days)) }

// NeedingAttention returns approved partners' documents that are rejected, have
// expired or soon will, and for an officer also those that wait to be checked.
func (o *Onboarding) NeedingAttention(
	ctx context.Context,
	actor models.Actor,
) (models.Documents, error) {
	const condition = "(? and d.status = 'received' or d.status = 'rejected' or " + expiring + ")"
	now := o.db.Now()
	query := ofLivePartners(o.db.Session(ctx)).
		Scopes(store.Visible(actor, models.UploadDocuments, "p.id")).
		Where(condition, actor.Can(models.Review), horizon(now, reminderDays[0])).
		Order("d.expires_on, d.id").
		Limit(store.PageSize)
	documents, err := store.All[models.Document](query)
	if err != nil {
		return nil, fmt.Errorf("listing the documents that need attention: %w", err)
	}
	for i, document := range documents {
		documents[i] = document.AsOf(now)
	}
	return documents, nil
}

// Remind mails those who may upload a partner's documents of each that is about
// to expire, and of the papers that a moved-in partner owes. Each reminder goes once.
func (o *Onboarding) Remind(ctx context.Context) error {
	return o.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		// The latest stage goes first, so that one reminder makes up for those
		// missed.
		for stage := len(reminderDays); stage > 0; stage-- {
			if err := o.remindAtStage(tx, stage); err != nil {
				return err
			}
		}
		return o.chaseMoved(tx)
	})
}

// remindAtStage sends the reminders of one of reminderDays, counted from 1.
func (o *Onboarding) remindAtStage(tx *store.Tx, stage int) error {
	lastDay := horizon(tx.Now, reminderDays[stage-1])
	query := ofLivePartners(tx.DB).Where("d.reminded < ? and ("+expiring+")", stage, lastDay)
	due, err := store.All[models.Document](query)
	if err != nil {
		return fmt.Errorf("listing the documents that expire: %w", err)
	}
	for _, document := range due {
		if err := o.remind(tx, document); err != nil {
			return err
		}
		err := tx.Run(`update documents set reminded = $1 where id = $2`, stage, document.ID)
		if err != nil {
			return fmt.Errorf("marking a reminder as sent: %w", err)
		}
	}
	return nil
}

func (o *Onboarding) remind(tx *store.Tx, document models.Document) error {
	people, err := users.SeatedAt(tx.DB, document.PartnerID)
	if err != nil {
		return err
	}
	values := map[string]string{
		"Partner":    document.PartnerName,
		"File":       document.FileName,
		"Day":        document.ExpiresOn,
		"DocumentID": document.Object().ID,
	}
	for _, person := range people {
		mayUpload := models.Actor{User: person}.CanFor(models.UploadDocuments, document.PartnerID)
		if !mayUpload || person.Status == models.UserDeactivated {
			continue
		}
		letter := mail.Letter{To: person, Template: mail.DocumentExpiring, Values: values}
		if err := o.outbox.Send(tx, letter); err != nil {
			return fmt.Errorf("mailing a reminder: %w", err)
		}
	}
	return nil
}
