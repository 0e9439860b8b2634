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
	return b.grantAccount(ctx, b.As(models.Admin), input)
}

// APIAccountInput is ServiceAccountInput for an account that has only those scopes.
func (b *Builder) APIAccountInput(
	name string,
	scopes ...models.APIScope,
) serviceaccounts.TermsInput {
	input := b.ServiceAccountInput(name)
	input.Terms.Scopes = models.ServiceAccountScopes{API: scopes}
	return input
}

// AddAPIAccount grants a person an account with those scopes, or else with all that are
// open to them, and returns its token.
func (b *Builder) AddAPIAccount(
	ctx context.Context,
	owner models.Actor,
	name string,
	scopes ...models.APIScope,
) (keys.Secret, error) {
	if len(scopes) == 0 {
		scopes = models.ScopesOpenTo(owner)
	}
	return b.grantAccount(ctx, owner, b.APIAccountInput(name, scopes...))
}

func (b *Builder) grantAccount(
	ctx context.Context,
	owner models.Actor,
	input serviceaccounts.TermsInput,
) (keys.Secret, error) {
	second := b.As(models.Supervisor)
	if second.ID == owner.ID {
		second = b.As(models.Admin)
	}
	change, err := b.ServiceAccounts.Propose(ctx, owner, input)
	if err != nil {
		return keys.Secret{}, err
	}
	proposed, err := b.Approvals.Get(ctx, second, change)
	if err != nil {
		return keys.Secret{}, err
	}
	if err := b.Approvals.Approve(ctx, second, change, proposed.Digest, ""); err != nil {
		return keys.Secret{}, err
	}
	accounts, err := b.ServiceAccounts.List(ctx, owner)
	if err != nil {
		return keys.Secret{}, err
	}
	granted := slices.IndexFunc(accounts, func(account models.ServiceAccount) bool {
		return account.ChangeID == change
	})
	if granted < 0 {
		return keys.Secret{}, errors.New("the approved service account is not listed")
	}
	return b.ServiceAccounts.Collect(ctx, owner, accounts[granted].ID)
}
