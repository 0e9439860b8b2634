package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/users"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web"
)

type serveCommand struct {
	storage
	backupFlags
	Listen         string    `default:"127.0.0.1:8080" placeholder:"ADDR" help:"Address to serve HTTP on (default: ${default})."`
	PublicURL      string    `placeholder:"URL" help:"Where people reach Gerbang; links in mail start with it (default: http://ADDR)."`
	Name           string    `default:"Gerbang" placeholder:"NAME" help:"The provider's name, on pages and in mail."`
	Clamd          string    `placeholder:"ADDR" help:"The virus scanner that uploads must pass: HOST:PORT, or its socket (default: none)."`
	ArchiveDir     string    `placeholder:"DIR" help:"Where the request log goes once it is 90 days old (default: archive, under --data)."`
	CheckpointDir  string    `placeholder:"DIR" help:"Where each day's last checkpoint of the audit log is kept (default: checkpoints, under --data)."`
	CountryFile    string    `placeholder:"FILE" help:"A .mmdb database of the countries of addresses, for the fraud rules (default: none)."`
	TrustedProxies proxyList `placeholder:"CIDR,..." help:"Proxies whose X-Forwarded-For is believed (default: none)."`
}

func (serveCommand) Help() string {
	return `The first start prints two links, which set up the first admin and the first supervisor.

Example:

  gerbang serve --name "Bank Contoh" --public-url https://snap.bank.example --trusted-proxies 127.0.0.1`
}

// proxyList is addresses and ranges, between commas.
type proxyList []netip.Prefix

func (p *proxyList) UnmarshalText(text []byte) error {
	list, err := models.Optional(models.ParseWhitelist)(string(text))
	if err != nil {
		return fmt.Errorf("%q is not a list of proxies: write addresses or ranges, as in 127.0.0.1,10.0.0.0/8", text)
	}
	*p = proxyList(list)
	return nil
}

func (s *serveCommand) Validate() error {
	_, err := splitListen(s.Listen)
	return err
}

func (s *serveCommand) Run(ctx context.Context, term terminal) error {
	listener, err := listen(ctx, s.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	return s.withDatabase(ctx, term, func(url string) error {
		config := s.config(url, term)
		config.PublicURL, config.Name, config.TrustedProxies = cmp.Or(s.PublicURL, urlOf(listener)), s.Name, s.TrustedProxies
		config.Clamd, config.ArchiveDir = s.Clamd, cmp.Or(s.ArchiveDir, filepath.Join(s.Data, "archive"))
		config.CheckpointDir = cmp.Or(s.CheckpointDir, s.ownCheckpoints())
		config.CountryFile, config.Backups = s.CountryFile, s.plan(s.storage)
		p, err := provider.Open(ctx, config)
		if err != nil {
			return err
		}
		defer p.Close()
		links, err := p.Users.OfferSetup(ctx)
		if err != nil {
			return err
		}
		term.printf("Gerbang is serving at %s\n", urlOf(listener))
		if len(links) > 0 {
			term.printf("\nGive each link to a different person. It works once, for %d days; a restart prints new ones.\n\n", users.InvitationDays)
			for _, link := range links {
				term.printf("  %-11s %s%s\n", link.Role, p.Config.PublicURL, paths.Welcome(link.Token.RevealText()))
			}
			term.printf("\nBack up %s apart from the database. Without it, no secret can be read again.\n", p.Vault.Source())
		}
		return serve(ctx, p, web.New(p, nil), listener)
	})
}

func splitListen(address string) (host string, err error) {
	host, port, err := net.SplitHostPort(address)
	if _, portErr := netip.ParseAddrPort("127.0.0.1:" + port); err != nil || portErr != nil {
		return "", fmt.Errorf("--listen %q is not an address: write it as 127.0.0.1:8080", address)
	}
	return host, nil
}

// listen comes before anything is opened, so that a port in use is reported at once.
func listen(ctx context.Context, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	return listener, nil
}

func urlOf(listener net.Listener) string {
	address := listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		return fmt.Sprintf("http://127.0.0.1:%d", address.Port)
	}
	return "http://" + strings.ReplaceAll(address.String(), "%", "%25")
}

// serve answers requests and does jobs until ctx ends, then finishes those that it has.
func serve(ctx context.Context, p *provider.Provider, app *fiber.App, listener net.Listener) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return p.Run(ctx) })
	group.Go(func() error { return app.Listener(listener) })
	group.Go(func() error {
		<-ctx.Done()
		// A browser's spare connection, which has sent nothing, is not worth failing for.
		_ = app.ShutdownWithTimeout(7 * time.Second)
		_ = listener.Close() // in case the app had not begun to listen
		return nil
	})
	return group.Wait()
}
