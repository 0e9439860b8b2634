-- +goose Up

create table access_reviews (
    id          bigint generated always as identity primary key,
    signed_by   bigint not null references users,
    signer_name text not null,
    signed_at   timestamptz not null,
    note        text not null,
    digest      text not null,
    grants      jsonb not null, -- the list that was on the signer's screen
    next_due_on text not null   -- a WIB day
);

create table register_entries (
    id          bigint generated always as identity primary key,
    partner_id  bigint references partners, -- null for the provider's own
    topic       text not null,
    title       text not null,
    review_by   text not null, -- the last WIB day on which it counts
    file        text not null unique references document_files,
    file_name   text not null,
    media_type  text not null,
    size        bigint not null,
    digest      text not null,
    uploaded_by text not null,
    created_at  timestamptz not null
);
create index on register_entries (partner_id);

create table register_withdrawals (
    entry_id   bigint primary key references register_entries,
    reason     text not null,
    created_at timestamptz not null
);

create trigger append_only before update or delete or truncate on access_reviews
    for each statement execute function refuse_rewrite();
create trigger append_only before update or delete or truncate on register_entries
    for each statement execute function refuse_rewrite();
create trigger append_only before update or delete or truncate on register_withdrawals
    for each statement execute function refuse_rewrite();

create index on changes (decided_at, id);
create index on key_packages (secret_id);
