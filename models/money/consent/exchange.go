package consent

import (
	"context"
	"fmt"

	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// ExchangeAuthCode exchanges an auth code for a link's first tokens. Only the client's
// own key can present one, so a second use is a retry and not a theft: it is
// refused, and the link stands. The link replaces the client's earlier ones to that wallet.
func (c *Consents) ExchangeAuthCode(
	ctx context.Context,
	caller models.Caller,
	authCode string,
) (models.CustomerTokens, error) {
	return c.exchange(ctx, caller, authCode, authCodeUse, func(tx *store.Tx, p *presented) error {
		if p.behind != 0 {
			return models.ErrGrant.With("Mistake", "link_code_used")
		}
		earlier := tx.Where("client_id = ? and id < ?", p.ClientID, p.ID)
		err := endAll(tx, earlier, p.Consent, caller.Agent(), models.UnlinkedByNewLink)
		if err != nil {
			return err
		}
		return renew(tx, caller, p, authCode, actionConsentCollected)
	})
}

// Refresh exchanges a refresh token for the next pair. A retry within Grace gets
// that pair again, and any later use ends the link.
func (c *Consents) Refresh(
	ctx context.Context,
	caller models.Caller,
	refreshToken string,
) (models.CustomerTokens, error) {
	decide := func(tx *store.Tx, p *presented) error {
		switch {
		case p.behind == 0:
			return renew(tx, caller, p, refreshToken, actionConsentRenewed)
		case p.inGrace(tx.Now):
			return nil
		}
		p.EndedAt = tx.Now
		return end(tx, p.Consent, caller.Agent(), models.UnlinkedByReuse, "")
	}
	return c.exchange(ctx, caller, refreshToken, refreshUse, decide)
}

// exchange locks a token's link, lets decide change it, and returns the tokens
// that it then has.
func (c *Consents) exchange(
	ctx context.Context,
	caller models.Caller,
	token string,
	purpose use,
	decide func(*store.Tx, *presented) error,
) (models.CustomerTokens, error) {
	var p presented
	err := c.db.Write(ctx, func(tx *store.Tx) (err error) {
		locking := tx.Clauses(clause.Locking{Strength: "NO KEY UPDATE"})
		p, err = c.verifyToken(locking, caller, token, purpose, models.ErrGrant)
		if err != nil {
			return err
		}
		return decide(tx, &p)
	})
	switch {
	case err != nil:
		return models.CustomerTokens{}, err
	case !p.EndedAt.IsZero():
		return models.CustomerTokens{}, models.ErrGrant.With("Mistake", "link_reused")
	}
	return c.tokensOf(p.Consent, token)
}

func renew(
	tx *store.Tx,
	caller models.Caller,
	p *presented,
	token string,
	action models.Action,
) error {
	if p.WalletStatus.StopsLinks() {
		return models.ErrGrant.With("Mistake", "link_stopped")
	}
	p.Generation++
	p.RenewedAt = tx.Now
	p.ExpiresAt = tx.Now.Add(TokenLifetime)
	rekey(tx, &p.Consent, token)
	err := consentTable.Edit(tx, p.ID, func(stored *models.Consent) { *stored = p.Consent })
	if err != nil {
		return fmt.Errorf("renewing the link: %w", err)
	}
	return audit.Record(tx, eventOf(p.Consent, action, caller.Agent(), nil))
}

// Resume returns the caller with the link, and the wallet, that a customer token
// stands for. A link that is stopped can only be ended.
func (c *Consents) Resume(
	ctx context.Context,
	caller models.Caller,
	service models.Service,
	token string,
) (models.Caller, error) {
	p, err := c.verifyToken(c.db.Session(ctx), caller, token, customerUse, models.ErrCustomerToken)
	switch {
	case err != nil:
		return caller, err
	case p.behind != 0 && !p.inGrace(c.db.Now()):
		return caller, models.ErrCustomerToken.With("Mistake", "link_refreshed")
	case p.WalletStatus.StopsLinks() && service != models.ServiceUnbinding:
		return caller, models.ErrCustomerToken.With("Mistake", "link_stopped")
	}
	caller.Consumer = &models.Consumer{Consent: p.Consent, Wallet: p.wallet}
	return caller, nil
}

// Balance returns what the caller's consumer has. A sandbox wallet has what that
// client has paid into it.
func (c *Consents) Balance(ctx context.Context, caller models.Caller) (models.Money, error) {
	if !caller.Partner.Dossier.Terms.Hours.Contain(c.db.Now()) {
		return 0, models.ErrOutsideHours
	}
	if caller.Client.Mode == models.Live {
		return caller.Consumer.Wallet.Balance, nil
	}
	const sumTopups = `
		select coalesce(sum(net), 0)::bigint from topups
		where customer = ? and client_id = ? and status = ?`
	var balance models.Money
	number := caller.Consumer.Wallet.Number
	query := c.db.Session(ctx).Raw(sumTopups, number, caller.Client.ID, models.TopupSucceeded)
	if err := query.Scan(&balance).Error; err != nil {
		return 0, fmt.Errorf("summing a sandbox wallet's top-ups: %w", err)
	}
	return balance, nil
}
