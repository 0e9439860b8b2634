package topups

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// claim is a client's use of an X-EXTERNAL-ID on one WIB day. A second use is a replay.
type claim struct {
	id               string
	clientID         int64
	day              string
	partnerReference *string // nil unless it came with an order
}

func claimOf(r request, now time.Time) claim {
	return claim{r.order.ExternalID, r.caller.Client.ID, models.Day(now), &r.order.PartnerReference}
}

var claimColumns = []store.Column[claim]{
	store.Col("id", "text", func(c claim) string { return c.id }),
	store.Col("client_id", "bigint", func(c claim) int64 { return c.clientID }),
	store.Col("day", "text", func(c claim) string { return c.day }),
	store.Col("partner_reference", "text", func(c claim) *string { return c.partnerReference }),
}

var (
	// Sorted, so that two nodes that claim the same ids do not deadlock.
	insertClaims = store.NewSet(`
		insert into external_ids select id, client_id, day::date, partner_reference from given order by id, client_id
		on conflict do nothing returning id, client_id`, claimColumns...)

	// unlink is for a request that neither made nor repeated a top-up: its external id must not lead to one.
	unlink = store.NewSet(`
		update external_ids e set partner_reference = ''
		from given where (e.id, e.client_id, e.day) = (given.id, given.client_id, given.day::date)`, claimColumns...)
)

// useUp stores claims, and reports which of them was the first to use its id.
func useUp(tx *store.Tx, claims []claim) ([]bool, error) {
	first := map[claim]int{}
	var distinct []claim
	for i, c := range claims {
		key := claim{id: c.id, clientID: c.clientID}
		if _, repeated := first[key]; !repeated {
			first[key], distinct = i, append(distinct, c)
		}
	}
	claimed := make([]bool, len(claims))
	return claimed, insertClaims.Each(tx, distinct, func(scan store.Scan) error {
		var key claim
		err := scan(&key.id, &key.clientID)
		claimed[first[key]] = true
		return err
	})
}

func claimFor(tx *store.Tx, requests []request) ([]bool, error) {
	claims := make([]claim, len(requests))
	for i, r := range requests {
		claims[i] = claimOf(r, tx.Now)
	}
	return useUp(tx, claims)
}

// Claim uses up the external id of a request that makes no top-up.
func (t *Topups) Claim(ctx context.Context, caller models.Caller, service models.Service, externalID string) error {
	c := claim{id: externalID, clientID: caller.Client.ID, day: models.Day(t.db.Now())}
	if service == models.ServiceTopup {
		c.partnerReference = new("")
	}
	first, err := t.claims.Call(ctx, c)
	if store.Contended(err) { // alone, it holds up nobody else
		err = t.db.Write(ctx, func(tx *store.Tx) error {
			claimed, err := useUp(tx, []claim{c})
			first = claimed[0]
			return err
		})
	}
	if err == nil && !first {
		return models.ErrExternalIDUsed
	}
	return err
}

func (t *Topups) claimAll(ctx context.Context, claims []claim) (claimed []bool, err error) {
	err = t.db.Write(ctx, func(tx *store.Tx) (err error) {
		return tx.Together(func() (err error) {
			if err = tx.Hurry(lockPatience); err == nil {
				claimed, err = useUp(tx, claims)
			}
			return err
		})
	})
	return claimed, err
}

type sweep struct{}

func (sweep) Kind() string { return "sweep_external_ids" }

// sweep forgets the ids of past days that were not an order's. It goes in parts, since a busy day's may outlast one attempt.
func (t *Topups) sweep(ctx context.Context, _ sweep) error {
	yesterday := models.Day(t.db.Now().AddDate(0, 0, -1))
	const most = 10_000
	for {
		swept := t.db.Read(ctx).Exec(`delete from external_ids where ctid = any(array(
			select ctid from external_ids where partner_reference is null and day < ? order by day limit ? for update skip locked))`, yesterday, most)
		if swept.Error != nil || swept.RowsAffected < most {
			return swept.Error
		}
	}
}
