package audit

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// The handover is the checkpoint with which a new key takes the log over. An
// event, or a checkpoint, under an older key counts only as a part of the tree
// that the handover signs.

// SignHandover signs the tree with the newest key. The caller holds store.SealingLock.
func (l *Log) SignHandover(tx *store.Tx, checkpoints []string) (models.Checkpoint, error) {
	head, tree, err := l.head(tx)
	if err != nil {
		return models.Checkpoint{}, err
	}
	for _, text := range checkpoints {
		if err := l.checkHolds(tx, head, text); err != nil {
			return models.Checkpoint{}, err
		}
	}
	return signCheckpoint(tx.Keys().All[0], tree, l.timeAfter(head))
}

// checkRetired gives a fault to each event under a retired key that the
// handover does not cover.
func checkRetired(tx *store.Tx, events map[int64]*checked) error {
	var ids []int64
	for id, event := range events {
		if event.retired {
			ids = append(ids, id)
			event.fault = eventFault(models.FaultEventForged, id, "") // until it is proved
		}
	}
	if len(ids) == 0 {
		return nil
	}
	handover := tx.Keys().Handover
	positions, err := positionsBefore(tx, ids, handover.Size)
	if err != nil {
		return err
	}
	stored, err := pathHashes(tx, handover.Size, positions)
	if err != nil {
		return err
	}
	for id, position := range positions {
		if covers(handover, stored, position, events[id].hash) {
			events[id].fault = nil
		}
	}
	return nil
}

func covers(
	checkpoint models.Checkpoint,
	stored tlog.HashReader,
	position int64,
	leaf tlog.Hash,
) bool {
	root, _ := tlog.ParseHash(checkpoint.Root)
	path, err := tlog.ProveRecord(checkpoint.Size, position, stored)
	if err != nil {
		return false
	}
	return tlog.CheckRecord(path, checkpoint.Size, root, position, leaf) == nil
}

func positionsBefore(tx *store.Tx, ids []int64, size int64) (map[int64]int64, error) {
	const query = `
		select id, position from unnest($1::bigint[]) wanted (id), lateral (
			select start + array_position(event_ids, id) - 1 as position from audit_batches
			where last_event >= id and id = any(event_ids) order by last_event limit 1
		) found where position between 0 and $2::bigint - 1`
	positions := make(map[int64]int64, len(ids))
	err := tx.Each(func(scan store.Scan) error {
		var id, position int64
		if err := scan(&id, &position); err != nil {
			return err
		}
		positions[id] = position
		return nil
	}, query, ids, size)
	if err != nil {
		return nil, fmt.Errorf("finding events in the audit tree: %w", err)
	}
	return positions, nil
}

// pathHashes reads, with one query, all that tlog needs to prove those positions.
func pathHashes(tx *store.Tx, size int64, positions map[int64]int64) (tlog.HashReader, error) {
	known := map[int64]tlog.Hash{}
	reader := tlog.HashReaderFunc(func(indexes []int64) ([]tlog.Hash, error) {
		hashes := make([]tlog.Hash, len(indexes))
		for i, index := range indexes {
			hashes[i] = known[index]
			known[index] = hashes[i]
		}
		return hashes, nil
	})
	for _, position := range positions { // a dry run, which notes what each proof asks for
		if _, err := tlog.ProveRecord(size, position, reader); err != nil {
			return nil, err
		}
	}
	indexes := slices.Collect(maps.Keys(known))
	hashes, err := storedHashes(tx)(indexes)
	if err != nil {
		return nil, err
	}
	for i, index := range indexes {
		known[index] = hashes[i]
	}
	return reader, nil
}

// underCurrentKey signs an old checkpoint again, so that no new file rests on a
// retired key. The old one's time could be forged, so the new one has that of
// its last event.
func (l *Log) underCurrentKey(tx *store.Tx, old models.Checkpoint) (models.Checkpoint, error) {
	handover := tx.Keys().Handover
	if handover.Size == 0 || old.Size > handover.Size {
		return old, nil
	}
	if old.Size == handover.Size {
		return handover, nil
	}
	if err := l.checkHolds(tx, handover, old.Text); err != nil {
		return models.Checkpoint{}, err
	}
	last, err := coveredEventAt(tx, old.Size-1)
	if err != nil {
		return models.Checkpoint{}, err
	}
	tree, err := matchingTree(tx, old)
	if err != nil {
		return models.Checkpoint{}, err
	}
	return signCheckpoint(tx.Keys().ForLog(), tree, last.at)
}

func coveredEventAt(tx *store.Tx, position int64) (*checked, error) {
	const query = `
		select coalesce(event_ids[? - start + 1], 0) from audit_batches
		where start <= ? order by start desc limit 1`
	var id int64
	if err := tx.Raw(query, position, position).Scan(&id).Error; err != nil {
		return nil, fmt.Errorf("finding the event at position %d: %w", position, err)
	}
	events, err := checkMACs(tx, []int64{id})
	if err != nil {
		return nil, err
	}
	event := events[id]
	if event == nil || !covers(tx.Keys().Handover, storedHashes(tx), position, event.hash) {
		return nil, treeFault(position)
	}
	return event, nil
}

// SuspectRows names the sealed rows that a forged event mentions.
func SuspectRows(tx *store.Tx) (map[string]bool, error) {
	doubted := map[string]bool{}
	var ids []int64
	withSeals := tx.Table("audit_events").Where("seals is not null")
	if err := withSeals.Order("id").Pluck("id", &ids).Error; err != nil {
		return nil, fmt.Errorf("finding the events that wrote sealed rows: %w", err)
	}
	for some := range slices.Chunk(ids, eventsAtOnce) {
		if err := doubtRowsOf(tx, some, doubted); err != nil {
			return nil, fmt.Errorf("checking the events that wrote sealed rows: %w", err)
		}
	}
	return doubted, nil
}

func doubtRowsOf(tx *store.Tx, ids []int64, doubted map[string]bool) error {
	events, err := checkEvents(tx, ids)
	if err != nil {
		return err
	}
	var forged []int64
	for id, event := range events {
		if event.fault != nil {
			forged = append(forged, id)
		}
	}
	return eachRecord(tx, forged, func(r *record) {
		var rows map[string]json.RawMessage
		_ = json.Unmarshal(r.seals, &rows) // what is no object names no row
		for name := range rows {
			doubted[name] = true
		}
	})
}
