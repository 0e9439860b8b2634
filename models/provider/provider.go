// Package provider puts Gerbang together: it opens the database, builds the services and runs their jobs.
//
// Config, Open, Run and Close are promised to other programs. The services are there for Gerbang's own edges.
package provider

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/access"
	"github.com/gerbang-snap/gerbang/models/approvals"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/callbacks"
	"github.com/gerbang-snap/gerbang/models/consent"
	"github.com/gerbang-snap/gerbang/models/emoney"
	"github.com/gerbang-snap/gerbang/models/exports"
	"github.com/gerbang-snap/gerbang/models/fraud"
	"github.com/gerbang-snap/gerbang/models/history"
	"github.com/gerbang-snap/gerbang/models/integrity"
	"github.com/gerbang-snap/gerbang/models/internal/clamd"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/ledger"
	"github.com/gerbang-snap/gerbang/models/mail"
	"github.com/gerbang-snap/gerbang/models/onboarding"
	"github.com/gerbang-snap/gerbang/models/oversight"
	"github.com/gerbang-snap/gerbang/models/partners"
	"github.com/gerbang-snap/gerbang/models/reconcile"
	"github.com/gerbang-snap/gerbang/models/requests"
	"github.com/gerbang-snap/gerbang/models/search"
	"github.com/gerbang-snap/gerbang/models/sms"
	"github.com/gerbang-snap/gerbang/models/topups"
	"github.com/gerbang-snap/gerbang/models/upstream"
	"github.com/gerbang-snap/gerbang/models/users"
	"github.com/gerbang-snap/gerbang/models/vault"
	"github.com/gerbang-snap/gerbang/models/wallet"
	"github.com/gerbang-snap/gerbang/models/watchlist"
)

// Config says where a provider's data is, and how the world reaches it.
type Config struct {
	// DatabaseURL names a database in PostgreSQL 15 or later.
	DatabaseURL string

	// MasterKeyFile holds the key that all secrets are encrypted under. It is made if the database is new.
	MasterKeyFile string

	// MasterKeyCommand prints what that file would hold, so that a KMS can keep it. A shell runs it. It comes before the file.
	MasterKeyCommand string

	// MasterKey is what that file would hold, as from the environment. It comes before both.
	MasterKey keys.Secret

	// PublicURL is where people and programs reach Gerbang, such as https://snap.bank.example. Mail links to it.
	PublicURL string

	// Name is what pages, mail and key packages call the provider. The default is Gerbang.
	Name string

	// TrustedProxies is the peers whose X-Forwarded-For is believed. The default is none.
	TrustedProxies []netip.Prefix

	// MailServer, if it has a host, is used in place of the one that staff have approved.
	MailServer models.MailServer

	// Clamd is the virus scanner that every upload must pass: HOST:PORT, or the path of its socket. The default is none.
	Clamd string

	// ArchiveDir is where the request log goes once it is 90 days old. With none, it stays in the database.
	ArchiveDir string

	// CheckpointDir is where each day's last checkpoint of the audit log is kept, out of the database's reach. The default is nowhere.
	CheckpointDir string

	// CountryFile says which country an address is in, for the fraud rules: a database in MaxMind's .mmdb format. With none, a country rule judges nothing.
	CountryFile string

	// Backups says where backups go. The default is to take none.
	Backups backup.Plan

	// Wallets is the provider's own systems that hold customers' money, by the code that a request picks each with. Give every node the same.
	Wallets map[string]wallet.Wallet

	// Now is the clock. The default is time.Now.
	Now func() time.Time

	// Logger gets what goes wrong. The default is slog.Default.
	Logger *slog.Logger
}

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
	Fraud           *fraud.Fraud
	History         *history.History
	Integrity       *integrity.Integrity
	Onboarding      *onboarding.Onboarding
	Outbox          *mail.Outbox
	Oversight       *oversight.Oversight
	Partners        *partners.Partners
	Reconciliations *reconcile.Reconciliations
	Requests        *requests.Log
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
	public, err := url.Parse(config.PublicURL)
	if err != nil || public.Host == "" || public.Scheme != "https" && public.Scheme != "http" || strings.Trim(public.RequestURI(), "/") != "" {
		return nil, fmt.Errorf("the public URL %q is not one: write it as https://snap.bank.example, with no path", config.PublicURL)
	}
	config.PublicURL = public.Scheme + "://" + strings.ToLower(public.Host)
	db, err := config.connect(ctx)
	if err != nil {
		return nil, err
	}
	p := &Provider{Config: config, db: db, egress: egress.New(db)}
	if err := p.build(ctx); err != nil {
		db.Close()
		return nil, err
	}
	return p, nil
}

