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
	partnerReference string
}

func claimOf(r request, now time.Time) claim {
	return claim{r.order.ExternalID, r.caller.Client.ID, models.Day(now), r.order.PartnerReference}
}

var claimColumns = []store.Column[claim]{
	store.Col("id", "text", func(c claim) string { return c.id }),
	store.Col("client_id", "bigint", func(c claim) int64 { return c.clientID }),
	store.Col("day", "text", func(c claim) string { return c.day }),
	store.Col("partner_reference", "text", func(c claim) string { return c.partnerReference }),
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

// claimFor uses up the requests' external ids, and reports which of the requests was the first to use its own.
func claimFor(tx *store.Tx, requests []request) ([]bool, error) {
	first := map[claim]int{}
	var claims []claim
	for i, r := range requests {
		key := claim{id: r.order.ExternalID, clientID: r.caller.Client.ID}
		if _, repeated := first[key]; !repeated {
			first[key] = i
			claims = append(claims, claimOf(r, tx.Now))
		}
	}
	claimed := make([]bool, len(requests))
	return claimed, insertClaims.Each(tx, claims, func(scan store.Scan) error {
		var key claim
		err := scan(&key.id, &key.clientID)
		claimed[first[key]] = true
		return err
	})
}

// Claim uses up the external id of a request that makes no top-up.
func (t *Topups) Claim(ctx context.Context, caller models.Caller, service models.Service, externalID string) error {
	inserted := t.db.Read(ctx).Exec(`insert into external_ids values (?, ?, ?, case when ? then '' end) on conflict do nothing`,
		externalID, caller.Client.ID, models.Day(t.db.Now()), service == models.ServiceTopup)
	if inserted.Error == nil && inserted.RowsAffected == 0 {
		return models.ErrExternalIDUsed
	}
	return inserted.Error
}

type sweep struct{}

func (sweep) Kind() string { return "sweep_external_ids" }

// sweep forgets the ids of past days that were not an order's.
func (t *Topups) sweep(ctx context.Context, _ sweep) error {
	yesterday := models.Day(t.db.Now().AddDate(0, 0, -1))
	return t.db.Read(ctx).Exec(`delete from external_ids where partner_reference is null and day < ?`, yesterday).Error
}
