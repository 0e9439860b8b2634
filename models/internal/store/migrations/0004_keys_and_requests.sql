-- +goose Up

-- The master key

alter table master_keys
    add activated_at timestamptz, -- null while a rotation waits for every node to hold it
    add emptied_at   timestamptz; -- when its last secret moved on; older backups still need it
update master_keys set activated_at = now();
create index on secrets (version);

create table nodes (
    name    text primary key,
    holds   int not null, -- the newest version of the master key, or 0 if it lacks that
    seen_at timestamptz not null
);

-- Clients' keys and secrets have one life cycle, and so one table. A secret itself is in the vault, under its id.

alter table client_secrets rename to client_credentials;
alter table client_credentials rename used_at to first_used_at;
alter table client_credentials
    add kind            text not null default 'secret',
    add fingerprint     text not null default '',
    add pem             text not null default '',
    add proved_at       timestamptz,
    add last_used_at    timestamptz,
    add successor_id    bigint not null default 0,
    add overlap_days    int not null default 0,
    add overlap_ends_at timestamptz, -- null while the overlap waits for its successor's first use
    add ages_at         timestamptz, -- by the provider's policy
    add collect_by      timestamptz, -- null once its package has been collected
    add ended_at        timestamptz,
    add ending          text not null default '',
    add destroyed_at    timestamptz;
insert into client_credentials (client_id, kind, fingerprint, pem, created_at, ended_at, ending)
select client_id, 'key', fingerprint, pem, created_at, retired_at, case when retired_at is null then '' else 'retired' end from client_keys;
drop table client_keys;
create unique index on client_credentials (fingerprint) where kind = 'key';

create table credential_days (
    credential_id bigint not null,
    day           text not null,
    requests      bigint not null,
    primary key (credential_id, day)
);

alter table clients add addresses jsonb; -- that a sandbox may be called from, beside the dossier's

alter table key_packages
    alter content type bytea using convert_to(content, 'UTF8'),
    add secret_id       bigint not null default 0,
    add delivery        text not null default 'pgp',
    add password_to     jsonb,
    add collected_by    text not null default '',
    add acknowledged_at timestamptz;
update key_packages p set secret_id = (select max(id) from client_credentials c where (c.client_id, c.created_at, c.kind) = (p.client_id, p.created_at, 'secret'));

create table provider_keys ( -- the private half is in the vault, under provider/KIND/NUMBER
    kind        text not null,
    number      int not null,
    fingerprint text not null,
    text        text not null,
    created_at  timestamptz not null,
    signs_from  timestamptz not null,
    ends_at     timestamptz,
    primary key (kind, number)
);

create table reminders (subject text primary key); -- those that have gone out

create index on topups (created_at) where status = 'pending';

-- It grows with traffic, so it has no foreign keys.
create table api_requests (
    id          bigint generated always as identity primary key,
    at          timestamptz not null,
    request_id  text not null,
    partner_id  bigint not null, -- of the client that it claimed to be, or 0
    mode        text not null,
    workbench   boolean not null,
    service     text not null,
    method      text not null,
    target      text not null,
    address     text not null,
    headers     text not null,
    body        text not null,
    code        text not null,
    answer      text not null,
    reference   text not null,
    took        bigint not null, -- in nanoseconds
    explanation jsonb
);
create index on api_requests (at, id);
create index on api_requests (partner_id, at, id);
create index on api_requests (request_id);
create index on api_requests (at, id) where code not like '2%';
create index on api_requests (partner_id, reference) where mode = 'sandbox';

create table kept_trials ( -- the lines of a go-live checklist whose requests have been archived
    partner_id bigint not null references partners,
    name       text not null,
    evidence   jsonb not null,
    primary key (partner_id, name)
);
