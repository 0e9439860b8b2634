package topups

import (
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
)

// A transfer is a top-up that an upstream is to be asked about, nearly always because it is pending there.
// Its row commits with the hold on the gross, and is due once the order's own attempt must be over.
// So whatever becomes of that attempt, or of this node, some node will ask the upstream.
type transfer struct {
	models.Topup

	// An attempt is counted before it is made, and counted as unpaid only on the upstream's word.
	// So one that a crash cuts short stays unknown.
	Attempts, Unpaid int
	TryingSince      time.Time

	// What service 39 can find the order by, beside its reference.
	AttemptID, AttemptReference string
}

// unknownAttempts counts the attempts that the upstream may have paid.
func (tr transfer) unknownAttempts() int { return tr.Attempts - tr.Unpaid }

// triedFor returns how long Gerbang has been sending the order. Holds and pauses do not count.
func (tr transfer) triedFor(now time.Time) time.Duration {
	if tr.TryingSince.IsZero() {
		return 0
	}
	return now.Sub(tr.TryingSince)
}

// backoff returns how long to wait before the next step: half of the time so far, from a second to five minutes.
func (tr transfer) backoff(now time.Time) time.Duration {
	age := tr.triedFor(now)
	if tr.TryingSince.IsZero() {
		age = now.Sub(tr.CreatedAt)
	}
	return min(max(age/2, time.Second), 5*time.Minute)
}

const (
	transferLease     = 2*upstream.Timeout + 4*time.Second // a step makes at most two calls
	inquiriesInFlight = 16                                 // for one upstream, on one node
)

var insertTransfers = store.NewInsert(
	"transfers",
	store.Col("topup_id", "bigint", func(t models.Topup) int64 { return t.ID }),
	store.Col("wallet", "text", func(t models.Topup) string { return t.Wallet }),
	store.Col(
		"due_at",
		"timestamptz",
		func(t models.Topup) time.Time { return t.CreatedAt.Add(transferLease) },
	),
)

// askNow makes a top-up's transfer due, and gives it one if it has none.
func askNow(tx *store.Tx, topup models.Topup) error {
	return tx.Run(`insert into transfers (topup_id, wallet, due_at) values ($1, $2, $3)
		on conflict (topup_id) do update set due_at = least(transfers.due_at, $3)`,
		topup.ID, topup.Wallet, tx.Now)
}

var upstreamColumns = store.Columns[models.Upstream]("upstreams")

var leaseTransfers = `
	with leased as (
		update transfers set due_at = ? where topup_id = any(array(
			select topup_id from transfers where wallet = ? and due_at <= ?
			order by due_at limit ? for update skip locked
		))
		returning topup_id, attempts, unpaid, trying_since, attempt_id, attempt_reference
	)
	select ` + columns + `, attempts, unpaid, trying_since, attempt_id, attempt_reference
	from leased join topups on id = topup_id`

// claimTransfers leases those that are due, a bounded number for each upstream.
func (t *Topups) claimTransfers(tx *store.Tx, busy map[string]int) ([]transfer, error) {
	waited, err := store.All[models.Upstream](tx.Select(upstreamColumns).
		Where("exists (select from transfers where wallet = code and due_at <= ?)", tx.Now))
	if err != nil {
		return nil, fmt.Errorf("finding the upstreams with work: %w", err)
	}
	var claimed []transfer
	for _, at := range waited {
		room := inquiriesInFlight - busy[at.Code]
		if room <= 0 || !t.upstreams.Reaches(at) {
			continue
		}
		var due []transfer
		err := tx.Raw(leaseTransfers, tx.Now.Add(transferLease), at.Code, tx.Now, room).
			Scan(&due).
			Error
		if err != nil {
			return nil, fmt.Errorf("leasing the transfers of %s: %w", at.Code, err)
		}
		claimed = append(claimed, due...)
	}
	return claimed, nil
}
