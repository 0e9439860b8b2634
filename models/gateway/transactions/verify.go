package transactions

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Verify compares every forwarded transaction with the audit log, and the totals that
// limits are held against with the transactions. What it finds wrong is a *models.Fault.
func Verify(tx *store.Tx) error {
	if err := tx.FindFault(selectTampered(), models.FaultTransaction); err != nil {
		return err
	}
	return tx.FindFault(selectWrongDays, models.FaultBooks)
}

// loggedColumns says what each column of a transaction t must be, by its first event
// and its last.
var loggedColumns = []struct{ name, logged string }{
	{name: "client_id", logged: "made.actor_id"},
	{name: "partner_id", logged: "made.partner_id"},
	{name: "created_at", logged: "made.at"},
	{name: "mode", logged: "made.facts->>'mode'"},
	{name: "service", logged: "made.facts->>'service'"},
	{name: "backend", logged: "made.facts->>'backend'"},
	{name: "external_id", logged: "made.facts->>'external_id'"},
	{name: "amount", logged: "coalesce((made.facts->>'amount')::numeric * 100, 0)"},
	{name: "amount_read", logged: "(made.facts->>'amount' is not null)"},
	{name: "dossier_version", logged: "(made.facts->>'version')::int"},
	{name: "partner_reference", logged: "coalesce(made.facts->>'partner_reference', '')"},
	{name: "customer", logged: "coalesce(made.facts->>'customer', '')"},
	{name: "customer_kind", logged: "coalesce(split_part(made.facts->>'customer_kind', '.', 2), '')"},
	{name: "parties_digest", logged: "coalesce(made.facts->>'parties_digest', '')"},
	{name: "refusal", logged: "coalesce(made.facts->>'cause', '')"},

	{name: "updated_at", logged: "last.at"},
	{name: "status", logged: "last.facts->>'status'"},
	{name: "response_code", logged: "coalesce(last.facts->>'response_code', '')"},
	{name: "backend_reference", logged: "coalesce(last.facts->>'backend_reference', '')"},
	{name: "calls", logged: "(last.facts->>'calls')::int"},
	{name: "calls_under_way", logged: "(last.facts->>'calls_under_way')::int"},
	{name: "unpaid_calls", logged: "(last.facts->>'unpaid_calls')::int"},
}

// selectTampered finds a transaction that is not as its events say, that has none, or
// that is gone.
func selectTampered() string {
	var labels []string
	compare := func(name, stored, logged string) {
		const label = "case when %s is distinct from %s then '%s' end"
		labels = append(labels, fmt.Sprintf(label, stored, logged, name))
	}
	for _, column := range loggedColumns {
		compare(column.name, "t."+column.name, column.logged)
	}
	for _, name := range slices.Sorted(maps.Keys(models.OrderDetails{}.Facts())) {
		compare(name, "t.details->>'"+name+"'", "made.facts->>'"+name+"'")
	}
	return fmt.Sprintf(tamperedFormat, strings.Join(labels, ", "))
}

// tamperedFormat has "offset 0" so that each event's JSON is parsed once, and not for each column.
const tamperedFormat = `
	select $1::text, reference, differences from (
		select coalesce(t.reference, made.object_id, last.object_id) as reference, case
			when t.id is null then 'its row, which was removed'
			when made.object_id is null then 'its row, which is not in the log'
			else concat_ws(', ', %s)
		end as differences
		from forwarded_transactions t
		full join (
			select object_id, actor_id, partner_id, at, after::jsonb as facts from audit_events
			where object_kind = 'transaction'
				and action in ('transaction_forwarded', 'transaction_refused')
			offset 0
		) made on made.object_id = t.reference
		full join (
			select distinct on (object_id) object_id, at, after::jsonb as facts from audit_events
			where object_kind = 'transaction' and action like 'transaction\_%%'
			order by object_id, id desc
		) last on last.object_id = coalesce(t.reference, made.object_id)
	) compared where differences <> ''`

const selectWrongDays = `
	select $1::text, 'forwarded_days', format(
		'the totals of partner %s on %s are not those of its forwarded transactions', partner_id, day)
	from forwarded_days kept full join (
		select partner_id, mode, wib_day(created_at) as day, service, status, backend, refusal,
			count(*), sum(amount) as amount
		from forwarded_transactions group by 1, 2, 3, 4, 5, 6, 7
	) added using (partner_id, mode, day, service, status, backend, refusal)
	where (coalesce(kept.count, 0), coalesce(kept.amount, 0))
		<> (coalesce(added.count, 0), coalesce(added.amount, 0))`
