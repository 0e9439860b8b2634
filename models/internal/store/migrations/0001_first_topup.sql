-- +goose Up

-- Secrets

create table master_keys (
    version     int primary key,
    check_value bytea not null -- tells the right key from a wrong one; the key itself is never here
);

create table secrets (
    name       text primary key, -- bound into the ciphertext, so that a secret cannot be moved to another row
    version    int not null references master_keys,
    ciphertext bytea not null
);

create table settings (
    name  text primary key,
    value jsonb not null
);

-- People

create table users (
    id              bigint generated always as identity primary key,
    email           text not null unique,
    name            text not null,
    role            text not null,
    status          text not null,
    language        text not null,
    access_version  int not null, -- goes up whenever their roles change or their sign-in is taken away
    created_at      timestamptz not null,
    last_sign_in_at timestamptz
);

create table credentials (
    user_id       bigint primary key references users,
    password_hash text not null,
    totp_step     bigint not null -- of the last code that was accepted
);

create table invitations (
    id         bigint generated always as identity primary key,
    digest     bytea not null unique,
    user_id    bigint references users, -- null when the link sets up one of the first accounts
    role       text not null,
    expires_at timestamptz not null
);

create table sessions (
    digest     bytea primary key,
    user_id    bigint not null references users,
    created_at timestamptz not null,
    seen_at    timestamptz not null
);
create index on sessions (user_id);

create table throttles (
    digest    bytea primary key, -- of an email address or a network address
    attempts  int not null,
    resets_at timestamptz not null
);

-- Partners

create table partners (
    id            bigint generated always as identity primary key,
    name          text not null,
    status        text not null,
    status_reason text not null,
    version       int not null,
    created_at    timestamptz not null
);

create table seats (
    user_id    bigint not null references users,
    partner_id bigint not null references partners,
    role       text not null,
    primary key (user_id, partner_id, role)
);
create index on seats (partner_id);

create table changes (
    id            bigint generated always as identity primary key,
    kind          text not null,
    status        text not null,
    partner_id    bigint references partners,
    subject_kind  text not null,
    subject_id    text not null,
    subject_name  text not null,
    before        jsonb,
    after         jsonb,
    payload       jsonb not null,
    reason        text not null,
    proposed_by   bigint not null references users,
    proposer_name text not null,
    proposed_with int not null, -- the proposer's access_version
    proposed_at   timestamptz not null,
    decided_by    bigint references users,
    decider_name  text not null,
    decided_at    timestamptz,
    note          text not null,
    constraint second_person check (status <> 'approved' or (decided_by is not null and decided_by <> proposed_by))
);
create index on changes (proposed_at, id);
create index on changes (partner_id, proposed_at, id);
create index on changes (subject_kind, subject_id) where status = 'awaiting';

create table dossiers (
    partner_id bigint not null references partners,
    version    int not null,
    change_id  bigint not null unique references changes,
    content    jsonb not null,
    created_at timestamptz not null,
    primary key (partner_id, version)
);

-- The books. Amounts are in sen.

create table accounts (
    id      bigint generated always as identity primary key,
    kind    text not null,
    balance bigint not null default 0,
    day     text not null default '', -- the latest WIB day with a top-up, which daily and monthly count up to
    daily   bigint not null default 0,
    monthly bigint not null default 0,
    constraint never_overdrawn check (balance >= 0 or kind in ('bank', 'test_money'))
) with (fillfactor = 70);

create table wallets (
    id         bigint generated always as identity primary key,
    number     text not null unique,
    name       text not null,
    tier       text not null,
    status     text not null,
    account_id bigint not null unique references accounts,
    created_at timestamptz not null
);
create index on wallets (created_at, id);

create table clients (
    id              bigint generated always as identity primary key,
    public_id       text not null unique,
    partner_id      bigint not null references partners,
    mode            text not null,
    prefund_account bigint not null unique references accounts,
    fee_account     bigint not null unique references accounts,
    source_account  bigint not null unique references accounts,
    created_at      timestamptz not null,
    unique (partner_id, mode)
);

create table client_keys (
    id          bigint generated always as identity primary key,
    client_id   bigint not null references clients,
    fingerprint text not null unique,
    pem         text not null,
    created_at  timestamptz not null,
    retired_at  timestamptz
);
create index on client_keys (client_id);

create table client_secrets ( -- the secret itself is in the vault, under this id
    id         bigint generated always as identity primary key,
    client_id  bigint not null references clients,
    created_at timestamptz not null,
    used_at    timestamptz -- when it first signed a request
);
create index on client_secrets (client_id);

