-- +goose Up

create table backups ( -- what the backup directory held when it was last changed, for nodes that cannot see it
    name      text primary key,
    method    text not null,
    tier      text not null,
    bytes     bigint not null,
    began_at  timestamptz not null,
    taken_at  timestamptz not null,
    tested    timestamptz -- when a restore last proved it
);
