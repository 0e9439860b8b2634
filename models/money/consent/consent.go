// Package consent keeps the links between consumers' wallets and partners (B2B2C).
//
// A consumer comes with a request (request.go), and their visit (visit.go)
// proves who they are with an SMS code (code.go) and a PIN (pin.go). That gives
// a link, whose auth code the partner exchanges for tokens (tokens.go,
// exchange.go) until someone ends it (unlink.go).
package consent

import (
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/sms"
)

// Consents is every link, and the consumers who give them.
type Consents struct {
	db        *store.DB
	sms       *sms.Sender
	approvals *approvals.Approvals
	provider  string
}

var (
	consentTable = store.Seal[models.Consent]()
	pinTable     = store.Seal[walletPIN]()
	visitTable   = store.Seal[consumerVisit]().Expiring()
)

// New returns the links in db, at the provider of that name.
func New(
	db *store.DB,
	sender *sms.Sender,
	changes *approvals.Approvals,
	provider string,
) *Consents {
	c := &Consents{db: db, sms: sender, approvals: changes, provider: provider}
	changes.Register(models.ChangePINReset, approvals.Effect{Apply: applyPINReset})
	store.Handle(db, c.deliverCode)
	store.Schedule(db, time.Hour, c.sweepVisits)
	return c
}

// keyOf returns the signing key that a sealed row names. It may be a retired one.
func (c *Consents) keyOf(version int) (*store.SigningKey, error) {
	key, found := c.db.Keys().Find(version)
	if !found {
		return nil, fmt.Errorf("there is no version %d of the signing keys", version)
	}
	return key, nil
}

// sandboxWallet returns the wallet that a sandbox has for a number. The scripted
// number with none gets the zero one.
func sandboxWallet(number string) models.Wallet {
	wallet := models.Wallet{
		Number: number,
		Name:   "Pelanggan Sandbox",
		Tier:   models.Registered,
		Status: models.WalletActive,
	}
	switch models.SandboxScript(number).Refusal {
	case models.ErrUnknownCustomer:
		return models.Wallet{}
	case models.ErrWalletFrozen:
		wallet.Status = models.WalletFrozen
	}
	return wallet
}
