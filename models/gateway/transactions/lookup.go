package transactions

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// decisionColumns is what scanRow reads: all that deciding and updating need.
const decisionColumns = `t.id, t.reference, t.client_id, t.partner_id, t.mode, t.service, t.backend,
	t.partner_reference, t.amount, t.amount_read, t.parties_digest, t.refusal, t.created_at,
	t.status, t.response_code, t.backend_reference,
	t.calls, t.calls_under_way, t.unpaid_calls, t.updated_at`

// scanRow reads the place of what was asked for, and then decisionColumns.
func scanRow(scan store.Scan) (place int, t *row, err error) {
	t = new(row)
	err = scan(&place,
		&t.ID, &t.Reference, &t.ClientID, &t.PartnerID, &t.Mode, &t.Service, &t.Backend,
		&t.PartnerReference, &t.Amount, &t.AmountRead, &t.PartiesDigest, &t.Refusal, &t.CreatedAt,
		&t.Status, &t.ResponseCode, &t.BackendReference,
		&t.Calls, &t.CallsUnderWay, &t.UnpaidCalls, &t.UpdatedAt,
	)
	return place, t, err
}

// selectCounted names each status, so that the index passes over any number of failures.
var selectCounted = store.NewSet(`
	select 0, `+decisionColumns+` from given, lateral (
		select * from forwarded_transactions
		where partner_reference = given.partner_reference and partner_reference <> ''
			and client_id = given.client_id and amount = given.amount
			and parties_digest = given.parties_digest
			and status in ('succeeded', 'pending', 'unknown', 'refunded')
			and service = given.service and amount_read
		limit 1
	) t`,
	store.Col("client_id", "bigint", func(t row) int64 { return t.ClientID }),
	store.Col("service", "text", func(t row) string { return string(t.Service) }),
	store.Col("partner_reference", "text", func(t row) string { return t.PartnerReference }),
	store.Col("amount", "bigint", func(t row) int64 { return int64(t.Amount) }),
	store.Col("parties_digest", "text", func(t row) string { return t.PartiesDigest }),
)

// queueCounted finds the transactions that some calls repeat. One that has failed has
// given its amount back, so its repeat is a new one.
func queueCounted(batch *store.Batch, calls []row) store.Result[map[paymentKey]*row] {
	found := map[paymentKey]*row{}
	selectCounted.QueueEach(batch, calls, func(scan store.Scan) error {
		_, t, err := scanRow(scan)
		if err != nil {
			return err
		}
		found[keyOf(*t)] = t
		return nil
	})
	return store.ResultOf(batch, found)
}

// placed is an update, and where it stands in its group.
type placed struct {
	update
	place int
}

var placeColumn = store.Col("place", "int", func(u placed) int { return u.place })

var selectAnswered = store.NewSet(`
	select place, `+decisionColumns+` from given, lateral (
		select * from forwarded_transactions where id = given.id limit 1
	) t`,
	placeColumn,
	store.Col("id", "bigint", func(u placed) int64 { return u.transactionID }),
)

var selectReported = store.NewSet(fmt.Sprintf(`
	select place, `+decisionColumns+` from given, lateral (
		(select * from forwarded_transactions
			where partner_reference = given.partner_reference and partner_reference <> ''
				and client_id = given.client_id limit %[1]d)
		union all
		(select * from forwarded_transactions
			where backend_reference = given.backend_reference and backend_reference <> ''
				and client_id = given.client_id limit %[1]d)
		union all
		(select * from forwarded_transactions
			where external_id = given.external_id and client_id = given.client_id limit %[1]d)
	) t`, maxNamed),
	placeColumn,
	store.Col("client_id", "bigint", func(u placed) int64 { return u.client.ID }),
	store.Col("partner_reference", "text", func(u placed) string { return u.report.PartnerReference }),
	store.Col("backend_reference", "text", func(u placed) string { return u.report.BackendReference }),
	store.Col("external_id", "text", func(u placed) string { return u.report.ExternalID }),
)

// queueNamed finds, for each update of a group, the transactions that it names. Updates
// that name the same one share it, so each sees what the one before has made of it.
func queueNamed(batch *store.Batch, group []update) store.Result[[][]*row] {
	var answers, reports []placed
	for i, u := range group {
		if u.transactionID != 0 {
			answers = append(answers, placed{update: u, place: i})
		} else {
			reports = append(reports, placed{update: u, place: i})
		}
	}

	named := make([][]*row, len(group))
	byID := map[int64]*row{}
	add := func(scan store.Scan) error {
		place, t, err := scanRow(scan)
		if err != nil {
			return err
		}
		if byID[t.ID] == nil {
			byID[t.ID] = t
		}
		named[place] = append(named[place], byID[t.ID])
		return nil
	}
	selectAnswered.QueueEach(batch, answers, add)
	selectReported.QueueEach(batch, reports, add)
	return store.ResultOf(batch, named)
}
