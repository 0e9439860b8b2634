package topups

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// settleSandbox gives the sandbox's pending top-ups the outcomes that their
// numbers call for, once they are due. One that fails holds up no other.
func (t *Topups) settleSandbox(ctx context.Context) error {
	var numbers []string
	for _, script := range models.SandboxNumbers {
		if script.Settles != "" {
			numbers = append(numbers, script.Number)
		}
	}
	query := t.db.Session(ctx).
		Where("status = 'pending' and mode = 'sandbox' and customer in ?", numbers).
		Where("created_at <= ?", t.db.Now().Add(-SandboxDelay)).
		Order("created_at").
		Limit(200)
	due, err := store.All[models.Topup](query)
	if err != nil {
		return fmt.Errorf("finding the top-ups that are due: %w", err)
	}
	var failures []error
	for _, topup := range due {
		err := t.db.Write(ctx, func(tx *store.Tx) error { return t.settleAsScripted(tx, topup) })
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}

func (t *Topups) settleAsScripted(tx *store.Tx, topup models.Topup) error {
	locked, err := t.lockTopup(tx, topup)
	if err != nil {
		return err
	}
	if locked.Status != models.TopupPending {
		return nil // another node was quicker
	}
	status := models.SandboxScript(topup.Customer).Settles
	return t.settle(tx, locked, verdict{status: status, by: models.System})
}

// playedInProgress lets service 39 play its scenario in one call: a sandbox's reference
// that is the scripted number stands for a top-up to that number.
func playedInProgress(caller models.Caller, query models.TopupQuery) (models.Topup, bool) {
	number := query.PartnerReference
	if caller.Client.Mode != models.Sandbox || !models.SandboxScript(number).InProgress {
		return models.Topup{}, false
	}
	order := models.Order{PartnerReference: number, Customer: number}
	return models.Topup{Order: order, Mode: models.Sandbox, Status: models.TopupPending}, true
}

// SandboxDelay is how long a sandbox top-up that settles stays pending.
const SandboxDelay = 3 * time.Second
