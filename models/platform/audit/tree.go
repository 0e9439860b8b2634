package audit

import (
	"context"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
)

// batch is the leaves that were sealed together. One row for all of them costs a top-up next to nothing.
type batch struct {
	start, lastEvent, firstHash int64
	eventIDs                    []int64
	hashes                      []byte
	checkpoint                  string
	sealedAt                    time.Time
}

// batchesFrom returns those from a position on, until they hold some thousands of events.
func batchesFrom(tx *store.Tx, position int64) (batches []batch, err error) {
	types := pgtype.NewMap()
	err = tx.Each(func(scan store.Scan) error {
		var b batch
		err := scan(
			&b.start,
			&b.lastEvent,
			&b.firstHash,
			types.SQLScanner(&b.eventIDs),
			&b.hashes,
			&b.checkpoint,
			&b.sealedAt,
		)
		batches = append(batches, b)
		return err
	}, `select start, last_event, first_hash, event_ids, hashes, checkpoint, sealed_at from audit_batches
		where start >= $1 and start < $1 + $2 order by start`, position, eventsAtOnce)
	return batches, err
}

const eventsAtOnce = 5000

func eventsOf(batches []batch) (ids []int64) {
	for _, b := range batches {
		ids = append(ids, b.eventIDs...)
	}
	return ids
}

func treeFault(position int64) *models.Fault {
	return models.NewFault(models.FaultTree, strconv.FormatInt(position, 10), "")
}

// storedHashes reads the tree for tlog. They are worth only what a signed root says of them.
func storedHashes(tx *store.Tx) tlog.HashReaderFunc {
	return func(indexes []int64) (hashes []tlog.Hash, err error) {
		err = tx.Each(func(scan store.Scan) error {
			var stored []byte
			var hash tlog.Hash
			err := scan(&stored)
			copy(hash[:], stored)
			hashes = append(hashes, hash)
			return err
		}, `select (select substring(hashes, least(i - first_hash, 1 << 24)::int * 32 + 1, 32) from audit_batches where first_hash <= i order by first_hash desc limit 1)
			from unnest($1::bigint[]) with ordinality wanted (i, place) order by place`, indexes)
		return hashes, err
	}
}

func treeAt(tx *store.Tx, size int64) (proof.Tree, error) {
	peaks, err := storedHashes(tx)(proof.PeakIndexes(size))
	return proof.Tree{Size: size, Peaks: peaks}, err
}

// signedTree returns the checkpoint that a query selects, and its tree. With none, that is the empty tree.
func (l *Log) signedTree(
	tx *store.Tx,
	query string,
	args ...any,
) (checkpoint models.Checkpoint, tree proof.Tree, err error) {
	var texts []string
	if err := tx.Raw(`select checkpoint from audit_batches `+query+` limit 1`, args...).
		Scan(&texts).
		Error; err != nil ||
		len(texts) == 0 {
		return checkpoint, tree, err
	}
	if checkpoint, err = keyOf(tx.Keys()).Open(texts[0]); err != nil {
		return checkpoint, tree, err
	}
	if tree, err = treeAt(tx, checkpoint.Size); err == nil && tree.Root() != checkpoint.Root {
		err = proof.Contradicted(checkpoint, checkpoint.Size)
	}
	return checkpoint, tree, err
}

// head returns the newest checkpoint and its tree, never on a retired key's word alone.
func (l *Log) head(tx *store.Tx) (models.Checkpoint, proof.Tree, error) {
	head, tree, err := l.signedTree(tx, `order by start desc`)
	handover := tx.Keys().Handover
	if err != nil || handover.Size == 0 || head.Size > handover.Size {
		return head, tree, err
	}
	if head.Size < handover.Size || head.Root != handover.Root {
		return models.Checkpoint{}, proof.Tree{}, proof.Contradicted(handover, head.Size)
	}
	return handover, tree, nil
}

// Head returns the newest checkpoint. It fails with a fault if the log does not hold each of earlier.
func (l *Log) Head(ctx context.Context, earlier ...string) (head models.Checkpoint, err error) {
	err = l.db.Snapshot(ctx, func(tx *store.Tx) error {
		if head, _, err = l.head(tx); err != nil {
			return err
		}
		for _, text := range earlier {
			if err := l.checkHolds(tx, head, text); err != nil {
				return err
			}
		}
		return nil
	})
	return head, err
}

func (l *Log) checkHolds(tx *store.Tx, head models.Checkpoint, text string) error {
	old, err := keyOf(tx.Keys()).Open(text)
	if err != nil {
		return err
	}
	if old.Size > head.Size {
		return proof.Contradicted(old, head.Size)
	}
	path, err := tlog.ProveTree(head.Size, old.Size, storedHashes(tx))
	root, _ := tlog.ParseHash(head.Root)
	oldRoot, _ := tlog.ParseHash(old.Root)
	if err == nil && tlog.CheckTree(path, head.Size, root, old.Size, oldRoot) != nil {
		return proof.Contradicted(old, head.Size)
	}
	return err
}

// Checkpoint is Head for a person who asks.
func (l *Log) Checkpoint(ctx context.Context, actor models.Actor) (models.Checkpoint, error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return models.Checkpoint{}, err
	}
	if err := l.Seal(ctx); err != nil {
		return models.Checkpoint{}, l.unprovable(err)
	}
	head, err := l.Head(ctx)
	return head, l.unprovable(err)
}
