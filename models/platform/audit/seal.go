package audit

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	sealInterval = time.Second
	largestBatch = 20_000 // events, and then the rest of a transaction's
)

// queued is one transaction's events.
type queued struct {
	id       int64
	eventIDs []int64
}

// Seal puts every event that has committed into the tree. What keeps it from that raises the alarm.
func (l *Log) Seal(ctx context.Context) error {
	for {
		more, err := store.Exists(l.db.Session(ctx).Table("audit_queue").Where("not refused"))
		if more && err == nil {
			err = l.db.Write(ctx, func(tx *store.Tx) (err error) {
				more, err = l.sealBatch(tx)
				return err
			})
		}
		if fault, found := errors.AsType[*models.Fault](err); found {
			l.db.ReportTampering(fault)
		}
		if err != nil || !more {
			return err
		}
	}
}

// sealBatch builds only on a tree that the log's own key has signed, and only with events that match their MACs. It reports whether more wait.
// Nodes take turns, and a batch's key is where it starts, so two cannot fork the tree.
func (l *Log) sealBatch(tx *store.Tx) (more bool, err error) {
	if err := tx.Lock(store.SealingLock); err != nil {
		return false, err
	}
	// The log's key changes hands in this same turn.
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
	at := l.db.Now()
	if at.Before(head.At) { // another node's clock is ahead
		at = head.At
	}
	checkpoint, err := signCheckpoint(tx.Keys().ForLog(), tree, at)
	if err != nil {
		return false, err
	}
	return more, tx.Run(
		`with taken as (delete from audit_queue where id = any($1))
		insert into audit_batches values ($2, $3, $4, $5, $6, $7, $8, $9)`,
		queueIDs,
		head.Size,
		eventIDs,
		slices.Max(eventIDs),
		earliest,
		tlog.StoredHashCount(head.Size),
		stored,
		checkpoint.Text,
		at,
	)
}

// readQueue returns the oldest of the queue's rows beyond an id that match.
func readQueue(
	tx *store.Tx,
	condition string,
	after int64,
) (waiting []queued, more bool, err error) {
	const mostRows = 2000
	types, count := pgtype.NewMap(), 0
	err = tx.Each(func(scan store.Scan) error {
		var q queued
		if count >= largestBatch {
			return nil
		}
		err := scan(&q.id, types.SQLScanner(&q.eventIDs))
		waiting, count = append(waiting, q), count+len(q.eventIDs)
		return err
	}, `select id, array_remove(event_ids, null) from audit_queue where `+condition+` and id > $1 and event_ids[1] is not null order by id limit $2`, after, mostRows)
	return waiting, count >= largestBatch || len(waiting) == mostRows, err
}

func idsOf(waiting []queued) (queueIDs, eventIDs []int64) {
	for _, q := range waiting {
		queueIDs, eventIDs = append(queueIDs, q.id), append(eventIDs, q.eventIDs...)
	}
	return queueIDs, eventIDs
}

// setAside leaves each transaction with a faulty event in the queue, where verification finds it and it holds up no other.
func (l *Log) setAside(tx *store.Tx, waiting []queued) error {
	for _, q := range waiting {
		_, err := l.hashesOf(tx, q.eventIDs)
		if fault, found := errors.AsType[*models.Fault](err); found {
			l.db.ReportTampering(fault)
			err = tx.Run(`update audit_queue set refused = true where id = $1`, q.id)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
