package provider

import (
	"context"

	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/vault"
)

// beside runs work on a database that a server has set up, and may be serving. It migrates nothing.
func beside(ctx context.Context, config Config, work func(*store.DB, *vault.Vault) error) error {
	db, err := config.connect(ctx)
	if err != nil {
		return err
	}
	defer db.Close()
	if err := db.CheckSchema(ctx); err != nil {
		return err
	}
	secrets, err := vault.OpenExisting(ctx, db, config.keySource())
	if err != nil {
		return err
	}
	return work(db, secrets)
}

// VerifyLedger checks the books in a database, and writes nothing to it. A fault in them is a ledger.Fault.
func VerifyLedger(ctx context.Context, config Config, progress func(done, total int64)) (report ledger.Report, err error) {
	err = beside(ctx, config, func(db *store.DB, secrets *vault.Vault) error {
		sealKey, err := secrets.Get(db.Read(ctx), ledger.SealKeyName)
		if err == nil {
			report, err = ledger.New(db, sealKey).Verify(ctx, progress)
		}
		return err
	})
	return report, err
}

// WithVault runs an operator's command on the master key.
func WithVault(ctx context.Context, config Config, work func(*vault.Vault) error) error {
	return beside(ctx, config, func(_ *store.DB, secrets *vault.Vault) error { return work(secrets) })
}
