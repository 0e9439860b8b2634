-- +goose Up

-- Each client's bucket of requests, which all nodes draw on. A crash only refills it.
create unlogged table rates (
    client_id  bigint primary key,
    per_second int not null,
    tokens     float8 not null,
    granted    int not null, -- to the node that asked last
    at         timestamptz not null
) with (fillfactor = 20);

create table firewall_events (
    id         bigint generated always as identity primary key,
    at         timestamptz not null,
    request_id text not null,
    address    text not null,
    method     text not null,
    route      text not null,
    blocked    boolean not null,
    matches    jsonb not null, -- which rules, and in which fields; never what was sent
    unrecorded bigint not null -- events before it that a flood left out
);
create index on firewall_events (at, id);
create index on firewall_events (request_id);

-- The request log has a table for each WIB day, so that pruning it is dropping one.
create schema request_log;
create table request_days (
    day         text primary key,
    archived_at timestamptz not null default 'epoch', -- with the id, the last of its requests that is in a file
    archived_id bigint not null default 0
);

alter table api_requests set schema request_log;
create table api_requests (like request_log.api_requests including identity) partition by range (at);
create index on api_requests (at, id);
create index on api_requests (partner_id, at, id);
create index on api_requests (request_id);
create index on api_requests (at, id) where code not like '2%';
create index on api_requests (partner_id, reference) where mode = 'sandbox';

-- +goose StatementBegin
create function request_table(day text) returns text language sql immutable
    return 'request_log.day_' || translate(day, '-', '_');

-- Attaching waits for no reader or writer of the log, as creating a partition in place would.
create function open_request_day(wanted text) returns void language plpgsql as $$
declare
    begins timestamptz := wanted || ' 00:00+07';
begin
    insert into request_days values (wanted) on conflict do nothing;
    if found then
        execute format('create table %s (like api_requests)', request_table(wanted));
        execute format('alter table api_requests attach partition %s for values from (%L) to (%L)', request_table(wanted), begins, begins + interval '24 hours');
    end if;
end $$;
-- +goose StatementEnd

select open_request_day(day) from (select distinct to_char((at at time zone 'UTC') + interval '7 hours', 'YYYY-MM-DD') from request_log.api_requests) days (day);
insert into api_requests overriding system value select * from request_log.api_requests;
select setval(pg_get_serial_sequence('api_requests', 'id'), nextval('request_log.api_requests_id_seq'), false);
drop table request_log.api_requests;
