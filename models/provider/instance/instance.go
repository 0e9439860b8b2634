// Package instance puts Gerbang together: it opens the database, builds the
// services and runs their jobs. It also has the commands that an operator runs
// beside a server.
//
// It is for Gerbang's own edges, and changes freely. Other programs use package
// provider.
package instance

import (
	"context"
	"errors"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/gateway/firewall"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/gateway/transactions"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money"
	"github.com/gerbang-snap/gerbang/models/oversight/feeds"
	"github.com/gerbang-snap/gerbang/models/oversight/history"
	"github.com/gerbang-snap/gerbang/models/oversight/metrics"
	"github.com/gerbang-snap/gerbang/models/oversight/reports"
	"github.com/gerbang-snap/gerbang/models/oversight/reviews"
	"github.com/gerbang-snap/gerbang/models/oversight/search"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/serviceaccounts"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/branding"
	"github.com/gerbang-snap/gerbang/models/platform/clamd"
	"github.com/gerbang-snap/gerbang/models/platform/exports"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
	"github.com/gerbang-snap/gerbang/models/platform/sms"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Instance is a running Gerbang, without its edges.
type Instance struct {
	Config Config // with its defaults filled in

	*money.Module

	Access       *access.Access
	Approvals    *approvals.Approvals
	Audit        *audit.Log
	Backends     *backends.Backends
	Backups      *backup.Backups
	Branding     *branding.Cache
	Callbacks    *callbacks.Callbacks
	Catalogue    *catalogue.Catalogue
	Exports      *exports.Exports
	Feeds        *feeds.Feeds
	Firewall     *firewall.Firewall
	Gateway      *gateway.Gateway
	History      *history.History
	Monitor      *verification.Monitor
	Metrics      *metrics.Metrics
	Onboarding   *onboarding.Onboarding
	Outbox       *mail.Outbox
	Reports      *reports.Reports
	Partners     *partners.Partners
	Replays      *replays.Replays
	Requests     *requestlog.Log
	Restores     *restores.Restores
	Search       *search.Search
	SMS          *sms.Sender
	Traffic      *traffic.Traffic
	Transactions *transactions.Transactions
	Users        *users.Users
	Vault        *vault.Vault
	Watchlist    *watchlist.Watchlist

	ServiceAccounts *serviceaccounts.Accounts
	PartnerReviews  *reviews.Reviews

	db     *store.DB
	egress *egress.Client
	usage  *store.CachedSetting[models.Usage]
}

// Open connects to the database, migrates it, and checks the master key.
func Open(ctx context.Context, config Config) (*Instance, error) {
	if err := config.readURLs(); err != nil {
		return nil, err
	}
	db, err := config.connect(ctx)
	if err != nil {
		return nil, err
	}
	p := &Instance{Config: config, db: db, egress: egress.New(db, config.AllowTLS12)}
	if err := p.build(ctx); err != nil {
		db.Close()
		return nil, err
	}
	return p, nil
}

func (p *Instance) build(ctx context.Context) error {
	if err := p.db.Migrate(ctx); err != nil {
		return err
	}
	p.db.KeepIndexes()
	p.db.WatchIdleTransactions()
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
	checkpoints := verification.CheckpointDir(p.Config.CheckpointDir)
	if err := checkpoints.RefuseRetiredKeys(p.db); err != nil {
		return err
	}
	if err := closeIfRestored(ctx, verifier, secrets, p.Config.CheckpointDir); err != nil {
		return err
	}
	p.Vault = secrets
	p.Audit = verifier.Log
	p.Metrics = metrics.New(p.db)
	if err := p.buildPartnerLayer(ctx); err != nil {
		return err
	}
	if err := p.buildGateway(); err != nil {
		return err
	}
	if err := p.plugInTopups(ctx); err != nil {
		return err
	}
	p.buildOversight(verifier)
	p.usage = store.NewCachedSetting(p.db, money.ReadUsage)
	p.scheduleBackups()
	return nil
}

func (p *Instance) scanner() clamd.Scanner {
	return clamd.Scanner{DB: p.db, Address: p.Config.Clamd}
}

func (p *Instance) buildPartnerLayer(ctx context.Context) (err error) {
	letterhead := mail.Letterhead{
		Provider: p.Config.Name,
		URL:      p.Config.PublicURL,
		APIURL:   p.Config.APIURL,
	}
	p.Outbox = mail.New(p.db, p.Vault, letterhead, p.Config.MailServer)
	p.Branding = branding.New(p.db)
	p.SMS = sms.New(p.db, p.Vault, p.egress, p.Config.Name)
	p.Exports = exports.New(p.db)
	p.Users = users.New(p.db, p.Vault, p.Outbox, users.Config{
		Name:           p.Config.Name,
		PublicURL:      p.Config.PublicURL,
		StaffAddresses: p.Config.StaffAddresses,
		Egress:         p.egress,
	})
	p.Partners = partners.New(p.db, p.Users)
	p.Watchlist = watchlist.New(p.db)
	p.Access, err = access.Open(ctx, p.db, p.Vault, p.Users, p.Outbox, letterhead)
	if err != nil {
		return err
	}
	p.Approvals = approvals.New(p.db, p.Users, p.Access, p.Outbox, p.Vault)
	p.ServiceAccounts = serviceaccounts.New(p.db, p.Users, p.Outbox, p.Approvals)
	p.Onboarding = onboarding.New(p.db, p.Vault, p.Users, p.Approvals, p.Outbox, p.scanner())
	return nil
}

func (p *Instance) buildGateway() (err error) {
	p.Firewall, err = firewall.Open(p.db, p.Approvals, p.Config.Firewall)
	if err != nil {
		return err
	}
	p.Restores = restores.New(p.db, p.Approvals)
	p.Replays = replays.New(p.db)
	p.Requests = requestlog.New(
		p.db,
		p.Access,
		requestlog.NewArchives(p.db, p.Vault, p.Config.ArchiveDir),
	)
	p.Catalogue = catalogue.New(p.db, p.Approvals)
	p.Backends = backends.New(p.db, p.Vault, p.egress, p.Access, p.Approvals, p.Config.PublicURL)
	p.Metrics.WatchBackends(p.Backends)
	p.Transactions = transactions.New(p.db)
	p.Callbacks = callbacks.New(p.db, callbacks.Dependencies{
		Access:       p.Access,
		Users:        p.Users,
		Egress:       p.egress,
		Vault:        p.Vault,
		Catalogue:    p.Catalogue,
		Restores:     p.Restores,
		Transactions: p.Transactions,
	})
	p.Approvals.AddDossierCheck(callbacks.CheckNotificationURLs)
	p.Feeds = feeds.New(p.db, p.Audit, p.Vault, p.egress, p.Approvals, p.Config.PublicURL)
	p.Gateway = gateway.New(p.db, gateway.Dependencies{
		Catalogue:    p.Catalogue,
		Backends:     p.Backends,
		Transactions: p.Transactions,
		Access:       p.Access,
		Restores:     p.Restores,
		Replays:      p.Replays,
		Firewall:     p.Firewall,
		Requests:     p.Requests,
		Count:        p.Metrics.Count,
		CountRefusal: p.Feeds.CountRefusal,
	})
	return nil
}

func (p *Instance) plugInTopups(ctx context.Context) (err error) {
	host := money.Host{
		DB:        p.db,
		Egress:    p.egress,
		Vault:     p.Vault,
		Audit:     p.Audit,
		Scanner:   p.scanner(),
		SMS:       p.SMS,
		Users:     p.Users,
		Access:    p.Access,
		Approvals: p.Approvals,
		Replays:   p.Replays,
		Restores:  p.Restores,
		Callbacks: p.Callbacks,
		Gateway:   p.Gateway,

		Transactions: p.Transactions,
	}
	config := money.Config{
		ProviderName: p.Config.Name,
		CountryFile:  p.Config.CountryFile,
		Wallets:      p.Config.Wallets,
	}
	p.Catalogue.AddWarner(money.WarnOfLeaving)
	p.Module, err = money.Open(ctx, host, config)
	return err
}

func (p *Instance) buildOversight(verifier verification.Verifier) {
	p.History = history.New(p.db, p.Audit)
	p.Monitor = verification.New(
		verifier,
		p.Users,
		verification.CheckpointDir(p.Config.CheckpointDir),
	)
	p.Traffic = traffic.New(p.db, p.Audit, p.Catalogue)
	p.PartnerReviews = reviews.New(p.db, p.Users, p.Access, p.Approvals, p.Traffic)
	p.Search = search.New(p.db, p.Requests, p.Traffic.Find, p.FindRecords)
	p.Reports = reports.New(p.db, p.Vault, p.Audit, p.Monitor, p.scanner(), reports.Deployment{
		APIURL:         p.Config.APIURL,
		ArchiveDir:     p.Config.ArchiveDir,
		KnowsCountries: p.Fraud.KnowsCountries(),
		ServesTLS:      p.Config.ServesTLS,
		AllowsTLS12:    p.Config.AllowTLS12,
		Firewall:       p.Firewall.Mode,
	})
}

// Run does the background jobs, such as sending mail and callbacks, until ctx ends.
func (p *Instance) Run(ctx context.Context) error { return p.db.Work(ctx) }

// Ready reports why the provider cannot serve, or nil.
func (p *Instance) Ready(ctx context.Context) error { return p.db.Ping(ctx) }

// Close waits for the transactions that are being written, stores what it has
// counted and logged, and disconnects. Call it once Run has returned.
func (p *Instance) Close() {
	p.Topups.Close()
	p.Transactions.Drain()
	p.Backends.Close()
	p.egress.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	err := errors.Join(
		p.Requests.Flush(ctx),
		p.Access.Flush(ctx),
		p.Topups.Flush(ctx),
		p.Firewall.Flush(ctx),
		p.Backends.Flush(ctx),
		p.Feeds.Flush(ctx),
		p.Vault.Leave(ctx),
		p.Monitor.RaiseAlarms(ctx),
		p.Audit.Seal(ctx),
		p.Monitor.SaveCheckpoint(ctx),
	)
	if err != nil {
		p.Config.Logger.ErrorContext(
			ctx,
			"the last requests were not recorded",
			"cause",
			err.Error(),
		)
	}
	p.db.Close()
}
