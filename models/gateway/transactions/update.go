package transactions

import (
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

	transactionID int64
	outcome       models.CallOutcome

	report models.StatusReport
}

const (
	// A caller waits this long for its update, so that its next call finds an amount
	// given back. Then it is answered, and the update goes on without it.
	updateWait    = 500 * time.Millisecond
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
		client:        caller.Client,
		by:            caller.Agent(),
		transactionID: transaction.ID,
		outcome:       outcome,
	})
}

// Report gives one of a client's transactions the status that its backend has told of,
// if the report names exactly one.
func (t *Transactions) Report(client models.Client, by models.Agent, report models.StatusReport) {
	t.submit(update{client: client, by: by, report: report})
}

func (t *Transactions) submit(u update) {
	ctx, cancel := context.WithTimeout(context.Background(), updateTimeout)
	ticket := t.updates.Add(ctx, u.client.ID, u)
	finish := func() {
		defer cancel()
		if _, err := ticket.Wait(ctx); err != nil {
			const task = "recording what a backend has said"
			t.db.ReportItem(context.Background(), task, err, "request", u.by.RequestID)
		}
	}

	waiting, stop := context.WithTimeout(ctx, updateWait)
	defer stop()
	if _, err := ticket.Wait(waiting); err != nil {
		t.following.Go(finish)
		return
	}
	cancel()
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
	if t == nil || !believes(*t, u.report, c.now) {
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
