package sample

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/serviceaccounts"
)

// ServiceAccountInput proposes an account that may send every notification, in both
// modes, from this machine, for a year.
func (b *Builder) ServiceAccountInput(name string) serviceaccounts.TermsInput {
	notify := models.NotifyScope{
		Services: []models.LimitScope{models.AllServices},
		Modes:    models.Modes,
	}
	terms := models.ServiceAccountTerms{
		Name:   name,
		Scopes: models.ServiceAccountScopes{Notify: notify},
		Addresses: models.Whitelist{
			netip.MustParsePrefix("127.0.0.1/32"),
			netip.MustParsePrefix("::1/128"),
		},
		LastDay: models.Day(b.Config.Now().AddDate(1, 0, 0)),
	}
	return serviceaccounts.TermsInput{Terms: terms, Reason: "Data contoh."}
}

// AddServiceAccount grants the admin the account of ServiceAccountInput, with both
// people, and returns its token. Edit may be nil.
func (b *Builder) AddServiceAccount(
	ctx context.Context,
	name string,
	edit func(*models.ServiceAccountTerms),
) (keys.Secret, error) {
	input := b.ServiceAccountInput(name)
	if edit != nil {
		edit(&input.Terms)
	}
	admin := b.As(models.Admin)
	change, err := b.ServiceAccounts.Propose(ctx, admin, input)
	if err := b.Approve(ctx, change, err); err != nil {
		return keys.Secret{}, err
	}
	accounts, err := b.ServiceAccounts.List(ctx, admin)
	if err != nil {
		return keys.Secret{}, err
	}
	granted := slices.IndexFunc(accounts, func(account models.ServiceAccount) bool {
		return account.ChangeID == change
	})
	if granted < 0 {
		return keys.Secret{}, errors.New("the approved service account is not listed")
	}
	return b.ServiceAccounts.Collect(ctx, admin, accounts[granted].ID)
}
