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
	return capsSetting.Get(db, models.DefaultWalletCaps())
}

// Caps is CurrentCaps for a person who asks.
func (w *Wallets) Caps(ctx context.Context, actor models.Actor) (models.WalletCaps, error) {
	if err := actor.Require(models.ViewWallets); err != nil {
		return nil, err
	}
	return CurrentCaps(w.db.Session(ctx))
}
