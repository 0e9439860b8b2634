package cli

import (
	"cmp"
	"context"
	"runtime"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web"
)

// settings is the flags of serve, which doctor examines.
type settings struct {
	storage
	network
	backupFlags
	ReplicaURL    string              `placeholder:"URL" help:"A standby of the database, for long lists, reports and exports (default: none)."`
	Name          string              `default:"Gerbang" placeholder:"NAME" help:"The provider's name, on pages and in mail."`
	Firewall      models.FirewallMode `default:"off" enum:"off,detect,block" placeholder:"MODE" help:"The web application firewall: off, detect or block (default: ${default})."`
	Clamd         string              `placeholder:"ADDR" help:"The virus scanner that uploads must pass: HOST:PORT, or its socket (default: none)."`
	ArchiveDir    string              `placeholder:"DIR" help:"Where the request log goes, encrypted, once it is 90 days old (default: it stays in the database)."`
	CheckpointDir string              `placeholder:"DIR" help:"Where each day's last checkpoint of the audit log is kept (default: checkpoints, under --data)."`
	CountryFile   string              `placeholder:"FILE" help:"A .mmdb database of the countries of addresses, for the fraud rules (default: none)."`
	LogFormat     string              `default:"json" enum:"json,text" placeholder:"FORMAT" help:"The log on standard error: json or text (default: ${default})."`
}

func (s *settings) configFor(databaseURL string, term terminal, host Host) instance.Config {
	term.json = s.LogFormat == "json"
	c := s.config(databaseURL, term)
	c.ReplicaURL = s.ReplicaURL
	c.Backups = s.plan(s.storage)
	c.Name = s.Name
	c.PublicURL = s.PublicURL
	c.APIURL = s.APIURL
	c.TrustedProxies = s.TrustedProxies
	c.ClientCertificateHeader = s.ClientCertificateHeader
	c.StaffAddresses = s.StaffAddresses
	c.ServesTLS = s.TLSCert != ""
	c.AllowTLS12 = s.AllowTLS12
	c.Firewall = s.Firewall
	c.Clamd = s.Clamd
	c.CountryFile = s.CountryFile
	c.ArchiveDir = s.ArchiveDir
	c.CheckpointDir = cmp.Or(s.CheckpointDir, s.ownCheckpoints())
	c.Wallets = host.Wallets
	return c
}

// ballast is never touched, so it takes no memory. But it counts towards the
// heap, which is otherwise so small that a busy node would collect it dozens of
// times a second.
const ballast = 48 << 20

type serveCommand struct{ settings }

func (serveCommand) Help() string {
	return `The first start prints two links, which set up the first admin and the first
supervisor.

Example:

  gerbang serve --name "Bank Contoh" --public-url https://snap.bank.example --listen :443 --tls-cert chain.pem --tls-key key.pem`
}

func (s *serveCommand) Validate() error { return s.checkAddresses() }

func (s *serveCommand) Run(ctx context.Context, term terminal, host Host) error {
	server, err := s.open(ctx)
	if err != nil {
		return err
	}
	return s.withDatabase(ctx, term, func(url string) error {
		p, err := instance.Open(ctx, s.configFor(url, term, host))
		if err != nil {
			return err
		}
		defer p.Close()
		s.warnOfPlainArchives(p)
		if err := s.greet(ctx, term, p, server); err != nil {
			return err
		}
		limitMemory()
		defer runtime.KeepAlive(make([]byte, ballast))
		return server.Run(ctx, p)
	})
}

func (s *serveCommand) greet(
	ctx context.Context,
	term terminal,
	p *instance.Instance,
	server *web.Server,
) error {
	links, err := p.Users.OfferSetup(ctx)
	if err != nil {
		return err
	}
	restore, err := p.Restores.Last(ctx)
	if err != nil {
		return err
	}
	term.printf("Gerbang is serving at %s\n", s.urlOf(server.Console))
	if server.API != nil {
		term.printf("The SNAP endpoints are at %s\n", s.urlOf(server.API))
	}
	if server.Metrics != nil {
		term.printf("Metrics are at %s/metrics\n", urlOf(server.Metrics))
	}
	if restore.Closed() {
		term.printf(
			"\nThe database was restored to %s. "+
				"Live traffic is refused until two people reopen it at %s%s\n",
			models.Moment(restore.BackTo),
			p.Config.PublicURL,
			paths.Restore,
		)
	}
	if len(links) > 0 {
		term.printf(
			"\nGive each link to a different person. "+
				"It works once, for %d days; a restart prints new ones.\n\n",
			users.InvitationDays,
		)
		for _, link := range links {
			term.printf(
				"  %-11s %s%s\n",
				link.Role,
				p.Config.PublicURL,
				paths.Welcome(link.Token.RevealText()),
			)
		}
		term.printf(
			"\nBack up %s apart from the database. Without it, no secret can be read again.\n",
			p.Vault.Source(),
		)
	}
	return nil
}
