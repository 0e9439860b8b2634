-- +goose Up

-- Totals for any filter of the top-ups, which read the same few rows however many top-ups there are.

-- An amount with two significant digits is a band of its own. All between it and the next such share the band one sen above it.
create function amount_band(net bigint) returns bigint language sql immutable
    return round(trunc(net::numeric, 2 - length(net::text)) + sign(net - trunc(net::numeric, 2 - length(net::text))));

create table topup_sums (
    partner_id bigint not null, -- 0 for all of them together
    span       text not null, -- day, month or year, in WIB
    begins     date not null,
    mode       text not null,
    status     text not null,
    wallet     text not null,
    refusal    text not null,
    band       bigint not null,
    count      bigint not null,
    net        numeric not null,
    fee        numeric not null,
    primary key (partner_id, span, begins, mode, status, wallet, refusal, band)
) with (fillfactor = 80);

create table topup_moves ( -- what is not in the sums yet; a top-up only appends here, so it waits for no other partner's
    partner_id bigint not null,
    at         timestamptz not null,
    mode       text not null,
    status     text not null,
    wallet     text not null,
    refusal    text not null,
    net        bigint not null,
    fee        bigint not null,
    sign       int not null
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000);

-- The six sums that one day of one partner is part of.
create function sums_of(partner bigint, day date) returns table (partner_id bigint, span text, begins date) language sql immutable
    as $$ select whose, unit, date_trunc(unit, day::timestamp)::date from (values (partner), (0)) p (whose), (values ('day'), ('month'), ('year')) u (unit) $$;

create function wib_day(at timestamptz) returns date language sql immutable
    return ((at at time zone 'UTC') + interval '7 hours')::date;

create view topup_totals as
    select * from topup_sums
    union all
    select s.*, mode, status, wallet, refusal, amount_band(net), sign, sign * net::numeric, sign * fee::numeric
    from topup_moves m, sums_of(m.partner_id, wib_day(at)) s;

-- +goose StatementBegin
create function note_moves() returns trigger language plpgsql as $$
begin
    if tg_op <> 'INSERT' then
        insert into topup_moves select partner_id, created_at, mode, status, wallet, refusal, net, fee, -1 from before;
    end if;
    if tg_op <> 'DELETE' then
        insert into topup_moves select partner_id, created_at, mode, status, wallet, refusal, net, fee, 1 from after;
    end if;
    return null;
end $$;
-- +goose StatementEnd

create trigger note_made after insert on topups referencing new table as after for each statement execute function note_moves();
create trigger note_changed after update on topups referencing old table as before new table as after for each statement execute function note_moves();
create trigger note_removed after delete on topups referencing old table as before for each statement execute function note_moves();

insert into topup_sums
select s.*, mode, status, wallet, refusal, band, sum(count), sum(net), sum(fee) from (
    select partner_id, wib_day(created_at) as day, mode, status, wallet, refusal, amount_band(net) as band, count(*), sum(net) as net, sum(fee) as fee
    from topups group by 1, 2, 3, 4, 5, 6, 7
) d, sums_of(d.partner_id, day) s group by 1, 2, 3, 4, 5, 6, 7, 8;

insert into speed_days select day, 0, within, sum(count) from speed_days group by day, within; -- all partners together

-- So that a filter which few rows match does not read all the others. A plain success, once called back, is only in the first and the last.
create index on topups (net);
create index on topups (wallet, created_at, id) where wallet <> 'EMONEY';
create index on topups (created_at, id) where mode = 'sandbox';
create index on topups (status, refusal, created_at, id) where status <> 'succeeded';
create index on callbacks (status, created_at, id) where status <> 'delivered';
create index on callbacks (created_at, id) where mode = 'sandbox';
create index on api_requests (service, at, id) where service <> '38';
create index on audit_events (partner_id, at, id) where actor_role <> 'client';
create index on audit_events (object_kind, at, id) where object_kind <> 'topup';
create index on audit_events (partner_id, address, at, id);

create index on topup_days (partner_id, day); -- for a partner's usual day, which its first order after midnight waits for

-- The email addresses, or the user id, of those whom a change invites, resets or promotes.
create function brought_in(payload jsonb, before jsonb, after jsonb) returns text[] language sql immutable
    return array[payload->>'email', payload->>'user_id'] || array(
        select word from string_to_table(after::text, ' ') word where payload ? 'dossier' and word like '%@%' and length(word) <= 320
        except select string_to_table(before::text, ' '));

create index on changes using gin (brought_in(payload, before, after)) with (fastupdate = off) where status = 'approved';

drop index changes_subject_kind_subject_id_idx;
create index on changes (subject_kind, subject_id) where status in ('awaiting', 'scheduled');
