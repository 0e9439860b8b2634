package emoney

import (
	"context"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const capsSetting store.Setting[models.WalletCaps] = "wallet_caps"

// CurrentCaps returns the caps in force.
func CurrentCaps(db *gorm.DB) (models.WalletCaps, error) {
	return capsSetting.Get(db, DefaultCaps())
}

// Caps is CurrentCaps for a person who asks.
func (w *Wallets) Caps(ctx context.Context, actor models.Actor) (models.WalletCaps, error) {
	if err := actor.Require(models.ViewWallets); err != nil {
		return nil, err
	}
	return CurrentCaps(w.db.Session(ctx))
}

// DefaultCaps returns the caps in force until the provider changes them.
func DefaultCaps() models.WalletCaps {
	return models.WalletCaps{
		models.Unregistered: {Balance: 2_000_000 * models.Rupiah, Monthly: 20_000_000 * models.Rupiah},
		models.Registered:   {Balance: 20_000_000 * models.Rupiah, Monthly: 40_000_000 * models.Rupiah},
	}
}
