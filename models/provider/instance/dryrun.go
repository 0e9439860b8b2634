package instance

import (
	"context"
	"io"

	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/money"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// DryRun is Gateway.DryRun beside any server. It builds only the parts that check a call,
// since opening an Instance migrates the database and writes to it.
func DryRun(
	ctx context.Context,
	config Config,
	capture io.Reader,
	options gateway.DryRunOptions,
) (report gateway.DryRunReport, err error) {
	err = withVerifier(ctx, config, func(secrets *vault.Vault, v verification.Verifier) error {
		clients := access.New(v.DB, secrets, nil, nil, mail.Letterhead{})
		changes := approvals.New(v.DB, nil, clients, nil, secrets)
		outbound := egress.New(v.DB, config.AllowTLS12)
		defer outbound.Close()
		lines := backends.New(v.DB, secrets, outbound, clients, changes, config.PublicURL)
		defer lines.Close()
		checks := gateway.New(v.DB, gateway.Dependencies{
			Access:    clients,
			Catalogue: catalogue.New(v.DB, changes),
			Backends:  lines,
			Restores:  restores.New(v.DB, changes),
		})
		money.RegisterChecks(checks)
		report, err = checks.DryRun(ctx, capture, options)
		return err
	})
	return report, err
}