// connect fills in the defaults, and opens the database.
func (c *Config) connect(ctx context.Context) (*store.DB, error) {
	if c.DatabaseURL == "" || c.MasterKeyFile+c.MasterKeyCommand == "" && c.MasterKey.IsZero() {
		return nil, errors.New("a provider needs a DatabaseURL, and a MasterKeyFile, a MasterKeyCommand or a MasterKey")
	}
	c.Name, c.Logger = cmp.Or(strings.Join(strings.Fields(c.Name), " "), "Gerbang"), cmp.Or(c.Logger, slog.Default())
	if c.Now == nil {
		c.Now = time.Now
	}
	return store.Open(ctx, c.DatabaseURL, c.Now, c.Logger)
}

func (c *Config) keySource() vault.Source {
	return vault.Source{Value: c.MasterKey, Command: c.MasterKeyCommand, File: c.MasterKeyFile}
}

func (p *Provider) build(ctx context.Context) error {
	if err := p.db.Migrate(ctx); err != nil {
		return err
	}
	secrets, err := vault.Open(ctx, p.db, p.Config.keySource())
	if err != nil {
		return err
	}
	if err := makeSealKeys(ctx, p.db, secrets); err != nil {
		return err
	}
	verifier, err := openSeals(ctx, p.db, secrets)
	if err != nil {
		return err
	}
	books := verifier.Books
	letterhead := mail.Letterhead{Provider: p.Config.Name, URL: p.Config.PublicURL}
	p.Outbox = mail.New(p.db, secrets, letterhead, p.Config.MailServer)
	p.Users = users.New(p.db, secrets, p.Outbox, p.Config.Name)
	if p.Access, err = access.Open(ctx, p.db, secrets, books, p.Users, p.Outbox, letterhead); err != nil {
		return err
	}
	if p.Upstreams, err = upstream.Open(ctx, p.db, secrets, p.egress, p.Config.Wallets); err != nil {
		return err
	}
	p.SMS = sms.New(p.db, secrets, p.egress, p.Config.Name)
	if p.Consents, err = consent.Open(ctx, p.db, secrets, p.SMS, p.Config.Name); err != nil {
		return err
	}
	scanner := clamd.Scanner{DB: p.db, Address: p.Config.Clamd}
	books.CloseNightly()
	p.Vault, p.Books = secrets, books
	p.Exports = exports.New(p.db)
	p.Reconciliations = reconcile.New(p.db)
	p.Callbacks = callbacks.New(p.db, p.Access, p.Users, p.egress)
	p.Audit, p.History = verifier.Log, history.New(p.db, verifier.Log)
	p.Integrity = integrity.New(verifier, p.Users, integrity.Shelf(p.Config.CheckpointDir))
	if p.Fraud, err = fraud.Open(ctx, p.db, p.Audit, p.Users, p.Config.CountryFile); err != nil {
		return err
	}
	p.Watchlist = watchlist.New(p.db)
	p.Wallets = emoney.New(p.db)
	p.Partners = partners.New(p.db, p.Users)
	p.Topups = topups.New(p.db, p.Audit, books, p.Users, p.Upstreams, p.Fraud)
	p.Requests = requests.New(p.db, p.Access, p.Config.ArchiveDir)
	p.Search = search.New(p.db, p.Topups)
	p.Approvals = approvals.New(p.db, p.Users, p.Access, books, p.Outbox, secrets, p.Topups, p.Upstreams, scanner)
	p.Onboarding = onboarding.New(p.db, secrets, p.Users, p.Access, p.Approvals, p.Outbox, scanner)
	p.Oversight = oversight.New(p.db, secrets, p.Audit, p.Integrity, scanner, oversight.Deployment{
		PublicURL: p.Config.PublicURL, ArchiveDir: p.Config.ArchiveDir, KnowsCountries: p.Fraud.KnowsCountries(),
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
	if err := errors.Join(p.Requests.Flush(ctx), p.Access.Flush(ctx), p.Topups.Flush(ctx), p.Vault.Leave(ctx),
		p.Integrity.RaiseAlarms(ctx), p.Audit.Seal(ctx), p.Integrity.SaveCheckpoint(ctx)); err != nil {
		p.Config.Logger.ErrorContext(ctx, "the last requests were not recorded", "cause", err.Error())
	}
	p.db.Close()
}
