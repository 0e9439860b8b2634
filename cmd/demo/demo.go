// Package demo builds and serves a whole provider with sample data.
// Its Go names are not promised to other programs, but demo.json is.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"strings"

	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	"github.com/gerbang-snap/gerbang/models/wallet"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web"
	"github.com/gerbang-snap/gerbang/web/console"
)

// Options says where a demo keeps its data, and where it is reached.
type Options struct {
	Dir         string // an absolute path
	Listener    net.Listener
	URL         string // of the listener
	CallbackURL string // where the clients of demo.json get callbacks, if anywhere
	BackendURL  string // where calls are forwarded, if not to the stand-in
	Wallets     map[string]wallet.Wallet
	Out         io.Writer
	Logger      *slog.Logger
}

// ErrHalfBuilt says that the last start was cut short. Stop the database, call
// Discard, and run the demo again.
var ErrHalfBuilt = errors.New("the sample data is half built")

// Discard removes sample data that was half built.
func Discard(dir string) error {
	return directory(dir).discard()
}

// Run builds the sample data, unless an earlier start has, and serves until ctx ends.
func Run(ctx context.Context, databaseURL string, options Options) error {
	// The backend's host is looked up first, so that a typing mistake costs no time.
	backend, err := ownCore(ctx, options.BackendURL)
	if err != nil {
		return err
	}
	dir := directory(options.Dir)
	details, err := dir.loadDetails()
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
		DatabaseURL:   databaseURL,
		MasterKeyFile: dir.path(masterKeyFile),
		PublicURL:     options.URL,
		Name:          "Bank Contoh",
		MailServer:    mail.Server(),
		Logger:        options.Logger,
		CheckpointDir: dir.path("checkpoints"),
		Wallets:       options.Wallets,
	}
	if isNew {
		fmt.Fprintln(options.Out, "Building the sample data…")
		details, err = seed(ctx, config, mail, dir)
		if err != nil {
			return err
		}
		if err := dir.saveDetails(details); err != nil {
			return err
		}
	}
	return serve(ctx, config, options, details, mail, backend)
}

func serve(
	ctx context.Context,
	config instance.Config,
	options Options,
	details Details,
	mail *inbox.Inbox,
	backend core,
) error {
	dir := directory(options.Dir)
	p, err := instance.Open(ctx, config)
	if err != nil {
		return err
	}
	defer p.Close()
	if err := updateAddresses(ctx, p, &details, options.CallbackURL); err != nil {
		return err
	}
	if !backend.isOwn {
		standIn, stop, err := startStandIn(ctx, p)
		if err != nil {
			return err
		}
		defer stop()
		backend = standIn
	}
	if err := updateBackend(ctx, p, &details, backend, options.BackendURL); err != nil {
		return err
	}
	if err := dir.writeJSON(sampleFile, details); err != nil {
		return err
	}
	if err := dir.publish(ctx, details, p); err != nil {
		return err
	}
	printWelcome(options.Out, dir, details, p.Config.PublicURL)
	pages := &console.Demo{
		Accounts:        details.accounts(),
		Inbox:           mail,
		Linking:         details.linking(ctx, p),
		ExchangeCommand: details.exchangeCommand(),
	}
	server := &web.Server{Console: options.Listener, Demo: pages}
	return server.Run(ctx, p)
}

func printWelcome(out io.Writer, dir directory, details Details, url string) {
	fmt.Fprintf(
		out,
		"\nThe Gerbang demo is ready at %s\n\n"+
			"Sign in there with one click, as any of these invented people:\n\n",
		url,
	)
	for _, user := range details.Users {
		fmt.Fprintf(out, "  %-11s %s\n", user.Role, user.Email)
	}
	fmt.Fprintf(
		out, "\nMake a signed top-up, with curl and openssl:\n\n  sh %s\n\n",
		shellQuote(dir.path(topupScriptFile)),
	)
	if details.BackendURL != "" {
		fmt.Fprintf(out, "Services that are not built in are forwarded to %s\n", details.BackendURL)
	}
	fmt.Fprintf(
		out, "Mail is caught at %s\nSMS is caught at %s\nPasswords and API credentials are in %s\n",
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
