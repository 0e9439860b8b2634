package transactions

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// update is what a backend has said: an answer to one of a transaction's calls, or else a
// report that names a payment by its ids.
type update struct {
	client models.Client
	by     models.Agent

	transactionID    int64
	partnerReference string
	outcome          models.CallOutcome

	report models.StatusReport
}

const (
	// A caller waits this long for an amount to be given back, so that its next call
	// finds room. It waits for no other update.
	giveBackWait  = 2 * time.Second
	updateTimeout = 15 * time.Second
)

// Record stores how a call that Admit let through has ended. If that fails, the
// transaction stays unknown, and counted.
func (t *Transactions) Record(
	caller models.Caller,
	transaction models.ForwardedTransaction,
	outcome models.CallOutcome,
) {
	t.submit(update{
		client:           caller.Client,
		by:               caller.Agent(),
		transactionID:    transaction.ID,
		partnerReference: transaction.PartnerReference,
		outcome:          outcome,
	})
}

// Report gives one of a client's transactions the status that its backend has told of,
// if the report names exactly one.
func (t *Transactions) Report(client models.Client, by models.Agent, report models.StatusReport) {
	t.submit(update{client: client, by: by, report: report})
}

// AwaitRecord returns once this node has stored the answer that it has had to a payment,
// which may have any reference if none is given. A report that is asked for before then
// would be taken for older than that answer.
func (t *Transactions) AwaitRecord(ctx context.Context, clientID int64, partnerReference string) {
	ctx, cancel := context.WithTimeout(ctx, giveBackWait)
	defer cancel()
	_ = t.updates.Await(ctx, func(u update) bool { // at worst, the report is left for the next
		isNamed := partnerReference == "" || u.partnerReference == partnerReference
		return u.transactionID != 0 && u.client.ID == clientID && isNamed
	})
}

func (t *Transactions) submit(u update) {
	ctx, cancel := context.WithTimeout(context.Background(), updateTimeout)
	ticket := t.updates.Add(ctx, u.client.ID, u)
	t.following.Go(func() {
		defer cancel()
		if _, err := ticket.Wait(ctx); err != nil {
			const task = "recording what a backend has said"
			t.db.ReportItem(context.Background(), task, err, "request", u.by.RequestID)
		}
	})
	if cmp.Or(u.outcome.Status, u.report.Status) == models.TransactionFailed {
		waiting, stop := context.WithTimeout(ctx, giveBackWait)
		defer stop()
		_, _ = ticket.Wait(waiting) // a failure is reported above
	}
}

// commitUpdates stores a group of updates, in one transaction.
func (t *Transactions) commitUpdates(group []update) ([]struct{}, error) {
	err := t.write(func(batch *store.Batch) error {
		var partnerIDs []int64
		for _, u := range group {
			partnerIDs = append(partnerIDs, u.client.PartnerID)
		}
		queueLock(batch, partnerIDs)
		named, err := queueNamed(batch, group).Fetch()
		if err != nil {
			return fmt.Errorf("finding the transactions to update: %w", err)
		}

		c := newChanges(batch.Tx.Now)
		for i, u := range group {
			if u.transactionID == 0 {
				c.applyReport(u, named[i])
				continue
			}
			for _, transaction := range named[i] {
				c.applyAnswer(u, transaction)
			}
		}
		return c.save(batch.Tx.NewBatch())
	})
	return make([]struct{}, len(group)), err
}

func (c *changes) applyAnswer(u update, t *models.ForwardedTransaction) {
	event := models.Event{
		Action: actionAnswered,
		Actor:  u.by,
		After:  models.Facts{"answer_code": u.outcome.ResponseCode},
	}
	c.edit(t, event, func() { *t = answered(*t, u.outcome) })
}

func (c *changes) applyReport(u update, named []*models.ForwardedTransaction) {
	t := subjectOf(u.report, named)
	if t == nil || !shouldApply(*t, u.report, c.now) {
		return
	}
	event := models.Event{
		Action: actionReported,
		Actor:  u.by,
		After:  models.Facts{"reported_by": string(u.report.Via)},
	}
	c.edit(t, event, func() {
		t.Status = u.report.Status
	})
}
