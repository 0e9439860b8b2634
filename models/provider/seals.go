package provider

import (
	"context"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/integrity"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/proof"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// The keys of the seals are secrets like any other, so a rotation of the master key changes no seal.
const sealKeyName, logKeyName = "provider/seal", "provider/log"

// makeSealKeys makes none over a log that has begun: with new ones, whoever had deleted the old would have a clean slate.
func makeSealKeys(ctx context.Context, db *store.DB, secrets *vault.Vault) error {
	if begun, err := store.Exists(db.Read(ctx).Table("audit_events")); begun || err != nil {
		return err
	}
	_, sealErr := secrets.Ensure(ctx, sealKeyName, vault.RandomKey)
	_, logErr := secrets.Ensure(ctx, logKeyName, proof.GenerateSigner)
	return errors.Join(sealErr, logErr)
}

func openSeals(ctx context.Context, db *store.DB, secrets *vault.Vault) (integrity.Verifier, error) {
	sealKey, sealErr := secrets.Get(db.Read(ctx), sealKeyName)
	logKey, logErr := secrets.Get(db.Read(ctx), logKeyName)
	if err := errors.Join(sealErr, logErr); err != nil {
		return integrity.Verifier{}, fmt.Errorf("the audit log's keys cannot be read; restore their rows in the table secrets from a backup: %w", err)
	}
	signer, err := proof.ParseSigner(logKey)
	return integrity.Verifier{DB: db, Log: audit.Open(db, sealKey, signer), Books: ledger.New(db, sealKey)}, err
}
