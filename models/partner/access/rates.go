package access

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// rates holds clients to their requests a second. Each has a bucket of one second's
// worth in the database, so the limit is exact among all nodes.
type rates struct {
	db      *store.DB
	batcher store.Batcher[bucket, bool]

	// emptyUntil maps a bucket to the time before which it has no token, so that
	// a flood costs no query.
	emptyUntil sync.Map
}

type bucket struct {
	clientID  int64
	perSecond int
}

func newRates(db *store.DB) *rates {
	r := &rates{db: db}
	r.batcher.Do = r.draw
	return r
}

// spend counts a request. It comes after the signature's check, so that nobody else
// can use up a client's rate.
func (r *rates) spend(ctx context.Context, caller models.Caller) error {
	b := bucket{
		clientID:  caller.Client.ID,
		perSecond: caller.Partner.Dossier.Terms.RateLimit,
	}
	if b.perSecond == 0 {
		return nil
	}
	until, ranOut := r.emptyUntil.Load(b)
	if ranOut && r.db.Now().Before(until.(time.Time)) {
		return models.ErrRateLimit
	}
	granted, err := r.batcher.Call(ctx, b)
	if err != nil {
		return err
	}
	if !granted {
		return models.ErrRateLimit
	}
	return nil
}

// A demand is the tokens that one batch of requests wants from one bucket.
type demand struct {
	bucket
	tokens int
	at     time.Time
}

// drawTokens sorts its rows, so that two nodes do not deadlock.
var drawTokens = store.NewSet(`
	insert into rates as r
	select client_id, per_second, per_second - wanted, wanted, at from given order by client_id
	on conflict (client_id) do update set
		per_second = excluded.per_second,
		at = greatest(r.at, excluded.at),
		(tokens, granted) = (
			select held - least(excluded.granted, floor(held)), least(excluded.granted, floor(held))
			from least(
				excluded.per_second,
				r.tokens + excluded.per_second * greatest(0, extract(epoch from excluded.at - r.at))
			) held
		)
	returning client_id, granted, tokens`,
	store.Col("client_id", "bigint", func(d *demand) int64 { return d.clientID }),
	store.Col("per_second", "int", func(d *demand) int { return d.perSecond }),
	store.Col("wanted", "int", func(d *demand) int { return min(d.tokens, d.perSecond) }),
	store.Col("at", "timestamptz", func(d *demand) time.Time { return d.at }),
)

// draw asks for a token for each of buckets, and reports which got one.
func (r *rates) draw(ctx context.Context, buckets []bucket) ([]bool, error) {
	demands := map[int64]*demand{}
	for _, b := range buckets {
		if demands[b.clientID] == nil {
			demands[b.clientID] = &demand{bucket: b, at: r.db.Now()}
		}
		demands[b.clientID].tokens++
	}
	drawn := map[int64]int{}
	err := r.db.Write(ctx, func(tx *store.Tx) error {
		batch := tx.NewBatch()
		rows := slices.Collect(maps.Values(demands))
		drawTokens.QueueEach(batch, rows, func(scan store.Scan) error {
			var clientID int64
			var tokens int
			var left float64
			if err := scan(&clientID, &tokens, &left); err != nil {
				return err
			}
			if left < 1 {
				r.markEmpty(demands[clientID], left)
			}
			drawn[clientID] = tokens
			return nil
		})
		return batch.Send()
	})
	if err != nil {
		return nil, fmt.Errorf("drawing from clients' rates: %w", err)
	}
	granted := make([]bool, len(buckets))
	for i, b := range buckets {
		granted[i] = drawn[b.clientID] > 0
		drawn[b.clientID]--
	}
	return granted, nil
}

// markEmpty notes when a bucket that has only part of a token will have a whole one.
func (r *rates) markEmpty(d *demand, left float64) {
	seconds := (1 - left) / float64(d.perSecond)
	wait := time.Duration(seconds * float64(time.Second))
	r.emptyUntil.Store(d.bucket, d.at.Add(wait))
}
