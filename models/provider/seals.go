package provider

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/integrity"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// openSeals reads the signing keys, and opens what is sealed with them.
func openSeals(ctx context.Context, db *store.DB, secrets *vault.Vault) (integrity.Verifier, error) {
	if err := secrets.FollowSigningKeys(ctx); err != nil {
		return integrity.Verifier{}, fmt.Errorf("the audit log's keys cannot be read; restore their rows in the table secrets from a backup: %w", err)
	}
	return integrity.Verifier{DB: db, Log: audit.Open(db), Books: ledger.New(db)}, nil
}
