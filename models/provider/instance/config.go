package instance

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
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// Config says where a provider's data is, and how the world reaches it.
type Config struct {
	// DatabaseURL names a database in PostgreSQL 15 or later. Of several hosts,
	// whichever is the primary is used.
	DatabaseURL string

	// ReplicaURL names a standby of that database, which long lists, reports
	// and exports read while it keeps up. The default is none.
	ReplicaURL string

	// MasterKeyFile holds the key that all secrets are encrypted under. It is
	// made if the database is new.
	MasterKeyFile string

	// MasterKeyCommand prints what that file would hold, so that a KMS can keep
	// it. A shell runs it. It comes before the file.
	MasterKeyCommand string

	// MasterKey is what that file would hold, as from the environment. It comes before both.
	MasterKey keys.Secret

	// PublicURL is where people and programs reach Gerbang, such as
	// https://snap.bank.example. Mail links to it.
	PublicURL string

	// APIURL is where programs reach the SNAP endpoints, if not at PublicURL.
	APIURL string

	// Name is what pages, mail and key packages call the provider. The default is Gerbang.
	Name string

	// TrustedProxies is the peers whose X-Forwarded-For is believed. The default is none.
	TrustedProxies []netip.Prefix

	// ClientCertificateHeader is where those proxies put the certificate that a
	// caller has shown them, as URL-encoded PEM. The default is nowhere.
	ClientCertificateHeader string

	// StaffAddresses is where staff may sign in from. The default is anywhere.
	StaffAddresses []netip.Prefix

	// ServesTLS tells the evidence report that the program serves TLS itself, by keys.TLSPolicy.
	ServesTLS bool

	// AllowTLS12 lets callbacks and upstreams use TLS 1.2, which §2.1.10 no longer allows.
	AllowTLS12 bool

	// Firewall is what the web application firewall does. The default is off.
	Firewall models.FirewallMode

	// MailServer, if it has a host, is used in place of the one that staff have approved.
	MailServer models.MailServer

	// Clamd is the virus scanner that every upload must pass: HOST:PORT, or the
	// path of its socket. The default is none.
	Clamd string

	// ArchiveDir is where the request log goes once it is 90 days old. With
	// none, it stays in the database.
	ArchiveDir string

	// CheckpointDir is where each day's last checkpoint of the audit log is
	// kept, out of the database's reach. The default is nowhere.
	CheckpointDir string

	// CountryFile says which country an address is in, for the fraud rules: a
	// database in MaxMind's .mmdb format. With none, a country rule judges
	// nothing.
	CountryFile string

	// Backups says where backups go. The default is to take none.
	Backups backup.Plan

	// Wallets is the provider's own systems that hold customers' money, by the
	// code that a request picks each with. Give every node the same.
	Wallets map[string]wallet.Wallet

	// Now is the clock. The default is time.Now.
	Now func() time.Time

	// Logger gets what goes wrong. The default is slog.Default.
	Logger *slog.Logger
}

// readURLs spells PublicURL and APIURL as a browser's Origin header does.
func (c *Config) readURLs() error {
	publicURL, err := parseOrigin("public", c.PublicURL)
	if err != nil {
		return err
	}
	apiURL, err := parseOrigin("API", cmp.Or(c.APIURL, c.PublicURL))
	if err != nil {
		return err
	}
	c.PublicURL = publicURL
	c.APIURL = apiURL
	return nil
}

func parseOrigin(which, text string) (string, error) {
	u, err := url.Parse(text)
	if err != nil || !isOrigin(u) {
		return "", fmt.Errorf(
			"the %s URL %q is not one: write it as https://snap.bank.example, with no path",
			which,
			text,
		)
	}
	return u.Scheme + "://" + strings.ToLower(u.Host), nil
}

func isOrigin(u *url.URL) bool {
	isWeb := u.Scheme == "https" || u.Scheme == "http"
	return isWeb && u.Host != "" && strings.Trim(u.RequestURI(), "/") == ""
}

// connect fills in the defaults, and opens the database.
func (c *Config) connect(ctx context.Context) (*store.DB, error) {
	hasKey := c.MasterKeyFile != "" || c.MasterKeyCommand != "" || !c.MasterKey.IsZero()
	if c.DatabaseURL == "" || !hasKey {
		return nil, errors.New(
			"a provider needs a DatabaseURL, and a MasterKeyFile, " +
				"a MasterKeyCommand or a MasterKey",
		)
	}
	c.Name = cmp.Or(strings.Join(strings.Fields(c.Name), " "), "Gerbang")
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.Now == nil {
		c.Now = time.Now
	}
	return store.Open(ctx, c.DatabaseURL, c.Now, c.Logger)
}

func (c *Config) keySource() vault.Source {
	return vault.Source{Value: c.MasterKey, Command: c.MasterKeyCommand, File: c.MasterKeyFile}
}
