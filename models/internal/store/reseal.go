package store

import (
	"context"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
)

// resealBatchSize keeps short the time for which a top-up may wait for a row.
const resealBatchSize = 100

// Resealing moves the sealed rows to the current key.
type Resealing struct {
	Event    models.Event    // recorded with each batch
	Suspect  map[string]bool // the names of rows that a forged event mentions
	Progress func(done, total int64)

	Resealed int64
	Refused  []string // the names of the rows that cannot be trusted

	seen, total int64
}

// Reseal seals anew each row that matches the old key and is as the log last
// saw it. The old key may have leaked, so a seal alone is not enough. A forged
// row that Gerbang has meanwhile written again, with the new key, loses its
// seal. The caller holds a snapshot, taken once no event can be added under the
// old key, and ctx is not that snapshot's.
func (tx *Tx) Reseal(ctx context.Context, r *Resealing) error {
	query, args := brokenHistoryQuery()
	err := tx.Each(func(scan Scan) error {
		var fault models.Fault
		if err := scan(&fault.Kind, &fault.Record, &fault.Detail); err != nil {
			return err
		}
		r.Suspect[fault.Record] = true
		return nil
	}, query, args...)
	if err != nil {
		return fmt.Errorf("comparing the rows with the log: %w", err)
	}
	for _, table := range sealedTables {
		var count int64
		if err := tx.Table(table.tableName()).Count(&count).Error; err != nil {
			return fmt.Errorf("counting %s: %w", table.tableName(), err)
		}
		r.total += count
	}
	for _, table := range sealedTables {
		if err := table.reseal(ctx, tx, r); err != nil {
			return fmt.Errorf("resealing %s: %w", table.tableName(), err)
		}
	}
	return nil
}

// dueRow is a row as the snapshot had it.
type dueRow struct {
	key   []any
	state string
	void  bool // its seal is to be taken away
}

func (s *Sealed[T]) reseal(ctx context.Context, snapshot *Tx, r *Resealing) error {
	rows, err := snapshot.Model(new(T)).Select("*").Rows()
	if err != nil {
		return err
	}
	defer rows.Close()
	due := map[string]dueRow{}
	for rows.Next() {
		var row T
		unreadable := snapshot.ScanRows(rows, &row)
		c := s.contentOf(&row)
		seal := s.sealOf(&row)
		key := c.sealedBy(snapshot.Keys(), seal)
		switch {
		case key == snapshot.Keys().Current() && r.Suspect[c.name]:
			r.Refused = append(r.Refused, c.name)
			due[c.name] = dueRow{key: s.keyOf(&row), void: true}
		case key == snapshot.Keys().Current():
		case key == nil || unreadable != nil || r.Suspect[c.name]:
			r.Refused = append(r.Refused, c.name)
		default:
			due[c.name] = dueRow{key: s.keyOf(&row), state: stateOf(seal)}
		}
		if len(due) == resealBatchSize {
			if err := s.resealBatch(ctx, snapshot.db, due, r); err != nil {
				return err
			}
			clear(due)
		}
		r.seen++
		r.Progress(r.seen, r.total)
	}
	if err := rows.Err(); err != nil {
		return err
	}
	return s.resealBatch(ctx, snapshot.db, due, r)
}

func (s *Sealed[T]) keyOf(row *T) []any {
	values := make([]any, len(s.key))
	for i, field := range s.key {
		values[i] = cellOf(field, row).Interface()
	}
	return values
}

// resealBatch never waits for one row while it holds another, so no request
// deadlocks with it.
func (s *Sealed[T]) resealBatch(
	ctx context.Context,
	db *DB,
	due map[string]dueRow,
	r *Resealing,
) error {
	if len(due) == 0 {
		return nil
	}
	busy, err := s.resealLocked(ctx, db, due, clause.LockingOptionsSkipLocked, r)
	if err != nil {
		return err
	}
	for name, row := range busy {
		if _, err := s.resealLocked(ctx, db, map[string]dueRow{name: row}, "", r); err != nil {
			return err
		}
	}
	return nil
}

// resealLocked reseals the rows that it can lock, and returns the others.
func (s *Sealed[T]) resealLocked(
	ctx context.Context,
	db *DB,
	due map[string]dueRow,
	wait string,
	r *Resealing,
) (map[string]dueRow, error) {
	missed := maps.Clone(due)
	err := db.Write(ctx, func(tx *Tx) error {
		rows, err := s.lockDue(tx, due, wait)
		if err != nil {
			return err
		}
		var seals []newSeal
		for _, row := range rows {
			c := s.contentOf(&row)
			delete(missed, c.name)
			old := s.sealOf(&row)
			if seal, changes := due[c.name].nextSeal(tx.Keys(), c, old); changes {
				tx.noteRow(c.name, stateOf(old), stateOf(seal))
				seals = append(seals, newSeal{key: due[c.name].key, seal: seal})
			}
		}
		if len(seals) == 0 {
			return nil
		}
		if err := s.storeSeals(tx, seals); err != nil {
			return err
		}
		r.Resealed += int64(len(seals))
		event := r.Event
		event.After = models.Facts{"rows": strconv.Itoa(len(seals))}
		return tx.AddEvents(event)
	})
	return missed, err
}

// nextSeal leaves a row that has changed since the snapshot: Gerbang has used
// the new key on it, or someone else the old.
func (d dueRow) nextSeal(signing *SigningKeys, c content, old string) (seal string, changes bool) {
	if d.void {
		return "", old != ""
	}
	if stateOf(old) != d.state || c.sealedBy(signing, old) == nil {
		return "", false
	}
	return c.seal(signing.Current().Row), true
}

func (s *Sealed[T]) lockDue(tx *Tx, due map[string]dueRow, wait string) ([]T, error) {
	var columns []string
	for _, field := range s.key {
		columns = append(columns, field.DBName)
	}
	var wanted [][]any
	for _, row := range due {
		wanted = append(wanted, row.key)
	}
	query := tx.Where("("+strings.Join(columns, ", ")+") in ?", wanted)
	return All[T](query.Clauses(clause.Locking{Strength: "NO KEY UPDATE", Options: wait}))
}

type newSeal struct {
	key  []any
	seal string
}

func (s *Sealed[T]) storeSeals(tx *Tx, seals []newSeal) error {
	var conditions []string
	for i, field := range s.key {
		conditions = append(conditions, fmt.Sprintf("%s = $%d", field.DBName, i+2))
	}
	where := strings.Join(conditions, " and ")
	update := fmt.Sprintf("update %s set seal = $1 where %s", s.schema.Table, where)
	batch := tx.NewBatch()
	for _, row := range seals {
		batch.Run(update, append([]any{row.seal}, row.key...)...)
	}
	return batch.Send()
}
