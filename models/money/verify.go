package money

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Verify holds the module's settings against the changes that approved them, and its top-ups and closed days against the audit log.
// What it finds wrong is a *models.Fault.
func Verify(tx *store.Tx) error {
	if err := tx.FindFault(unapproved, models.FaultUnapproved); err != nil {
		return err
	}
	err := tx.FindFault(
		unlikeTheLog,
		models.FaultTopupUnlogged,
		models.FaultTopupRemoved,
		models.FaultTopupEdited,
	)
	if err != nil {
		return err
	}
	return tx.FindFault(leftBehind, models.FaultTopupRemoved, models.FaultBooks)
}

// unapproved finds wallet caps, or an upstream, that are not as two people last agreed.
const unapproved = `
	with agreed as (select * from changes where status = 'approved' and decided_by <> proposed_by),
	in_force (record, value, approved) as (
		select 'settings/wallet_caps',
			jsonb_build_object('value', (select nullif(nullif(value, 'null'), '0') from settings where name = 'wallet_caps')),
			jsonb_build_object('value', (select payload->'wallet_caps' from agreed where kind = 'wallet_caps' order by id desc limit 1))
		union all
		select 'upstreams/' || id, settings,
			(select payload->'upstream' from agreed where kind = 'upstream' and subject_id = code order by id desc limit 1)
		from upstreams where not plugged
	)
	select $1::text, record, (
		select string_agg(key, ', ') from jsonb_object_keys(value || coalesce(approved, '{}')) key
		where value->key is distinct from approved->key
	)
	from in_force where value is distinct from approved`

// leftBehind finds an event about something that is gone: the settlement of no top-up, or the closing of no day.
const leftBehind = `
	select $1::text, object_id, id::text from audit_events
	where actor_role <> 'client' and action in ('topup_succeeded', 'topup_failed', 'topup_refunded')
		and not exists (select from topups where reference = object_id)
	union all
	select $2, 'ledger', format('the day %s is not closed as the log tells', coalesce(day, object_id))
	from closed_days full join (select object_id, at from audit_events where action = 'day_closed') e on object_id = day
	where closed_at is distinct from at`

// loggedTopup says, for each column of a top-up t, what it must be by the event that made it, e with the facts f, and by the last that settled it, s.
var loggedTopup = [][2]string{
	{
		"net",
		"f.amount * 100",
	},
	{"fee", "coalesce(f.fee_charged, f.fee) * 100"},
	{"created_at", "e.at"},
	{"customer", "f.customer"},
	{
		"partner_reference",
		"f.partner_reference",
	},
	{"external_id", "f.external_id"},
	{"wallet", "f.wallet"},
	{"mode", "f.mode"},
	{"client_id", "e.actor_id"},
	{"partner_id", "e.partner_id"},
	{"dossier_version", "f.version"},
	{
		"status",
		"substr(coalesce(s.action, e.action), length('topup_') + 1)",
	},
	{"refusal", "coalesce(s.refusal, f.cause, '')"},
	{
		"balance_after",
		"coalesce(s.balance, f.balance) * 100",
	},
	{"wallet_reference", "coalesce(s.wallet_reference, '')"},
	{"settled_at", "s.settled_at"},
	{"refunded_at", "s.refunded_at"},
	{
		"held_until",
		`case when f.held_until is not null and s.action is null and not exists (select from audit_events r where r.object_id = t.reference and r.action = 'topup_released')
		then replace(f.held_until, ' WIB', '+07')::timestamptz end`,
	},
}

// unlikeTheLog finds a top-up that is not as its events tell. With the top-ups so pinned, the ledger's own checks pin every entry.
var unlikeTheLog = func() string {
	var details, differences, names []string
	for _, pair := range loggedTopup {
		differences, names = append(
			differences,
			fmt.Sprintf("t.%s is distinct from %s", pair[0], pair[1]),
		), append(
			names,
			pair[0],
		)
	}
	for _, name := range slices.Sorted(maps.Keys(models.OrderDetails{}.Facts())) {
		details = append(details, name+" text")
		differences, names = append(
			differences,
			fmt.Sprintf("t.details->>'%s' is distinct from f.%[1]s", name),
		), append(
			names,
			name,
		)
	}
	for i, name := range names {
		names[i] = fmt.Sprintf("case when %s then '%s' end", differences[i], name)
	}
	return `
	select case when e.id is null then $1 when t.id is null then $2 else $3 end, coalesce(t.reference, e.object_id),
		case when t.id is null then e.id::text else concat_ws(', ', ` + strings.Join(names, ", ") + `) end
	from topups t
	full join (select * from audit_events where object_kind = 'topup' and actor_role = 'client') e on e.object_id = t.reference
	left join json_to_record(e.after) f (amount numeric, fee numeric, fee_charged numeric, balance numeric, version int,
		customer text, partner_reference text, external_id text, wallet text, mode text, cause text, held_until text, ` + strings.Join(details, ", ") + `) on true
	left join (
		select object_id, (array_agg(action order by id desc))[1] as action, max(after->>'cause') as refusal, max(after->>'balance')::numeric as balance,
			max(after->>'wallet_reference') as wallet_reference,
			max(at) filter (where action <> 'topup_refunded') as settled_at, max(at) filter (where action = 'topup_refunded') as refunded_at
		from audit_events where actor_role <> 'client' and action in ('topup_succeeded', 'topup_failed', 'topup_refunded') group by 1
	) s on s.object_id = t.reference
	where ` + strings.Join(differences, " or ")
}()
