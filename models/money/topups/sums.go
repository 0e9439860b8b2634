package topups

import (
	"context"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// The view topup_totals has the sums of each day, month and year, by every
// column that a list is filtered by. Migration 13 explains it.

// Flush brings the speeds up to date, and the sums unless another node is doing
// so. A failure to store the speeds does not hold up the sums.
func (t *Topups) Flush(ctx context.Context) error {
	t.flushing.Lock()
	defer t.flushing.Unlock()
	return errors.Join(t.storeSpeeds(ctx), t.fold(ctx))
}

const foldMoves = `
	with moved as (
		delete from topup_moves where ctid = any(array(select ctid from topup_moves limit ?))
		returning *
	), added as (
		insert into topup_sums as old
		select s.*, mode, status, wallet, refusal, amount_band(amount),
			sum(count), sum(count * amount::numeric), sum(fee)
		from (
			select partner_id, wib_day(at) as day, mode, status, wallet, refusal,
				net as amount, sum(sign) as count, sum(sign * fee::numeric) as fee
			from moved group by 1, 2, 3, 4, 5, 6, 7
		) d, sums_of(d.partner_id, day) s
		group by 1, 2, 3, 4, 5, 6, 7, 8
		on conflict on constraint topup_sums_pkey do update
		set count = old.count + excluded.count,
			net = old.net + excluded.net,
			fee = old.fee + excluded.fee
	)
	select count(*) from moved`

// fold moves what has lately happened to top-ups into the sums. The view is
// right without that, but grows slow.
func (t *Topups) fold(ctx context.Context) error {
	const batchSize = 20_000
	for {
		var folded int
		err := t.db.Write(ctx, func(tx *store.Tx) error {
			taken, err := tx.TryLock(store.SummingLock)
			if err != nil || !taken {
				return err
			}
			return tx.Raw(foldMoves, batchSize).Scan(&folded).Error
		})
		if err != nil {
			return fmt.Errorf("updating the sums of top-ups: %w", err)
		}
		if folded < batchSize {
			return nil
		}
	}
}
