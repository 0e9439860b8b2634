package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web"
	"github.com/gerbang-snap/gerbang/web/console"
)

type demoCommand struct {
	Data        string `default:"gerbang-demo" placeholder:"DIR" help:"Directory of the demo's data, which is kept across restarts (default: ${default})."`
	Listen      string `default:"127.0.0.1:8080" placeholder:"ADDR" help:"Loopback address to serve HTTP on (default: ${default})."`
	CallbackURL string `placeholder:"URL" help:"Where the four clients of demo.json get their callbacks (default: nowhere)."`
}

func (demoCommand) Help() string {
	return `Once it is ready, it writes DIR/demo.json with its address, accounts and credentials. Delete DIR to start afresh.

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
	host, err := splitListen("--listen", d.Listen)
	if address, _ := netip.ParseAddr(
		host,
	); err == nil && host != "localhost" &&
		!address.IsLoopback() {
		return fmt.Errorf(
			"the demo lets anyone sign in, so --listen %q must be a loopback address, such as 127.0.0.1:8080",
			d.Listen,
		)
	}
	return err
}

func (d *demoCommand) Run(ctx context.Context, term terminal) error {
	listener, err := listen(ctx, "--listen", d.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	dir, err := filepath.Abs(d.Data)
	if err != nil {
		return err
	}
	for {
		err := withPrivateDatabase(
			ctx,
			term,
			dir,
			func(url string) error { return d.run(ctx, term, demoDir(dir), url, listener) },
		)
		if !errors.Is(err, errHalfBuilt) {
			return err
		}
		term.printf("The last start was cut short, so the sample data is built again.\n")
		if err := demoDir(dir).discard(); err != nil {
			return err
		}
	}
}

var errHalfBuilt = errors.New("the sample data is half built")

func (d *demoCommand) run(
	ctx context.Context,
	term terminal,
	dir demoDir,
	url string,
	listener net.Listener,
) error {
	details, err := dir.recall()
	isNew := errors.Is(err, fs.ErrNotExist)
	if isNew {
		err = dir.begin()
	}
	if err != nil {
		return err
	}
	// Whoever waits for demo.json must not take an old one for a sign that this start is ready.
	if err := os.RemoveAll(dir.path(detailsFile)); err != nil {
		return err
	}
	defer os.Remove(dir.path(detailsFile))

	mail, err := inbox.Open(dir.path(mailDir))
	if err != nil {
		return err
	}
	defer mail.Close()
	config := instance.Config{
		DatabaseURL:   url,
		MasterKeyFile: dir.path(masterKeyFile),
		PublicURL:     urlOf(listener),
		Name:          "Bank Contoh",
		MailServer:    mail.Server(),
		Logger:        term.logger(),
		CheckpointDir: storage{Data: string(dir)}.ownCheckpoints(),
	}
	if isNew {
		term.printf("Building the sample data…\n")
		if details, err = seed(ctx, config, mail, dir); err == nil {
			err = dir.remember(details)
		}
		if err != nil {
			return err
		}
	}

	p, err := instance.Open(ctx, config)
	if err != nil {
		return err
	}
	defer p.Close()
	if err := aim(ctx, p, &details, d.CallbackURL); err != nil {
		return err
	}
	if err := dir.writeJSON(sampleFile, details); err != nil {
		return err
	}
	if err := dir.publish(ctx, details, p); err != nil {
		return err
	}
	greet(term, dir, details, p.Config.PublicURL)
	pages := &console.Demo{
		Accounts:        details.accounts(),
		Inbox:           mail,
		Linking:         details.linking(ctx, p),
		ExchangeCommand: details.exchangeCommand(),
	}
	return (&web.Server{Console: listener, Demo: pages}).Run(ctx, p)
}

func greet(term terminal, dir demoDir, details demoDetails, url string) {
	term.printf(
		"\nThe Gerbang demo is ready at %s\n\nSign in there with one click, as any of these invented people:\n\n",
		url,
	)
	for _, user := range details.Users {
		term.printf("  %-11s %s\n", user.Role, user.Email)
	}
	term.printf(
		"\nMake a signed top-up, with curl and openssl:\n\n  sh %s\n\n",
		shellQuote(dir.path(topupScriptFile)),
	)
	term.printf(
		"Mail is caught at %s\nSMS is caught at %s\nPasswords and API credentials are in %s\n",
		url+paths.DemoMail,
		url+paths.DemoSMS,
		dir.path(detailsFile),
	)
}

// shellQuote makes text one word to a shell, whatever it holds.
func shellQuote(text string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-:"
	if text != "" && strings.Trim(text, plain) == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
