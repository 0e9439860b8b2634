package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	sealInterval   = time.Second
	maxBatchEvents = 20_000 // and then the rest of a transaction's
	maxQueueRows   = 2000
)

// queued is one transaction's events.
type queued struct {
	id       int64
	eventIDs []int64
}

// Seal puts every event that has committed into the tree. A fault that prevents
// it raises the alarm.
func (l *Log) Seal(ctx context.Context) error {
	more := true
	for more {
		waiting, err := store.Exists(l.db.Session(ctx).Table("audit_queue").Where("not refused"))
		if err != nil {
			return fmt.Errorf("looking for events to seal: %w", err)
		}
		if !waiting {
			return nil
		}
		err = l.db.Write(ctx, func(tx *store.Tx) (err error) {
			more, err = l.sealBatch(tx)
			return err
		})
		if fault, found := errors.AsType[*models.Fault](err); found {
			l.db.ReportTampering(fault)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

const insertBatch = `
	with taken as (delete from audit_queue where id = any($1))
	insert into audit_batches values ($2, $3, $4, $5, $6, $7, $8, $9)`

// sealBatch builds only on a tree that the log's own key has signed, and only
// with events that match their MACs. It reports whether more wait. One node
// seals at a time, and a batch's key is where it starts, so two cannot fork the
// tree.
func (l *Log) sealBatch(tx *store.Tx) (more bool, err error) {
	if err := tx.Lock(store.SealingLock); err != nil {
		return false, err
	}
	// The log's key changes hands under this same lock.
	if err := store.ReloadKeys(tx.DB); err != nil {
		return false, err
	}
	head, tree, err := l.head(tx)
	if err != nil {
		return false, err
	}
	waiting, more, err := readQueue(tx, "not refused", 0)
	if err != nil || len(waiting) == 0 {
		return false, err
	}
	queueIDs, eventIDs := idsOf(waiting)
	hashes, earliest, err := l.leavesOf(tx, eventIDs)
	if _, found := errors.AsType[*models.Fault](err); found {
		return true, l.setAside(tx, waiting)
	}
	if err != nil {
		return false, err
	}
	var stored []byte
	for _, hash := range hashes {
		stored = tree.Add(hash, stored)
	}
	at := l.timeAfter(head)
	checkpoint, err := signCheckpoint(tx.Keys().ForLog(), tree, at)
	if err != nil {
		return false, err
	}
	firstHash := tlog.StoredHashCount(head.Size)
	err = tx.Run(insertBatch, queueIDs,
		head.Size, eventIDs, slices.Max(eventIDs), earliest, firstHash, stored, checkpoint.Text, at)
	if err != nil {
		return false, fmt.Errorf("storing a batch of the audit log: %w", err)
	}
	return more, nil
}

// timeAfter returns the time for the checkpoint that follows head.
func (l *Log) timeAfter(head models.Checkpoint) time.Time {
	now := l.db.Now()
	if now.Before(head.At) { // another node's clock is ahead
		return head.At
	}
	return now
}

// readQueue returns the oldest of the queue's rows beyond an id that match, and
// whether there may be more.
func readQueue(tx *store.Tx, condition string, after int64) ([]queued, bool, error) {
	query := `
		select id, array_remove(event_ids, null) from audit_queue
		where ` + condition + ` and id > $1 and event_ids[1] is not null
		order by id limit $2`
	types := pgtype.NewMap()
	var waiting []queued
	count := 0
	err := tx.Each(func(scan store.Scan) error {
		if count >= maxBatchEvents {
			return nil
		}
		var q queued
		if err := scan(&q.id, types.SQLScanner(&q.eventIDs)); err != nil {
			return err
		}
		waiting = append(waiting, q)
		count += len(q.eventIDs)
		return nil
	}, query, after, maxQueueRows)
	if err != nil {
		return nil, false, fmt.Errorf("reading the audit queue: %w", err)
	}
	more := count >= maxBatchEvents || len(waiting) == maxQueueRows
	return waiting, more, nil
}

func idsOf(waiting []queued) (queueIDs, eventIDs []int64) {
	for _, q := range waiting {
		queueIDs = append(queueIDs, q.id)
		eventIDs = append(eventIDs, q.eventIDs...)
	}
	return queueIDs, eventIDs
}

// setAside leaves each transaction with a faulty event in the queue, where
// verification finds it and it holds up no other.
func (l *Log) setAside(tx *store.Tx, waiting []queued) error {
	for _, q := range waiting {
		fault, err := l.faultAmong(tx, q.eventIDs...)
		if err != nil {
			return err
		}
		if fault == nil {
			continue
		}
		if err := tx.Run(`update audit_queue set refused = true where id = $1`, q.id); err != nil {
			return fmt.Errorf("setting faulty events aside: %w", err)
		}
	}
	return nil
}
