package fraud

import (
	"context"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// reportScore is above any one rule that only suspects, and below the blacklist.
const reportScore = 80

// ReportInput names a customer whom a partner suspects, and why.
type ReportInput struct {
	Customer string
	Reason   string
}

// Report opens a case about one of a partner's own customers. It blocks nobody:
// that is for risk.
func (f *Fraud) Report(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input ReportInput,
) error {
	if err := actor.RequireFor(models.ReportFraud, partnerID); err != nil {
		return err
	}
	var problems models.Problems
	customer := models.Read(&problems, "customer", input.Customer, models.ParseCustomerNumber)
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return err
	}
	return f.db.Write(ctx, func(tx *store.Tx) error {
		last, err := store.One[models.Topup](tx.
			Where("customer = ? and partner_id = ? and mode = 'live'", customer, partnerID).
			Order("created_at desc"))
		if errors.Is(err, models.ErrNotFound) {
			return models.Refuse(models.Invalid, "error.not_your_customer").At("customer")
		}
		if err != nil {
			return fmt.Errorf("finding the customer's last top-up: %w", err)
		}
		err = audit.Record(tx, models.Event{
			Action:    actionCustomerReported,
			Actor:     actor.Agent(),
			Object:    models.CustomerObject(customer),
			PartnerID: partnerID,
			Reason:    reason,
		})
		if err != nil {
			return err
		}
		return raise(tx, models.Alert{
			Kind:      models.Reported,
			Action:    models.RuleAlert,
			Score:     reportScore,
			Subject:   models.CustomerObject(customer),
			PartnerID: partnerID,
			Reference: last.Reference,
			Why: models.Refuse(models.Forbidden, "why.reported").
				With("Name", actor.Name).
				With("Reason", reason),
		})
	})
}
