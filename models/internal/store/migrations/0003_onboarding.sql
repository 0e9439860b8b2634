-- +goose Up

alter table partners
    add channel      text not null default 'paper',
    add assignee_id  bigint not null default 0,
    add applicant_id bigint not null default 0, -- who began it online
    add status_since timestamptz,
    add npwp         text not null default '', -- these three follow the dossier, or its draft, to find duplicates by
    add nib          text not null default '',
    add bank_account text not null default '',
    add provisional  jsonb; -- what a sandbox that was granted before approval runs on
update partners set status_since = created_at;
update partners set npwp = lpad(content#>>'{company,npwp}', 16, '0'), nib = content#>>'{company,nib}'
from dossiers where (partner_id, dossiers.version) = (partners.id, partners.version);
alter table partners alter status_since set not null;
create index on partners (npwp);

alter table users add last_language text not null default ''; -- of the page that they last signed in on

alter table invitations add applicant jsonb; -- who is applying, until they confirm their address

alter table changes
    add obstacle jsonb, -- the refusal that kept a scheduled change from taking effect
    drop constraint second_person,
    add constraint second_person check (status not in ('approved', 'scheduled') or (decided_by is not null and decided_by <> proposed_by));

create table drafts (
    partner_id bigint not null references partners,
    owner_id   bigint not null, -- 0 for an application, which the applicant and the officers share
    revision   int not null,
    edits      jsonb not null,
    revises    bigint not null, -- the change that it will replace, or 0
    primary key (partner_id, owner_id)
);

create table document_files ( -- each under a key of its own, which is in the vault under this name
    name       text primary key,
    ciphertext bytea not null
);
alter table document_files alter ciphertext set storage external; -- it does not compress

create table documents (
    id          bigint generated always as identity primary key,
    partner_id  bigint not null references partners,
    item        text not null,
    file        text not null unique references document_files,
    file_name   text not null,
    media_type  text not null,
    size        bigint not null,
    digest      text not null,
    status      text not null,
    reason      text not null,
    expires_on  text not null, -- its last WIB day, or ''
    reminded    int not null default 0, -- how many of the reminders have gone out
    uploaded_by text not null,
    created_at  timestamptz not null
);
create index on documents (partner_id);

create table notes (
    id         bigint generated always as identity primary key,
    partner_id bigint not null references partners,
    author     text not null,
    text       text not null,
    created_at timestamptz not null
);
create index on notes (partner_id);

create table plans (
    id       bigint generated always as identity primary key,
    name     text not null unique,
    settings jsonb not null
);

create table imports ( -- a file that has been previewed
    id         bigint generated always as identity primary key,
    user_id    bigint not null references users,
    file_name  text not null,
    lines      jsonb not null,
    skipped    jsonb,
    created_at timestamptz not null
);
