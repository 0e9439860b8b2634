package fraud

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"gorm.io/gorm"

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
	number := models.Read(&problems, "customer", input.Customer, models.ParseTypedNumber)
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return err
	}
	return f.db.Write(ctx, func(tx *store.Tx) error {
		last, err := lastAttemptFor(tx, partnerID, number, input.Customer)
		if errors.Is(err, models.ErrNotFound) {
			return models.Refuse(models.Invalid, "error.not_your_customer").At("customer")
		}
		if err != nil {
			return fmt.Errorf("finding the customer's last transaction: %w", err)
		}
		err = audit.Record(tx, models.Event{
			Action:    actionCustomerReported,
			Actor:     actor.Agent(),
			Object:    last.Customer,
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
			Subject:   last.Customer,
			PartnerID: partnerID,
			Reference: last.Reference,
			Why: models.Refuse(models.Forbidden, "why.reported").
				With("Name", actor.Name).
				With("Reason", reason),
		})
	})
}

// lastAttemptFor returns a partner's last top-up to a phone number, or else its last
// forwarded payment to that number or to the account that was typed.
func lastAttemptFor(tx *store.Tx, partnerID int64, number, typed string) (models.Attempt, error) {
	own := func() *gorm.DB { return liveNewestFirst(tx.DB).Where("partner_id = ?", partnerID) }
	topup, err := store.One[models.Topup](own().Where("customer = ?", number))
	if !errors.Is(err, models.ErrNotFound) {
		return topup.Attempt(), err
	}
	account := strings.NewReplacer(" ", "", "-", "", ".", "").Replace(typed)
	forwarded, err := store.One[models.ForwardedTransaction](own().Where(
		"customer <> '' and (customer, customer_kind) in ((?, ?), (?, ?))",
		number, models.ListedNumber, account, models.ListedAccount,
	))
	return forwarded.Attempt(), err
}
