package audit

import (
	"bytes"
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

// Verify builds the tree anew from its events, some thousands at a time, and holds it against the log's checkpoints and the auditor's.
// The caller holds one snapshot, and runs VerifyPlaces in it too.
func (l *Log) Verify(
	tx *store.Tx,
	checkpoints []string,
	progress func(done, total int64),
) (report Report, err error) {
	if handover := tx.Keys().Handover; handover.Size > 0 {
		checkpoints = append(slices.Clip(checkpoints), handover.Text)
	}
	held, err := keyOf(tx.Keys()).Hold(checkpoints)
	if err != nil {
		return report, err
	}
	var total int64
	if err := tx.Raw(`select start + cardinality(event_ids) from audit_batches order by start desc limit 1`).
		Scan(&total).
		Error; err != nil {
		return report, err
	}
	var tree proof.Tree
	for tree.Size < total {
		if report.Head, err = l.regrow(tx, &tree, held); err != nil {
			return report, err
		}
		progress(tree.Size, total)
	}
	if len(held) > 0 {
		return report, proof.Contradicted(
			held[slices.Max(slices.Collect(maps.Keys(held)))][0],
			tree.Size,
		)
	}
	for after, more := int64(0), true; more && err == nil; {
		var waiting []queued
		if waiting, more, err = readQueue(tx, "true", after); err == nil && len(waiting) > 0 {
			_, eventIDs := idsOf(waiting)
			_, err = l.hashesOf(tx, eventIDs)
			after, report.Unsealed = waiting[len(waiting)-1].id, report.Unsealed+int64(
				len(eventIDs),
			)
		}
	}
	return report, err
}

// regrow adds the next batches to the tree. Only the last one's signature is checked, since its root stands for all before it.
func (l *Log) regrow(tx *store.Tx, tree *proof.Tree, held proof.Held) (models.Checkpoint, error) {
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
	var stored []byte
	for _, b := range batches {
		start := tree.Size
		var contradicted error
		for stored = stored[:0]; tree.Size < start+int64(len(b.eventIDs)); hashes = hashes[1:] {
			if stored = tree.Add(hashes[0], stored); contradicted == nil {
				contradicted = held.Meet(tree)
			}
		}
		said := proof.ParseUnverified(b.checkpoint)
		if b.start != start || len(b.eventIDs) == 0 || b.lastEvent != slices.Max(b.eventIDs) || b.firstHash != tlog.StoredHashCount(start) ||
			!bytes.Equal(b.hashes, stored) ||
			said.Root != tree.Root() ||
			!said.At.Equal(b.sealedAt) {
			return models.Checkpoint{}, treeFault(start)
		}
		if contradicted != nil {
			return models.Checkpoint{}, contradicted
		}
	}
	return keyOf(tx.Keys()).Open(batches[len(batches)-1].checkpoint)
}

// VerifyPlaces checks that each event is in the tree, or in the queue for it, exactly once.
func VerifyPlaces(tx *store.Tx) error {
	return tx.FindFault(`select case when sum(stored) = 0 then $1 else $2 end, id::text, '' from (
			select id, 1 as stored from audit_events
			union all select unnest(event_ids), 0 from audit_batches
			union all select unnest(event_ids), 0 from audit_queue
		) places group by id having count(*) <> 2 or sum(stored) <> 1 order by id`, models.FaultEventRemoved, models.FaultEventStray)
}
