package verification

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Verifier checks a database, and writes nothing to it.
type Verifier struct {
	DB    *store.DB
	Log   *audit.Log
	Books *ledger.Ledger
}

// Report is what Verify checked.
type Report struct {
	audit.Report
	Rows, Entries int64
}

// Verify checks the log, the settings in force against it and against their approvals, and the books against it. All is read
// in one snapshot, so it is right while traffic flows. What it finds wrong is a *models.Fault.
func (v Verifier) Verify(ctx context.Context, checkpoints []string, progress func(done, total int64)) (report Report, err error) {
	err = v.DB.Snapshot(ctx, func(tx *store.Tx) error {
		report, err = v.verify(tx, checkpoints, progress)
		return err
	})
	return report, err
}

// verify names a fault in the log before any other, since the others are judged by the log.
func (v Verifier) verify(tx *store.Tx, checkpoints []string, progress func(done, total int64)) (report Report, err error) {
	err = tx.Beside(
		func(tx *store.Tx) (err error) {
			report.Report, err = v.Log.Verify(tx, checkpoints, progress)
			return err
		},
		audit.VerifyPlaces,
		func(tx *store.Tx) (err error) {
			if report.Rows, err = tx.VerifySeals(); err != nil {
				return err
			}
			if err := tx.FindFault(unapproved, models.FaultUnapproved); err != nil {
				return err
			}
			if err := tx.FindFault(unlikeTheLog, models.FaultTopupUnlogged, models.FaultTopupRemoved, models.FaultTopupEdited); err != nil {
				return err
			}
			return tx.FindFault(leftBehind, models.FaultTopupRemoved, models.FaultBooks, models.FaultRowRemoved)
		},
		func(tx *store.Tx) (err error) {
			report.Entries, err = v.Books.VerifyIn(tx, func(int64) {})
			return err
		},
	)
	if fault, found := errors.AsType[ledger.Fault](err); found {
		err = models.NewFault(models.FaultBooks, "ledger", string(fault))
	}
	return report, err
}

// unapproved holds what is in force against the last change that two people agreed for it. It asks no seal, so it also finds a mistake of Gerbang's own.
// A dossier takes its keys from a rotation that came between its proposal and its approval, and one person may take an allowed range away.
const unapproved = `
	with agreed as (select * from changes where status = 'approved' and decided_by <> proposed_by),
	in_force (record, value, approved) as (
		select concat('dossiers/', d.partner_id, '/', version), content - '{public_key,pgp_key,delivery}'::text[], (payload->'dossier') - '{public_key,pgp_key,delivery}'::text[]
		from dossiers d left join agreed a on (a.id, a.partner_id) = (change_id, d.partner_id)
		union all
		select 'partners/' || id, jsonb_build_object('version', version), jsonb_build_object('version', (select count(*) from dossiers where partner_id = partners.id)) from partners
		union all
		select 'client_credentials/' || k.id, jsonb_build_object('fingerprint', fingerprint), jsonb_build_object('fingerprint', payload#>'{dossier,public_key,fingerprint}')
		from client_credentials k join clients c on c.id = client_id and mode = 'live' left join agreed a on (a.id, a.partner_id) = (change_id, c.partner_id) where k.kind = 'key'
		union all
		select 'settings/' || name, jsonb_build_object('value', kept), jsonb_build_object('value', case when name = 'allowed_ranges' and coalesce(kept, '[]') <@ last then kept else last end)
		from (values ('wallet_caps', 'wallet_caps', 'wallet_caps'), ('allowed_ranges', 'allowed_ranges', 'ranges'), ('key_max_age', 'key_policy', 'days'), ('mail_server', 'mail_server', 'mail_server'),
			('sms_gateway', 'sms_gateway', 'sms_gateway'))
			governed (name, change, part) left join settings using (name),
			lateral (select nullif(nullif(value, 'null'), '0') as kept, (select payload->part from agreed where kind = change order by id desc limit 1) as last) compared
		union all
		select 'upstreams/' || id, settings, (select payload->'upstream' from agreed where kind = 'upstream' and subject_id = code order by id desc limit 1) from upstreams where not plugged
		union all
		select 'users/' || id, jsonb_build_object('role', role), jsonb_build_object('role', coalesce(
			(select payload->>'role' from agreed where kind = 'staff' and subject_id = email or kind = 'staff_role' and subject_id = users.id::text order by id desc limit 1),
			case when role in ('admin', 'supervisor', 'partner') then role end)) -- which set-up, a rescue or a dossier can make
		from users
	)
	select $1::text, record, (select string_agg(key, ', ') from jsonb_object_keys(value || coalesce(approved, '{}')) key where value->key is distinct from approved->key)
	from in_force where value is distinct from approved`

// leftBehind finds what tells of something that is gone: a settlement of no top-up, the closing of no day, and a document with no file.
const leftBehind = `
	select $1::text, object_id, id::text from audit_events
	where actor_role <> 'client' and action in ('topup_succeeded', 'topup_failed', 'topup_refunded') and not exists (select from topups where reference = object_id)
	union all
	select $2, 'ledger', format('the day %s is not closed as the log tells', coalesce(day, object_id))
	from closed_days full join (select object_id, at from audit_events where action = 'day_closed') e on object_id = day where closed_at is distinct from at
	union all
	select $3, 'document_files/' || file, (select min(id)::text from audit_events where seals is not null and seals->>row is not null)
	from (select file, size, 'documents/' || id from documents union all select file, size, 'register_entries/' || id from register_entries) named (file, size, row)
	where not exists (select from document_files f join secrets using (name) where f.name = file and (f.ciphertext is not null
		or size = (select sum(length(p.ciphertext) - 28) from document_parts p where p.name = file)))` // each part has 28 bytes of nonce and tag

// loggedTopup says, for each column of a top-up t, what it must be by the event that made it, e with the facts f, and by the last that settled it, s.
var loggedTopup = [][2]string{
	{"net", "f.amount * 100"}, {"fee", "coalesce(f.fee_charged, f.fee) * 100"}, {"created_at", "e.at"}, {"customer", "f.customer"},
	{"partner_reference", "f.partner_reference"}, {"external_id", "f.external_id"}, {"wallet", "f.wallet"}, {"mode", "f.mode"},
	{"client_id", "e.actor_id"}, {"partner_id", "e.partner_id"}, {"dossier_version", "f.version"},
	{"status", "substr(coalesce(s.action, e.action), length('topup_') + 1)"}, {"refusal", "coalesce(s.refusal, f.cause, '')"},
	{"balance_after", "coalesce(s.balance, f.balance) * 100"}, {"wallet_reference", "coalesce(s.wallet_reference, '')"},
	{"settled_at", "s.settled_at"}, {"refunded_at", "s.refunded_at"},
	{"held_until", `case when f.held_until is not null and s.action is null and not exists (select from audit_events r where r.object_id = t.reference and r.action = 'topup_released')
		then replace(f.held_until, ' WIB', '+07')::timestamptz end`},
}

// unlikeTheLog finds a top-up that is not as its events tell. With the top-ups so pinned, the ledger's own checks pin every entry.
var unlikeTheLog = func() string {
	var details, differences, names []string
	for _, pair := range loggedTopup {
		differences, names = append(differences, fmt.Sprintf("t.%s is distinct from %s", pair[0], pair[1])), append(names, pair[0])
	}
	for _, name := range slices.Sorted(maps.Keys(models.OrderDetails{}.Facts())) {
		details = append(details, name+" text")
		differences, names = append(differences, fmt.Sprintf("t.details->>'%s' is distinct from f.%[1]s", name)), append(names, name)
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
