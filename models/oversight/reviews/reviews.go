// Package reviews asks of each partner, as often as its risk tier says, whether it should
// still be one.
//
// schedule.go says when each review is due, by intervals.go, and reminders.go tells the
// partner. findings.go gathers what a review looks at. In sign.go the partner confirms its
// dossier, an officer proposes the review as a change, and a supervisor signs by approving it.
package reviews

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// Reviews is every partner's periodic review.
type Reviews struct {
	db        *store.DB
	users     *users.Users
	access    *access.Access
	approvals *approvals.Approvals
	traffic   *traffic.Traffic
}

var recordTable = store.Seal[models.ReviewRecord]("partner_id")

// New returns the reviews in db.
func New(
	db *store.DB,
	users *users.Users,
	access *access.Access,
	changes *approvals.Approvals,
	traffic *traffic.Traffic,
) *Reviews {
	r := &Reviews{db: db, users: users, access: access, approvals: changes, traffic: traffic}
	changes.Register(models.ChangeReview, approvals.Effect{Apply: sign, Warn: warn, Overtakes: setsTier})
	changes.Register(models.ChangeRiskTier, approvals.Effect{Apply: setTier, Overtakes: setsTier})
	store.Schedule(db, time.Hour, func(ctx context.Context, _ reminderJob) error {
		return r.Remind(ctx)
	})
	return r
}

// editRecord changes a partner's record, which it may have to make first.
func editRecord(tx *store.Tx, partnerID int64, edit func(*models.ReviewRecord)) error {
	_, err := recordTable.One(tx.Where("partner_id = ?", partnerID))
	switch {
	case errors.Is(err, models.ErrNotFound):
		record := models.ReviewRecord{PartnerID: partnerID, Tier: models.MediumRisk}
		edit(&record)
		err = recordTable.Insert(tx, &record)
	case err == nil:
		err = recordTable.Update(tx, tx.Where("partner_id = ?", partnerID), edit)
	}
	if err != nil {
		return fmt.Errorf("storing the state of a partner's review: %w", err)
	}
	return nil
}
