package audit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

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

// extract seals what waits, and then has find choose a run of the log in one snapshot.
func (l *Log) extract(
	ctx context.Context,
	find func(*store.Tx) (Extract, error),
) (Extract, error) {
	if err := l.Seal(ctx); err != nil {
		return Extract{}, l.unprovable(err)
	}
	if err := store.ReloadKeys(l.db.Session(ctx)); err != nil {
		return Extract{}, err
	}
	var x Extract
	err := l.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		logKey := tx.Keys().LogKey
		x, err = find(tx)
		x.LogKey = logKey
		return err
	})
	if err != nil {
		return Extract{}, l.unprovable(err)
	}
	return x, nil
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
	if err := actor.Require(models.ViewAudit); err != nil {
		return Extract{}, err
	}
	problems := filter.check()
	if filter.Period.From.After(l.db.Now()) {
		problems.Add("from", models.Refuse(models.Invalid, "error.future"))
	}
	if err := problems.Err(); err != nil {
		return Extract{}, err
	}
	return l.extract(ctx, func(tx *store.Tx) (Extract, error) {
		const lastBefore = `where sealed_at < ? order by sealed_at desc, start desc`
		start, tree, err := l.signedTree(tx, lastBefore, filter.Period.From)
		if err != nil {
			return Extract{}, err
		}
		end, err := l.checkpointAfter(tx, filter.Period.Until)
		if err != nil {
			return Extract{}, err
		}
		end, err = l.underCurrentKey(tx, end)
		if err != nil {
			return Extract{}, err
		}
		header := proof.Header{
			Format: proof.BundleFormat,
			Start:  start.Text,
			Peaks:  tree.Peaks,
			End:    end.Text,
		}
		return Extract{Header: header, From: start.Size, Until: end.Size}, nil
	})
}

// checkpointAfter returns the first checkpoint after a time. If there is none, or
// the time is zero, it returns the newest.
func (l *Log) checkpointAfter(tx *store.Tx, until time.Time) (models.Checkpoint, error) {
	if !until.IsZero() {
		const firstAfter = `where sealed_at >= ? and earliest >= ? order by sealed_at, start`
		end, _, err := l.signedTree(tx, firstAfter, until, until)
		if err != nil || end.Size > 0 {
			return end, err
		}
	}
	head, _, err := l.head(tx)
	return head, err
}

// Inclusion returns one event, and its path to the newest checkpoint.
func (l *Log) Inclusion(ctx context.Context, actor models.Actor, id int64) (Extract, error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return Extract{}, err
	}
	return l.extract(ctx, func(tx *store.Tx) (Extract, error) {
		position, sealed, err := positionOf(tx, id)
		if err != nil {
			return Extract{}, err
		}
		if !sealed {
			return Extract{}, models.ErrNotFound
		}
		if _, err := l.hashesOf(tx, []int64{id}); err != nil {
			return Extract{}, err
		}
		head, _, err := l.head(tx)
		if err != nil {
			return Extract{}, err
		}
		path, err := tlog.ProveRecord(head.Size, position, storedHashes(tx))
		if err != nil {
			return Extract{}, fmt.Errorf("proving event %d: %w", id, err)
		}
		header := proof.Header{
			Format:   proof.InclusionFormat,
			End:      head.Text,
			Position: position,
			Path:     path,
		}
		return Extract{Header: header, From: position, Until: position + 1}, nil
	})
}

const selectPosition = `
	select start + array_position(event_ids, $1) - 1 from audit_batches
	where last_event >= $1 and $1 = any(event_ids) order by last_event limit 1`

// positionOf returns an event's position in the tree, if it has been sealed.
func positionOf(tx *store.Tx, id int64) (position int64, sealed bool, err error) {
	err = tx.Each(func(scan store.Scan) error {
		sealed = true
		return scan(&position)
	}, selectPosition, id)
	return position, sealed, err
}

// Write writes an extract as a file. It calls progress after every few thousand
// events, and stops if that fails.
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
		if err != nil {
			return err
		}
		if len(leaves) == 0 {
			return treeFault(position)
		}
		leaves = leaves[:min(int64(len(leaves)), x.Until-position)]
		if _, err := to.Write(slices.Concat(leaves...)); err != nil {
			return err
		}
		position += int64(len(leaves))
		if err := progress(position - x.From); err != nil {
			return err
		}
	}
	return nil
}

// leavesFrom returns the next few thousand leaves from a position on, each with
// its newline.
func leavesFrom(ctx context.Context, db *store.DB, position int64) ([][]byte, error) {
	var leaves [][]byte
	err := db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		leaves, err = readLeaves(tx, position)
		return err
	})
	if err != nil {
		return nil, err
	}
	return leaves, nil
}

func readLeaves(tx *store.Tx, position int64) ([][]byte, error) {
	const selectStart = `select coalesce(max(start), 0) from audit_batches where start <= ?`
	var start int64
	if err := tx.Raw(selectStart, position).Scan(&start).Error; err != nil {
		return nil, fmt.Errorf("finding the batch at position %d: %w", position, err)
	}
	batches, err := batchesFrom(tx, start)
	if err != nil {
		return nil, err
	}
	ids := eventsOf(batches)
	ids = ids[min(int64(len(ids)), position-start):]
	texts := make(map[int64][]byte, len(ids))
	var scratch leaf
	err = eachRecord(tx, ids, func(r *record) {
		texts[r.ID] = append(slices.Clone(scratch.of(r).text), '\n')
	})
	if err != nil {
		return nil, err
	}
	leaves := make([][]byte, len(ids))
	for i, id := range ids {
		if texts[id] == nil {
			return nil, eventFault(models.FaultEventRemoved, id, "")
		}
		leaves[i] = texts[id]
	}
	return leaves, nil
}

// Follow writes each sealed event beyond a cursor as a line of JSON, and returns
// the last one's cursor. It needs no key. A cursor counts leaves, not ids, so an
// event that commits late is never behind it.
func Follow(ctx context.Context, db *store.DB, to io.Writer, cursor int64) (int64, error) {
	for {
		leaves, err := leavesFrom(ctx, db, cursor)
		if err != nil || len(leaves) == 0 {
			return cursor, err
		}
		var lines []byte
		for i, text := range leaves {
			lines = fmt.Appendf(lines, `{"cursor":%d,`, cursor+int64(i)+1)
			lines = append(lines, text[1:]...)
		}
		if _, err := to.Write(lines); err != nil {
			return cursor, err
		}
		cursor += int64(len(leaves))
	}
}
