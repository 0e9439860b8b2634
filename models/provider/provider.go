// Package provider puts Gerbang together: it opens the database, builds the services and runs their jobs.
//
// Config, Open, Run and Close are promised to other programs. The services are there for Gerbang's own edges.
package provider

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/gateway/firewall"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/money/emoney"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/money/reconcile"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/oversight/history"
	"github.com/gerbang-snap/gerbang/models/oversight/metrics"
	"github.com/gerbang-snap/gerbang/models/oversight/reports"
	"github.com/gerbang-snap/gerbang/models/oversight/search"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/exports"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/sms"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Provider is a running Gerbang, without its edges.
type Provider struct {
	Config Config // with its defaults filled in

	Access          *access.Access
	Approvals       *approvals.Approvals
	Audit           *audit.Log
	Backups         *backup.Backups
	Books           *ledger.Ledger
	Callbacks       *callbacks.Callbacks
	Consents        *consent.Consents
	Exports         *exports.Exports
	Firewall        *firewall.Firewall
	Fraud           *fraud.Fraud
	History         *history.History
	Integrity       *verification.Integrity
	Metrics         *metrics.Metrics
	Onboarding      *onboarding.Onboarding
	Outbox          *mail.Outbox
	Oversight       *reports.Oversight
	Partners        *partners.Partners
	Reconciliations *reconcile.Reconciliations
	Requests        *requestlog.Log
	Restores        *restores.Restores
	Search          *search.Search
	SMS             *sms.Sender
	Topups          *topups.Topups
	Upstreams       *upstream.Upstreams
	Users           *users.Users
	Vault           *vault.Vault
	Wallets         *emoney.Wallets
	Watchlist       *watchlist.Watchlist

	db     *store.DB
	egress *egress.Client
}

// Open connects to the database, migrates it, and checks the master key.
func Open(ctx context.Context, config Config) (*Provider, error) {
	if err := config.readURLs(); err != nil {
		return nil, err
	}
	db, err := config.connect(ctx)
	if err != nil {
		return nil, err
	}
	p := &Provider{Config: config, db: db, egress: egress.New(db, config.AllowTLS12)}
	if err := p.build(ctx); err != nil {
		db.Close()
		return nil, err
	}
	return p, nil
}

func (p *Provider) build(ctx context.Context) error {
	if err := p.db.Migrate(ctx); err != nil {
		return err
	}
	p.db.EndSilentTransactions()
	if p.Config.ReplicaURL != "" {
		if err := p.db.UseReplica(ctx, p.Config.ReplicaURL); err != nil {
			return err
		}
	}
	secrets, err := vault.Open(ctx, p.db, p.Config.keySource())
	if err != nil {
		return err
	}
	if err := secrets.MakeSigningKeys(ctx); err != nil {
		return err
	}
	verifier, err := openSeals(ctx, p.db, secrets)
	if err != nil {
		return err
	}
	if err := verification.Shelf(p.Config.CheckpointDir).RefuseRetiredKeys(p.db); err != nil {
		return err
	}
	if err := closeIfRestored(ctx, verifier, secrets, p.Config.CheckpointDir); err != nil {
		return err
	}
	books := verifier.Books
	letterhead := mail.Letterhead{Provider: p.Config.Name, URL: p.Config.PublicURL, APIURL: p.Config.APIURL}
	p.Outbox = mail.New(p.db, secrets, letterhead, p.Config.MailServer)
	p.Users = users.New(p.db, secrets, p.Outbox, p.Config.Name, p.Config.StaffAddresses)
	if p.Access, err = access.Open(ctx, p.db, secrets, books, p.Users, p.Outbox, letterhead); err != nil {
		return err
	}
	if p.Upstreams, err = upstream.Open(ctx, p.db, secrets, p.egress, p.Config.Wallets); err != nil {
		return err
	}
	p.SMS = sms.New(p.db, secrets, p.egress, p.Config.Name)
	p.Consents = consent.New(p.db, p.SMS, p.Config.Name)
	scanner := clamd.Scanner{DB: p.db, Address: p.Config.Clamd}
	books.CloseNightly()
	p.Vault, p.Books = secrets, books
	p.Exports = exports.New(p.db)
	p.Reconciliations = reconcile.New(p.db)
	p.Callbacks = callbacks.New(p.db, p.Access, p.Users, p.egress)
	p.Audit, p.History = verifier.Log, history.New(p.db, verifier.Log)
	p.Integrity = verification.New(verifier, p.Users, verification.Shelf(p.Config.CheckpointDir))
	if p.Fraud, err = fraud.Open(ctx, p.db, p.Audit, p.Users, p.Config.CountryFile); err != nil {
		return err
	}
	if p.Firewall, err = firewall.Open(p.db, p.Config.Firewall); err != nil {
		return err
	}
	p.Metrics = metrics.New(p.db)
	p.Watchlist = watchlist.New(p.db)
	p.Wallets = emoney.New(p.db)
	p.Partners = partners.New(p.db, p.Users)
	p.Restores = restores.New(p.db)
	p.Topups = topups.New(p.db, p.Audit, books, p.Users, p.Upstreams, p.Fraud, p.Restores)
	p.Requests = requestlog.New(p.db, p.Access, requestlog.NewArchives(p.db, secrets, p.Config.ArchiveDir))
	p.Search = search.New(p.db, p.Topups, p.Requests)
	p.Approvals = approvals.New(p.db, p.Users, p.Access, books, p.Outbox, secrets, p.Topups, p.Upstreams, scanner)
	p.Onboarding = onboarding.New(p.db, secrets, p.Users, p.Access, p.Approvals, p.Outbox, scanner)
	p.Oversight = reports.New(p.db, secrets, p.Audit, p.Integrity, scanner, reports.Deployment{
		APIURL: p.Config.APIURL, ArchiveDir: p.Config.ArchiveDir, KnowsCountries: p.Fraud.KnowsCountries(),
		ServesTLS: p.Config.ServesTLS, AllowsTLS12: p.Config.AllowTLS12, Firewall: p.Firewall.Mode,
	})
	return p.scheduleBackups(ctx)
}

// Run does the background jobs, such as sending mail and callbacks, until ctx ends.
func (p *Provider) Run(ctx context.Context) error { return p.db.Work(ctx) }

// Ready reports why the provider cannot serve, or nil.
func (p *Provider) Ready(ctx context.Context) error { return p.db.Ping(ctx) }

// Close waits for the top-ups that are being written, stores what it has counted and logged, and disconnects. Call it once Run has returned.
func (p *Provider) Close() {
	p.Topups.Close()
	p.egress.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	if err := errors.Join(p.Requests.Flush(ctx), p.Access.Flush(ctx), p.Topups.Flush(ctx), p.Firewall.Flush(ctx), p.Vault.Leave(ctx),
		p.Integrity.RaiseAlarms(ctx), p.Audit.Seal(ctx), p.Integrity.SaveCheckpoint(ctx)); err != nil {
		p.Config.Logger.ErrorContext(ctx, "the last requests were not recorded", "cause", err.Error())
	}
	p.db.Close()
}
