// Package walletpolicy keeps the provider's default wallet, and whether the built-in
// one is on. With the catalogue, that says which of the module's features are in use.
package walletpolicy

import (
	"context"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

const setting store.Setting[models.WalletPolicy] = "wallet_policy"

// Policy is the setting, for the people who read and change it.
type Policy struct {
	db        *store.DB
	approvals *approvals.Approvals
}

// New returns the policy in db.
func New(db *store.DB, changes *approvals.Approvals) *Policy {
	p := &Policy{db: db, approvals: changes}
	changes.Register(models.ChangeWalletPolicy, approvals.Effect{Apply: apply, Warn: p.warn})
	changes.AddDossierCheck(checkDefaultWallet)
	return p
}

// Current returns the policy in force.
func Current(db *gorm.DB) (models.WalletPolicy, error) {
	policy, err := setting.Get(db, models.WalletPolicy{})
	if err != nil {
		return models.WalletPolicy{}, fmt.Errorf("reading the wallet policy: %w", err)
	}
	return policy, nil
}

// Get is Current for anyone who asks: the API's reference tells it.
func (p *Policy) Get(ctx context.Context) (models.WalletPolicy, error) {
	return Current(p.db.Session(ctx))
}

// UnusedFeatures returns the features that the settings in db leave out.
func UnusedFeatures(db *gorm.DB) ([]models.Feature, error) {
	services, err := catalogue.Read(db)
	if err != nil {
		return nil, err
	}
	policy, err := Current(db)
	if err != nil {
		return nil, err
	}
	return models.UnusedFeatures(services, policy), nil
}

// Uses reports whether a feature is in use.
func Uses(db *gorm.DB, feature models.Feature) (bool, error) {
	unused, err := UnusedFeatures(db)
	if err != nil {
		return false, err
	}
	return !slices.Contains(unused, feature), nil
}

// Require refuses to start something new in a feature that is not in use.
func Require(db *gorm.DB, feature models.Feature) error {
	used, err := Uses(db, feature)
	if err != nil {
		return err
	}
	if !used {
		return feature.Refusal()
	}
	return nil
}

// AllCodes returns the code of every wallet, the built-in one's first, even if it is off.
func AllCodes(db *gorm.DB) ([]string, error) {
	var codes []string
	if err := db.Table("upstreams").Order("code").Pluck("code", &codes).Error; err != nil {
		return nil, fmt.Errorf("listing the wallets' codes: %w", err)
	}
	return slices.Insert(codes, 0, models.BuiltInWallet), nil
}

// OfferedCodes returns the codes that an order can name.
func OfferedCodes(db *gorm.DB) ([]string, error) {
	codes, err := AllCodes(db)
	if err != nil {
		return nil, err
	}
	policy, err := Current(db)
	if err != nil {
		return nil, err
	}
	if policy.BuiltInOff {
		return codes[1:], nil
	}
	return codes, nil
}

// checkDefaultWallet refuses a dossier that newly names a wallet that takes no orders.
// One that named the built-in wallet before it went off holds up no edit.
func checkDefaultWallet(db *gorm.DB, inForce, proposed models.Dossier) error {
	code := proposed.Connection.DefaultWallet
	if code == "" || code == inForce.Connection.DefaultWallet {
		return nil
	}
	codes, err := OfferedCodes(db)
	if err != nil {
		return err
	}
	return checkCode(code, codes)
}
