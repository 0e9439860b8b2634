-- +goose Up

-- Finance's home page asks which files still have breaks, however many have been closed.
create index on breaks (reconciliation_id) where closed_at is null;
