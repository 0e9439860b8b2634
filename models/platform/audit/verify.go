package audit

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
)

// Report is what Verify checked.
type Report struct {
	Head     models.Checkpoint
	Unsealed int64 // events that had only their MACs yet
}

// Verify builds the tree anew from its events, some thousands at a time, and
// compares it with the log's checkpoints and the auditor's. The caller holds
// one snapshot, and runs VerifyPlaces in it too. With an error, the report says
// how far the check got.
func (l *Log) Verify(
	tx *store.Tx,
	checkpoints []string,
	progress func(done, total int64),
) (Report, error) {
	var report Report
	if handover := tx.Keys().Handover; handover.Size > 0 {
		checkpoints = append(slices.Clip(checkpoints), handover.Text)
	}
	held, err := keyOf(tx.Keys()).Hold(checkpoints)
	if err != nil {
		return report, err
	}
	const selectSize = `
		select start + cardinality(event_ids) from audit_batches order by start desc limit 1`
	var total int64
	if err := tx.Raw(selectSize).Scan(&total).Error; err != nil {
		return report, fmt.Errorf("reading the audit log's size: %w", err)
	}
	var tree proof.Tree
	for tree.Size < total {
		report.Head, err = rebuildNext(tx, &tree, held)
		if err != nil {
			return report, err
		}
		progress(tree.Size, total)
	}
	if len(held) > 0 {
		largest := slices.Max(slices.Collect(maps.Keys(held)))
		return report, proof.Contradicted(held[largest][0], tree.Size)
	}
	report.Unsealed, err = l.verifyQueue(tx)
	return report, err
}

// verifyQueue checks the MACs of the events that are not in the tree yet, and
// counts them.
func (l *Log) verifyQueue(tx *store.Tx) (int64, error) {
	var count, after int64
	for {
		waiting, more, err := readQueue(tx, "true", after)
		if err != nil {
			return 0, err
		}
		if len(waiting) == 0 {
			return count, nil
		}
		_, eventIDs := idsOf(waiting)
		if _, err := l.hashesOf(tx, eventIDs); err != nil {
			return 0, err
		}
		count += int64(len(eventIDs))
		if !more {
			return count, nil
		}
		after = waiting[len(waiting)-1].id
	}
}

// rebuildNext adds the next batches to the tree. Only the last one's signature
// is checked, since its root stands for all before it.
func rebuildNext(tx *store.Tx, tree *proof.Tree, held proof.Held) (models.Checkpoint, error) {
	batches, err := batchesFrom(tx, tree.Size)
	if err != nil {
		return models.Checkpoint{}, err
	}
	hashes, err := hashesFrom(tx, tree.Size, eventsOf(batches))
	if err != nil {
		return models.Checkpoint{}, err
	}
	if len(batches) == 0 {
		return models.Checkpoint{}, treeFault(tree.Size)
	}
	for _, b := range batches {
		count := len(b.eventIDs)
		if err := b.addTo(tree, hashes[:count], held); err != nil {
			return models.Checkpoint{}, err
		}
		hashes = hashes[count:]
	}
	return keyOf(tx.Keys()).Open(batches[len(batches)-1].checkpoint)
}

// addTo adds a batch's leaves to the tree. A fault in the batch's own row is
// reported before a checkpoint that is contradicted.
func (b batch) addTo(tree *proof.Tree, leaves []tlog.Hash, held proof.Held) error {
	start := tree.Size
	var stored []byte
	var contradicted error
	for _, hash := range leaves {
		stored = tree.Add(hash, stored)
		if contradicted == nil {
			contradicted = held.Check(tree)
		}
	}
	claimed := proof.ParseUnverified(b.checkpoint)
	inPlace := b.start == start && b.firstHash == tlog.StoredHashCount(start)
	lastMatches := len(b.eventIDs) > 0 && b.lastEvent == slices.Max(b.eventIDs)
	checkpointMatches := claimed.Root == tree.Root() && claimed.At.Equal(b.sealedAt)
	if !inPlace || !lastMatches || !checkpointMatches || !bytes.Equal(b.hashes, stored) {
		return treeFault(start)
	}
	return contradicted
}

// VerifyPlaces checks that each event is in the tree, or in the queue for it,
// exactly once.
func VerifyPlaces(tx *store.Tx) error {
	const query = `
		select case when sum(stored) = 0 then $1 else $2 end, id::text, '' from (
			select id, 1 as stored from audit_events
			union all select unnest(event_ids), 0 from audit_batches
			union all select unnest(event_ids), 0 from audit_queue
		) places group by id having count(*) <> 2 or sum(stored) <> 1 order by id`
	return tx.FindFault(query, models.FaultEventRemoved, models.FaultEventStray)
}
