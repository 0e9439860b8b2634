package callbacks

import (
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/snap"
)

const (
	// WaitTimeout is how long a partner has to answer a backend that waits. It leaves
	// the backend a second of the eight that the standard gives a call.
	WaitTimeout = 7 * time.Second

	recordTimeout = 5 * time.Second
	pollInterval  = 100 * time.Millisecond

	// abandonedAfter is when a waited notification with no attempt on record has
	// surely lost its node.
	abandonedAfter = time.Minute

	// How many backends' requests may wait on one node, and for one endpoint.
	maxWaiting        = 512
	maxWaitingForLane = 64
)

var (
	errManyWaiting = models.Refuse(models.Throttled, "problem.many_waiting")
	errUnderWay    = models.Refuse(models.Conflict, "problem.under_way")
)

// sendNow makes the only attempt of a notification whose backend waits. The attempt
// outlives a backend that hangs up, so that a repeat finds its result. It does not
// count towards an outage: "no such bill" is an answer, and no failure.
func (c *Callbacks) sendNow(ctx context.Context, n notification, event models.Callback) Receipt {
	ctx = context.WithoutCancel(ctx)
	j := job{Callback: event, PublicID: n.ClientID, content: n.Body}
	attempt, answer := c.attempt(ctx, j, WaitTimeout)
	if attempt.Trouble == "" && !snap.IsObject(answer) {
		attempt.Trouble = models.ErrUnreadableAnswer.Key
	}

	receipt := Receipt{ClientID: n.ClientID}
	event.Status = models.CallbackFailed
	if attempt.Trouble == "" {
		event.Status = models.CallbackDelivered
		receipt.Answer = answer
	}
	event.Tries = 1
	event.Attempts = 1
	event.LastStatus = attempt.Status
	event.LastTrouble = attempt.Trouble
	receipt.Event = event

	// The partner may have taken a payment, so its answer is given even if it cannot be stored.
	if err := c.recordWaited(ctx, result{event: event, attempt: attempt}, receipt.Answer); err != nil {
		c.db.ReportItem(ctx, "recording a partner's answer", err, "event", event.EventID())
	}
	return receipt
}

func (c *Callbacks) recordWaited(ctx context.Context, r result, answer []byte) error {
	ctx, cancel := context.WithTimeout(ctx, recordTimeout)
	defer cancel()
	return c.db.Write(ctx, func(tx *store.Tx) error {
		if err := recordResults.Run(tx, []result{r}); err != nil {
			return fmt.Errorf("recording the attempt: %w", err)
		}
		if answer == nil {
			return nil
		}
		return c.keep(tx, r.event, answer)
	})
}

// awaitReceipt is receiptOf for a notification whose attempt may be under way, on any node.
func (c *Callbacks) awaitReceipt(
	ctx context.Context,
	caller models.ServiceCaller,
	sent models.Notification,
) (Receipt, error) {
	deadline := time.After(WaitTimeout + time.Second)
	for {
		receipt, err := c.receiptOf(ctx, caller, sent)
		if err != nil || receipt.Event.Status != models.CallbackQueued {
			return receipt, err
		}
		select {
		case <-time.After(pollInterval):
		case <-deadline:
			return Receipt{}, errUnderWay.With("ID", sent.Reference)
		case <-ctx.Done():
			return Receipt{}, ctx.Err()
		}
	}
}

// failAbandoned ends the waited notifications whose node died during their attempt.
func failAbandoned(tx *store.Tx) error {
	const update = `update callbacks set status = 'failed'
		where status = 'queued' and due_at is null and created_at < $1`
	if err := tx.Run(update, tx.Now.Add(-abandonedAfter)); err != nil {
		return fmt.Errorf("ending abandoned notifications: %w", err)
	}
	return nil
}
