// Package money is the top-up module: partners' balances, the ledger, wallets,
// consumers' links, upstreams, fraud rules and reconciliation. The layers below
// know nothing of it.
//
// Open plugs it into them. services.go has its SNAP services, verify.go its
// checks for an audit, search.go its search results, and usage.go says how much of
// it is in use. Each package below this one registers its own kinds of change.
package money

import (
	"context"

	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/gateway/transactions"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/balances"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/paidrefs"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/sms"
	"github.com/gerbang-snap/gerbang/models/platform/uploads"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// Host is what the module plugs into.
type Host struct {
	DB        *store.DB
	Egress    *egress.Client
	Vault     *vault.Vault
	Audit     *audit.Log
	Scanner   clamd.Scanner
	SMS       *sms.Sender
	Users     *users.Users
	Access    *access.Access
	Approvals *approvals.Approvals
	Replays   *replays.Replays
	Restores  *restores.Restores
	Callbacks *callbacks.Callbacks
	Gateway   *gateway.Gateway

	Transactions *transactions.Transactions
}

// Config is what the operator has chosen for the module.
type Config struct {
	ProviderName string
	CountryFile  string
	Wallets      map[string]wallet.Wallet // the provider's own, by code
}

// Module is the module's services.
type Module struct {
	Balances        *balances.Balances
	Books           *ledger.Ledger
	Consents        *consent.Consents
	Fraud           *fraud.Fraud
	PaidReferences  *paidrefs.References
	Reconciliations *reconcile.Reconciliations
	Topups          *topups.Topups
	Upstreams       *upstream.Upstreams
	WalletPolicy    *walletpolicy.Policy
	Wallets         *emoney.Wallets

	db *store.DB
}

// Open builds the module, and plugs it into its host.
func Open(ctx context.Context, host Host, config Config) (*Module, error) {
	db := host.DB
	upstreams, err := upstream.Open(
		ctx, db, host.Vault, host.Egress, host.Approvals, config.Wallets)
	if err != nil {
		return nil, err
	}
	rules, err := fraud.Open(ctx, db, host.Audit, host.Users, host.Approvals, config.CountryFile)
	if err != nil {
		return nil, err
	}
	books := ledger.New(db)
	books.CloseNightly()
	m := &Module{
		Balances:        balances.New(db, books, host.Users, host.Access, host.Approvals),
		Books:           books,
		Consents:        consent.New(db, host.SMS, host.Approvals, config.ProviderName),
		Fraud:           rules,
		PaidReferences:  paidrefs.New(db, host.Approvals),
		Reconciliations: reconcile.New(db, uploads.New(db, host.Vault, host.Scanner)),
		Upstreams:       upstreams,
		WalletPolicy:    walletpolicy.New(db, host.Approvals),
		Wallets:         emoney.New(db, host.Approvals),
		db:              db,
	}
	m.Topups = topups.New(db, topups.Dependencies{
		Log:       host.Audit,
		Vault:     host.Vault,
		Scanner:   host.Scanner,
		Users:     host.Users,
		Approvals: host.Approvals,
		Replays:   host.Replays,
		Restores:  host.Restores,
		Ledger:    books,
		Upstreams: upstreams,
		Fraud:     rules,
	})

	m.registerServices(host.Gateway)
	host.Transactions.UseScreener(rules.Screener())
	host.Callbacks.UseSource(topups.CallbackSource{})
	host.Audit.FindObjectsWith(findAuditObjects)
	return m, nil
}
