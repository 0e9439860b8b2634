package store

import (
	"fmt"
	"time"
)

const upsertThrottle = `
	insert into throttles as t values ($1, 1, $3) on conflict (digest) do update
	set attempts  = case when t.resets_at > $2 then t.attempts + 1 else 1 end,
	    resets_at = case when t.resets_at > $2 then t.resets_at else $3 end
	returning attempts, resets_at`

// CountAttempt counts one more attempt at whatever digest stands for. The count starts
// again once window has passed since its first.
func (tx *Tx) CountAttempt(
	digest []byte,
	window time.Duration,
) (attempts int, resetsAt time.Time, err error) {
	read := func(scan Scan) error { return scan(&attempts, &resetsAt) }
	if err := tx.Each(read, upsertThrottle, digest, tx.Now, tx.Now.Add(window)); err != nil {
		return 0, time.Time{}, fmt.Errorf("counting an attempt: %w", err)
	}
	return attempts, resetsAt, nil
}

// UncountAttempt takes one attempt back.
func (tx *Tx) UncountAttempt(digest []byte) error {
	return tx.Run(
		`update throttles set attempts = attempts - 1 where digest = $1 and attempts > 0`,
		digest,
	)
}
