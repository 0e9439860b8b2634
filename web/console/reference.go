package console

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/static"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/apidoc"
)

// describe returns the description of the services that are on, in a context's language.
func (c *Console) describe(ctx context.Context, r *request) (*apidoc.Description, error) {
	branding := models.BrandingOf(ctx)
	return c.descriptions.Describe(ctx, apidoc.Offer{
		Provider: c.Config.Name,
		BaseURL:  c.Config.APIURL,
		Branding: branding,
		LogoURL:  c.Config.PublicURL + static.URL(paths.LogoFile(branding)),
		Services: models.CatalogueOf(ctx).Where(r.usage.Offers),
		Now:      c.Config.Now(),
	})
}

// openAPI answers in English whoever asks, so that code generated from it is the same.
func (c *Console) openAPI(r *request) error {
	description, err := c.describe(locale.With(r.ctx, models.English), r)
	if err != nil {
		return err
	}
	file, err := description.YAML()
	if err != nil {
		return err
	}
	r.http.Set("Content-Type", "application/yaml; charset=utf-8")
	return r.http.Send(file)
}

func (c *Console) postmanCollection(r *request) error {
	description, err := c.describe(r.ctx, r)
	if err != nil {
		return err
	}
	file, err := description.Postman()
	if err != nil {
		return err
	}
	r.http.Set("Content-Type", "application/json")
	return r.http.Send(file)
}

func (c *Console) serviceReference(r *request) error {
	description, err := c.describe(r.ctx, r)
	if err != nil {
		return err
	}
	endpoint, found := description.Document.Endpoint(models.Service(r.Param("service")))
	if !found {
		return models.ErrNotFound
	}
	return r.Render(views.ServiceReference(description.Document, endpoint))
}

func (c *Console) reference(r *request) error {
	wallets, err := c.Upstreams.Codes(r.ctx)
	if err != nil {
		return err
	}
	policy, err := c.WalletPolicy.Get(r.ctx)
	if err != nil {
		return err
	}
	description, err := c.describe(r.ctx, r)
	if err != nil {
		return err
	}
	return r.Render(views.Reference(views.API{
		Description:   description.Document,
		Wallets:       wallets,
		DefaultWallet: policy.DefaultWallet(),
		Codes:         responseCodes(r.usage),
	}))
}

// refusalsOf has the refusals that only one feature gives.
var refusalsOf = map[models.Feature][]*models.Error{
	models.FeatureTopups: {
		models.ErrAlreadyPaid,
		models.ErrInconsistent,
		models.ErrNoFunds,
		models.ErrNoTopup,
		models.ErrRefunded,
		models.ErrSimulated,
		models.ErrSimulatedGeneral,
		models.ErrUnknownCustomer,
		models.ErrWalletClosed,
		models.ErrWalletDormant,
		models.ErrWalletFraud,
		models.ErrWalletFrozen,
		models.ErrWalletFull,
		models.ErrWalletMonthly,
		models.ErrWalletRefused,
		models.ErrWalletUnavailable,
	},
	models.FeatureWallets: {
		models.ErrCustomerToken,
		models.ErrGrant,
		models.ErrNoCustomerToken,
		models.ErrNoLink,
		models.ErrOtherCustomer,
		models.ErrScope,
	},
	models.FeatureForwarding: {
		models.ErrBackendAnswer,
		models.ErrBackendBusy,
		models.ErrBackendPaused,
		models.ErrBackendTimeout,
		models.ErrBackendUnreachable,
		models.ErrNoSandboxBackend,
	},
}

// responseCodes returns every answer that Gerbang itself gives this provider's partners,
// in the order of its code.
func responseCodes(usage models.Usage) []views.ResponseCode {
	cases := maps.Clone(snap.Cases)
	cases["refusal.none"] = snap.Successful
	cases["refusal.internal"] = snap.InternalError
	if usage.Uses(models.FeatureTopups) {
		cases["refusal.pending"] = snap.InProgress
	}
	for _, feature := range usage.Unused {
		for _, refusal := range refusalsOf[feature] {
			delete(cases, refusal.Key)
		}
	}

	var codes []views.ResponseCode
	for key, answer := range cases {
		codes = append(codes, views.ResponseCode{
			Code:    answer.Code("xx"),
			Message: answer.Message,
			Cause:   strings.TrimPrefix(key, "refusal."),
		})
	}
	slices.SortFunc(codes, func(a, b views.ResponseCode) int {
		return cmp.Or(cmp.Compare(a.Code, b.Code), cmp.Compare(a.Cause, b.Cause))
	})
	return codes
}
