package providertest

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// unaudited is all that may be written with no audit event: each table, and for
// those that are only partly so, the operations. A new table is not here, so
// every test that writes it without an event fails.
const unaudited = `
	('audit_events', 'all'), ('audit_queue', 'all'), ('audit_batches', 'all'),
	('goose_db_version', 'all'),

	-- counters, leases and the record of attempts
	('throttles', 'all'), ('external_ids', 'all'), ('api_requests', 'all'),
	('refusal_keys', 'all'),
	('credential_days', 'all'), ('speed_days', 'all'), ('nodes', 'all'),
	('task_failures', 'all'), ('transfers', 'all'), ('sayings', 'all'),
	('callback_attempts', 'all'), ('outages', 'all'), ('exports', 'all'),
	('reminders', 'all'), ('mails', 'all'), ('sms_attempts', 'all'),
	('callbacks', 'update'), ('traces', 'all'), ('rates', 'all'),
	('request_days', 'all'), ('firewall_events', 'all'), ('topup_moves', 'all'),
	('topup_sums', 'all'), ('token_receipts', 'all'), ('backend_minutes', 'all'),
	('client_addresses', 'insert update'),
	('feeds', 'update'), ('feed_attempts', 'all'), ('feed_notices', 'all'),

	-- steps that come before a command's own transaction
	('secrets', 'all'), ('master_keys', 'insert'), ('document_files', 'all'),
	('document_parts', 'all'), ('client_days', 'insert'),

	-- sweeps, and columns outside a seal; store refuses to change a seal with no event
	('consumer_visits', 'delete'), ('imports', 'delete'), ('import_lines', 'delete'),
	('import_files', 'delete'),
	('invitations', 'delete'), ('password_resets', 'delete'), ('sessions', 'update delete'),
	('client_credentials', 'update'), ('clients', 'update'), ('documents', 'update'),
	('service_accounts', 'update'), ('notifications', 'update')`

// createTriggers notes each audit event in its transaction, and has every
// write that unaudited does not list look for that note at commit.
const createTriggers = `
	create function note_event() returns trigger language plpgsql as $$ begin
		perform set_config('test.audited', 'yes', true);
		return null;
	end $$;
	create trigger note_event after insert on audit_events
		for each statement execute function note_event();

	create function demand_event() returns trigger language plpgsql as $$ begin
		if current_setting('test.audited', true) is distinct from 'yes' then
			raise exception '% of % with no audit event', tg_op, tg_table_name;
		end if;
		return null;
	end $$;
	do $$ declare statement text; begin
		for statement in
			select format(
				'create constraint trigger demand_event after %s on %I initially deferred
					for each row execute function demand_event()',
				string_agg(operation, ' or '), tablename)
			from pg_tables
			cross join unnest('{insert,update,delete}'::text[]) operation
			left join (values ` + unaudited + `) spared (tablename, operations) using (tablename)
			where schemaname = 'public' and tablename not like 'river%'
				and coalesce(operations <> 'all' and strpos(operations, operation) = 0, true)
			group by tablename
		loop execute statement; end loop;
	end $$`

// demandEvents has a test's database refuse to commit a transaction that
// changes state and records no audit event.
func demandEvents(ctx context.Context, url string) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, createTriggers); err != nil {
		return fmt.Errorf("creating the audit triggers: %w", err)
	}
	return nil
}
