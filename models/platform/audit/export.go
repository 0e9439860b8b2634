package audit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
)

// Extract is a run of the log, with what proves it.
type Extract struct {
	proof.Header
	From, Until int64 // positions
}

// unprovable turns a fault into the alarm, and a refusal that a person can read.
func (l *Log) unprovable(err error) error {
	if fault, found := errors.AsType[*models.Fault](err); found {
		l.db.ReportTampering(fault)
		return models.Refuse(models.Conflict, "error.unprovable")
	}
	return err
}

func (l *Log) extract(
	ctx context.Context,
	actor models.Actor,
	find func(*store.Tx, *Extract) error,
) (x Extract, err error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return x, err
	}
	if err := l.Seal(ctx); err != nil {
		return x, l.unprovable(err)
	}
	if err := store.ReloadKeys(l.db.Session(ctx)); err != nil {
		return x, err
	}
	err = l.db.Snapshot(ctx, func(tx *store.Tx) error {
		x.LogKey = tx.Keys().LogKey
		return find(tx, &x)
	})
	return x, l.unprovable(err)
}

// BundleFilter is the period of a bundle.
type BundleFilter struct {
	models.Input

	Period models.Period
}

// check normalises the filter, and returns what is wrong with it.
func (f *BundleFilter) check() models.Problems {
	problems := f.Problems()
	problems.Add("to", f.Period.Check())
	return problems
}

// Bundle returns all that was sealed between a checkpoint from before a period,
// and one from after it. Both carry their times, so nothing of the period can be
// left out unseen.
func (l *Log) Bundle(
	ctx context.Context,
	actor models.Actor,
	filter BundleFilter,
) (Extract, error) {
	problems := filter.check()
	if filter.Period.From.After(l.db.Now()) {
		problems.Add("from", models.Refuse(models.Invalid, "error.future"))
	}
	return l.extract(ctx, actor, func(tx *store.Tx, x *Extract) error {
		start, tree, err := l.signedTree(
			tx,
			`where sealed_at < ? order by sealed_at desc, start desc`,
			filter.Period.From,
		)
		var end models.Checkpoint
		if err == nil && !filter.Period.Until.IsZero() {
			end, _, err = l.signedTree(
				tx,
				`where sealed_at >= ? and earliest >= ? order by sealed_at, start`,
				filter.Period.Until,
				filter.Period.Until,
			)
		}
		if err == nil && end.Size == 0 {
			end, _, err = l.head(tx)
		}
		if err == nil {
			end, err = l.underCurrentKey(tx, end)
		}
		x.Format, x.Start, x.Peaks, x.End, x.From, x.Until = proof.BundleFormat, start.Text, tree.Peaks, end.Text, start.Size, end.Size
		return errors.Join(err, problems.Err())
	})
}

// Inclusion returns one event, and its path to the newest checkpoint.
func (l *Log) Inclusion(ctx context.Context, actor models.Actor, id int64) (Extract, error) {
	return l.extract(ctx, actor, func(tx *store.Tx, x *Extract) error {
		position, sealed, err := positionOf(tx, id)
		if err == nil && !sealed {
			err = models.ErrNotFound
		}
		if err != nil {
			return err
		}
		if _, err := l.hashesOf(tx, []int64{id}); err != nil {
			return err
		}
		head, _, err := l.head(tx)
		if err == nil {
			x.Path, err = tlog.ProveRecord(head.Size, position, storedHashes(tx))
		}
		x.Format, x.End, x.Position, x.From, x.Until = proof.InclusionFormat, head.Text, position, position, position+1
		return err
	})
}

func positionOf(tx *store.Tx, id int64) (position int64, sealed bool, err error) {
	err = tx.Each(func(scan store.Scan) error {
		sealed = true
		return scan(&position)
	}, `select start + array_position(event_ids, $1) - 1 from audit_batches where last_event >= $1 and $1 = any(event_ids) order by last_event limit 1`, id)
	return position, sealed, err
}

// Write writes an extract as a file. It calls progress after every few thousand events, and stops if that fails.
func (l *Log) Write(
	ctx context.Context,
	to io.Writer,
	x Extract,
	progress func(written int64) error,
) error {
	if err := json.NewEncoder(to).Encode(x.Header); err != nil {
		return err
	}
	for position := x.From; position < x.Until; {
		leaves, err := leavesFrom(ctx, l.db, position)
		if err == nil && len(leaves) == 0 {
			err = treeFault(position)
		}
		leaves = leaves[:min(int64(len(leaves)), x.Until-position)]
		if position += int64(len(leaves)); err == nil {
			_, err = to.Write(slices.Concat(leaves...))
		}
		if err := errors.Join(err, progress(position-x.From)); err != nil {
			return err
		}
	}
	return nil
}

// leavesFrom returns the next few thousand from a position on, each with its newline.
func leavesFrom(ctx context.Context, db *store.DB, position int64) (leaves [][]byte, err error) {
	err = db.Snapshot(ctx, func(tx *store.Tx) error {
		var start int64
		if err := tx.Raw(`select coalesce(max(start), 0) from audit_batches where start <= ?`, position).
			Scan(&start).
			Error; err != nil {
			return err
		}
		batches, err := batchesFrom(tx, start)
		if err != nil {
			return err
		}
		ids := eventsOf(batches)
		ids = ids[min(int64(len(ids)), position-start):]
		texts := make(map[int64][]byte, len(ids))
		var scratch leaf
		err = eachRecord(
			tx,
			ids,
			func(r *record) { texts[r.ID] = append(slices.Clone(scratch.of(r).text), '\n') },
		)
		for _, id := range ids {
			if leaves = append(leaves, texts[id]); texts[id] == nil && err == nil {
				err = eventFault(models.FaultEventRemoved, id, "")
			}
		}
		return err
	})
	return leaves, err
}

// Follow writes each sealed event beyond a cursor as a line of JSON, and returns the last one's cursor. It needs no key.
// A cursor counts leaves, not ids, so an event that commits late is never behind it.
func Follow(ctx context.Context, db *store.DB, to io.Writer, cursor int64) (int64, error) {
	for {
		leaves, err := leavesFrom(ctx, db, cursor)
		if err != nil || len(leaves) == 0 {
			return cursor, err
		}
		var lines []byte
		for i, text := range leaves {
			lines = append(fmt.Appendf(lines, `{"cursor":%d,`, cursor+int64(i)+1), text[1:]...)
		}
		if _, err := to.Write(lines); err != nil {
			return cursor, err
		}
		cursor += int64(len(leaves))
	}
}
