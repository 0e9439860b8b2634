-- +goose Up

alter table topups
    add wallet           text not null default 'EMONEY',
    add wallet_reference text not null default '', -- what an upstream calls it
    add settled_at       timestamptz, -- null unless it was pending first
    add refunded_at      timestamptz;

alter table clients
    add callback_url    text not null default '', -- these two are a sandbox's; a live client's are in its dossier
    add callback_format text not null default '',
    add low_balance     bigint not null default 0,
    add low_told        boolean not null default false,
    add low_told_at     timestamptz;

-- Callbacks. The first two tables grow with traffic, so they have no foreign keys.

create table callbacks (
    id            bigint generated always as identity primary key,
    client_id     bigint not null,
    partner_id    bigint not null,
    mode          text not null,
    topup_id      bigint not null, -- 0 for a test
    reference     text not null,
    outcome       text not null,
    balance_after bigint not null,
    created_at    timestamptz not null,
    status        text not null default 'queued',
    attempts      int not null default 0,
    tries         int not null default 0, -- since it was made, or last sent again by hand
    tried_since   timestamptz not null,
    due_at        timestamptz, -- null once it is delivered or given up
    leased        boolean not null default false -- a node is sending it, and due_at is when another may
);
create index on callbacks (client_id, due_at) where due_at is not null;
create index on callbacks (partner_id, created_at, id);
create index on callbacks (created_at, id);
create index on callbacks (reference);

create table callback_attempts (
    callback_id bigint not null,
    number      int not null,
    at          timestamptz not null,
    url         text not null,
    headers     text not null,
    body        text not null,
    status      int not null, -- of HTTP, or 0
    answer      text not null,
    trouble     text not null,
    took        bigint not null, -- in nanoseconds
    primary key (callback_id, number)
);

create table outages ( -- one for each endpoint whose last attempt failed
    client_id    bigint primary key references clients,
    since        timestamptz not null,
    failures     int not null,
    strikes      int not null, -- the failures that speak against the endpoint, and not only against one event
    paused_until timestamptz not null,
    told         boolean not null
);

-- Upstream wallets

create table upstreams (
    id         bigint generated always as identity primary key,
    code       text not null unique,
    plugged    boolean not null, -- it is the provider's own code, not a SNAP provider
    paused     boolean not null,
    settings   jsonb not null,
    account_id bigint not null unique references accounts,
    created_at timestamptz not null
);

create table transfers ( -- one for each top-up that is pending at an upstream
    topup_id bigint primary key,
    wallet   text not null,
    sends    int not null default 0, -- counted before each is made
    due_at   timestamptz not null
);
create index on transfers (wallet, due_at);

create table sayings ( -- what upstreams have said of top-ups
    topup_id bigint not null,
    via      text not null,
    text     text not null,
    times    int not null,
    first_at timestamptz not null,
    last_at  timestamptz not null,
    primary key (topup_id, via, text)
);

create table alarms (
    id         bigint generated always as identity primary key,
    topup_id   bigint not null,
    kind       text not null,
    said       text not null,
    created_at timestamptz not null,
    closed_at  timestamptz,
    closed_by  text not null default '',
    note       text not null default '',
    unique (topup_id, kind)
);

-- The books

alter table fundings
    add kind text not null default 'funding',
    drop constraint fundings_amount_check,
    add check (case kind when 'funding' then amount > 0 when 'withdrawal' then amount < 0 else amount <> 0 end);
create unique index one_use_of_a_bank_reference on fundings (transfer_key(bank_reference));

create table closed_days (
    day         text primary key,
    opening     bigint not null, -- these are of all live clients together
    funding     bigint not null,
    withdrawals bigint not null,
    corrections bigint not null,
    topups      bigint not null,
    net         bigint not null,
    fees        bigint not null,
    refunds     bigint not null,
    pending     bigint not null,
    closed_at   timestamptz not null
);

create table client_days ( -- for each closed day on which a client's balance moved
    client_id   bigint not null references clients,
    day         text not null,
    last_entry  bigint not null, -- the day has the balance's entries after the day before's, up to this one
    opening     bigint not null,
    funding     bigint not null,
    withdrawals bigint not null,
    corrections bigint not null,
    topups      bigint not null,
    net         bigint not null,
    fees        bigint not null,
    refunds     bigint not null,
    primary key (client_id, day)
);
create index on client_days (day);

create trigger append_only before update or delete or truncate on closed_days
    for each statement execute function refuse_rewrite();
create trigger append_only before update or delete or truncate on client_days
    for each statement execute function refuse_rewrite();

create table speed_days ( -- how many live orders were answered within each number of milliseconds
    day        text not null,
    partner_id bigint not null,
    within     int not null,
    count      bigint not null,
    primary key (day, partner_id, within)
);

-- Reconciliation

create table reconciliations (
    id         bigint generated always as identity primary key,
    partner_id bigint not null, -- whose file it is, or 0 for an upstream's
    wallet     text not null,
    file_name  text not null,
    digest     text not null,
    file       bytea, -- until its columns are mapped
    layout     jsonb, -- null until then
    first_day  text not null,
    last_day   text not null,
    rows       bigint not null,
    matched    bigint not null,
    created_by text not null,
    created_at timestamptz not null
);

create table breaks (
    id                bigint generated always as identity primary key,
    reconciliation_id bigint not null,
    kind              text not null,
    row               int not null, -- in the file, or 0
    reference         text not null,
    their_amount      bigint not null,
    their_status      text not null,
    their_customer    text not null,
    topup_reference   text not null,
    our_amount        bigint not null,
    our_status        text not null,
    problem           jsonb,
    closed_at         timestamptz,
    closed_by         text not null default '',
    note              text not null default ''
);
create index on breaks (reconciliation_id, id);

create table exports ( -- how far each has come, for the page that waits for it
    user_id    bigint not null references users,
    ticket     text not null,
    written    bigint not null,
    total      bigint not null,
    status     text not null,
    created_at timestamptz not null,
    primary key (user_id, ticket)
);
