-- +goose Up

create table rules ( -- every version of every fraud rule
    number     bigint not null,
    version    int not null,
    name       text not null,
    kind       text not null,
    action     text not null,
    partner_id bigint not null, -- the one that it applies to, or 0 for all
    score      int not null,
    hold_hours int not null,
    limits     jsonb not null,
    author     text not null,
    reason     text not null,
    change_id  bigint not null, -- that loosened it, or 0
    created_at timestamptz not null,
    seal       text not null,
    primary key (number, version)
);
create trigger append_only before update or delete or truncate on rules
    for each statement execute function refuse_rewrite();

create table traces ( -- what the counting rules remember of a customer, a device or a partner; its lock is what keeps them exact
    subject  text primary key,
    memories bytea,
    until    timestamptz -- when the last of them lapses
) with (fillfactor = 50);

create table cases (
    id           bigint generated always as identity primary key,
    subject_kind text not null,
    subject_id   text not null,
    subject_name text not null,
    status       text not null default 'open',
    assignee_id  bigint not null default 0,
    opened_at    timestamptz not null,
    last_at      timestamptz not null,
    closed_at    timestamptz,
    closed_by    text not null default '',
    note         text not null default ''
) with (fillfactor = 70);
create unique index on cases (subject_kind, subject_id) where status = 'open';
create index on cases (subject_id, id);

create table alerts (
    id             bigint generated always as identity primary key,
    case_id        bigint not null,
    rule_number    bigint not null, -- 0 if a person, or a screening, raised it
    rule_version   int not null,
    partner_id     bigint not null,
    stopped        text not null, -- the top-up that it held or blocked; a rule that only alerts has one row for all of a case's
    kind           text not null,
    action         text not null,
    score          int not null,
    times          bigint not null,
    reference      text not null, -- this and the next two are of the last time
    why            jsonb not null,
    last_event     bigint not null, -- for a rule that counts sign-ins
    first_at       timestamptz not null,
    last_at        timestamptz not null,
    unique (case_id, rule_number, rule_version, partner_id, stopped)
) with (fillfactor = 70);
create index on alerts (partner_id, id);
create index on alerts (stopped) where stopped <> '';

create table listings (
    id         bigint generated always as identity primary key,
    kind       text not null,
    key        text not null, -- the value as it is compared
    value      text not null,
    range      inet, -- of an address
    source     text not null,
    expires_on text not null, -- its last WIB day, or ''
    created_at timestamptz not null,
    unique (key, kind, source)
);
create index on listings using gist (range inet_ops) where range is not null;

alter table topups add held_until timestamptz; -- while a rule holds it, and its net is in the account below
create index on topups (held_until) where held_until is not null;
insert into accounts (id, kind) overriding system value values (-1, 'held');