create table key_packages (
    id            bigint generated always as identity primary key,
    client_id     bigint not null references clients,
    partner_id    bigint not null references partners,
    mode          text not null,
    fingerprint   text not null,
    signed_by     text not null,
    content       text not null, -- a PGP message that only the partner can open
    created_at    timestamptz not null,
    downloaded_at timestamptz
);
create index on key_packages (partner_id);

create table mails ( -- the text is in the vault, under this id, until it has been sent
    id         bigint generated always as identity primary key,
    recipient  text not null,
    template   text not null,
    package_id bigint references key_packages,
    job_id     bigint,
    created_at timestamptz not null,
    sent_at    timestamptz,
    last_error text not null
);
create index on mails (package_id);
create index on mails (created_at, id);

create table fundings (
    id             bigint generated always as identity primary key,
    client_id      bigint not null references clients,
    change_id      bigint unique references changes,
    bank_reference text,
    amount         bigint not null check (amount > 0),
    created_at     timestamptz not null
);

-- One transfer is typed as RTGS-001, rtgs 001 and RTGS001.
create function transfer_key(reference text) returns text language sql immutable
    return upper(regexp_replace(reference, '[^A-Za-z0-9]', '', 'g'));
create unique index on fundings (transfer_key(bank_reference), client_id);

-- The tables below grow with traffic. They have no foreign keys, which would lock a parent row for every insert;
-- `gerbang ledger verify` checks the same links.

create table external_ids (
    id                text not null,
    client_id         bigint not null,
    day               date not null,
    partner_reference text, -- of the top-up that an order made or repeated, or '' if it did neither; null for other requests
    primary key (id, client_id, day)
);
create index on external_ids (day) where partner_reference is null;

create table topups (
    id                bigint generated by default as identity primary key,
    reference         text not null unique,
    client_id         bigint not null,
    partner_id        bigint not null,
    mode              text not null,
    partner_reference text not null,
    external_id       text not null,
    customer          text not null,
    net               bigint not null check (net >= 0),
    fee               bigint not null check (fee >= 0),
    status            text not null,
    refusal           text not null,
    balance_after     bigint not null,
    dossier_version   int not null,
    details           jsonb not null,
    created_at        timestamptz not null,
    constraint one_topup_for_a_reference unique (partner_reference, client_id)
);
create index on topups (created_at, id);
create index on topups (partner_id, created_at, id);
create index on topups (customer, created_at, id);
create index on topups (created_at, id) where status <> 'succeeded';

create table topup_days ( -- running totals, so that a year's total does not read a year's top-ups
    day        date not null,
    client_id  bigint not null,
    status     text not null,
    partner_id bigint not null,
    mode       text not null,
    count      bigint not null,
    net        numeric not null, -- refused amounts can add up to more than a bigint holds
    fee        numeric not null,
    primary key (day, client_id, status)
) with (fillfactor = 70);

create table ledger_entries (
    id            bigint generated always as identity primary key,
    at            timestamptz not null,
    account_id    bigint not null,
    amount        bigint not null check (amount <> 0),
    balance_after bigint not null,
    topup_id      bigint,
    funding_id    bigint,
    seal          bytea not null,
    check (num_nonnulls(topup_id, funding_id) = 1)
);
create index on ledger_entries (account_id, id);
create index on ledger_entries (topup_id);

create table audit_events (
    id          bigint generated always as identity primary key,
    at          timestamptz not null,
    action      text not null,
    actor_id    bigint not null,
    actor_name  text not null,
    actor_role  text not null,
    address     text not null,
    request_id  text not null,
    object_kind text not null,
    object_id   text not null,
    object_name text not null,
    partner_id  bigint,
    reason      text not null,
    before      jsonb,
    after       jsonb
);
create index on audit_events (at, id);
create index on audit_events (object_id, object_kind);
create index on audit_events (partner_id, at, id);
create index on audit_events (at, id) where actor_role <> 'client';

-- +goose StatementBegin
create function refuse_rewrite() returns trigger language plpgsql as $$
begin
    raise exception '% is append-only: undo a mistake with a new row', tg_table_name;
end $$;
-- +goose StatementEnd

create trigger append_only before update or delete or truncate on ledger_entries
    for each statement execute function refuse_rewrite();
create trigger append_only before update or delete or truncate on audit_events
    for each statement execute function refuse_rewrite();
create trigger append_only before update or delete or truncate on dossiers
    for each statement execute function refuse_rewrite();
create trigger append_only before update or delete or truncate on fundings
    for each statement execute function refuse_rewrite();
