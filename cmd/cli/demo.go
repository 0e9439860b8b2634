package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"strings"

	"github.com/gerbang-snap/gerbang/cmd/demo"
	"github.com/gerbang-snap/gerbang/models"
)

type demoCommand struct {
	Data        string `default:"gerbang-demo" placeholder:"DIR" help:"Directory of the demo's data, which is kept across restarts (default: ${default})."`
	Listen      string `default:"127.0.0.1:8080" placeholder:"ADDR" help:"Loopback address to serve HTTP on (default: ${default})."`
	CallbackURL string `placeholder:"URL" help:"Where the four clients of demo.json get their callbacks (default: nowhere)."`
	BackendURL  string `placeholder:"URL" help:"Your own backend, which then gets every service that is not built in (default: a stand-in, for some of them)."`
}

func (demoCommand) Help() string {
	return `Once it is ready, it writes DIR/demo.json with its address, accounts and
credentials. Delete DIR to start afresh.

Example:

  gerbang demo --data /tmp/demo --listen 127.0.0.1:0`
}

func (d *demoCommand) Validate() error {
	callbackURL, err := models.Optional(models.ParseURL)(d.CallbackURL)
	if err != nil {
		return fmt.Errorf(
			"--callback-url %q is not a web address: write it as http://127.0.0.1:9000/callback",
			d.CallbackURL,
		)
	}
	d.CallbackURL = callbackURL
	if err := d.readBackendURL(); err != nil {
		return err
	}
	host, err := splitListen("--listen", d.Listen)
	if err != nil {
		return err
	}
	address, _ := netip.ParseAddr(host) // a name is no loopback address
	if host != "localhost" && !address.IsLoopback() {
		return fmt.Errorf(
			"the demo lets anyone sign in, so --listen %q must be a loopback address, "+
				"such as 127.0.0.1:8080",
			d.Listen,
		)
	}
	return nil
}

// readBackendURL wants the scheme written, since a backend on one's own machine seldom has TLS.
func (d *demoCommand) readBackendURL() error {
	if d.BackendURL == "" {
		return nil
	}
	backendURL, err := models.ParseBackendURL(d.BackendURL)
	if err != nil || !strings.Contains(d.BackendURL, "://") {
		return fmt.Errorf(
			"--backend-url %q is not a web address with no query: write it as http://127.0.0.1:9000",
			d.BackendURL,
		)
	}
	d.BackendURL = backendURL
	return nil
}

func (d *demoCommand) Run(ctx context.Context, term terminal, host Host) error {
	listener, err := listen(ctx, "--listen", d.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	dir, err := filepath.Abs(d.Data)
	if err != nil {
		return err
	}
	options := demo.Options{
		Dir:         dir,
		Listener:    listener,
		URL:         d.urlOf(listener),
		CallbackURL: d.CallbackURL,
		BackendURL:  d.BackendURL,
		Wallets:     host.Wallets,
		Out:         term.out,
		Logger:      term.logger(),
	}
	for {
		err := withPrivateDatabase(ctx, term, dir, func(url string) error {
			return demo.Run(ctx, url, options)
		})
		if !errors.Is(err, demo.ErrHalfBuilt) {
			return err
		}
		term.printf("The last start was cut short, so the sample data is built again.\n")
		if err := demo.Discard(dir); err != nil {
			return err
		}
	}
}

// urlOf keeps the name localhost, since browsers make no passkey for an IP address.
func (d *demoCommand) urlOf(listener net.Listener) string {
	if strings.HasPrefix(d.Listen, "localhost:") {
		return fmt.Sprintf("http://localhost:%d", listener.Addr().(*net.TCPAddr).Port)
	}
	return urlOf(listener)
}
