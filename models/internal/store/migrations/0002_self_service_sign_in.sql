-- +goose Up

alter table sessions
    add id      bigint generated always as identity,
    add address text not null default '',
    add browser text not null default '';

create table recovery_codes (
    user_id bigint not null references users,
    digest  bytea not null,
    primary key (user_id, digest)
);

create table password_resets (
    user_id    bigint primary key references users, -- a new link replaces the last
    digest     bytea not null unique,
    expires_at timestamptz not null
);

-- Addresses that are known to reach one mailbox: sari+2@ is sari@, and Gmail ignores points.
create function mailbox(email text) returns text language sql immutable
    return case when email ~ '@(gmail|googlemail)\.com$'
        then replace(regexp_replace(email, '[+@].*', ''), '.', '') || '@gmail.com'
        else regexp_replace(email, '\+[^@]*@', '@') end;
create index on users (mailbox(email));
