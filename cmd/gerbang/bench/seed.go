package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/mail/inbox"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/sample"
)

// cast is the invented partners and wallets of a data directory, which it keeps so that a later run can go on from it.
type cast struct {
	Partners            []savedClient
	CalledBack, Limited savedClient
	CalledBackID        int64
	Wallets             int
}

type savedClient struct{ ID, Secret, Key string }

func saved(c sample.Client) savedClient {
	return savedClient{c.ID, c.Secret.RevealText(), c.Key.PEM().RevealText()}
}

func (c savedClient) at(url string) (*partner, error) {
	key, err := keys.ParsePrivateKey(keys.SecretText(c.Key))
	return &partner{Client: sample.Client{ID: c.ID, Secret: keys.SecretText(c.Secret), Key: key}, url: url}, err
}

func walletNumber(n int) string { return fmt.Sprint(628_990_000_000 + n) }

// prepare returns the cast, which it builds through the console's own commands if it is not there, with its callbacks aimed at callbackURL.
func prepare(ctx context.Context, o Options, config provider.Config, callbackURL string) (c cast, err error) {
	mail, err := inbox.Open(filepath.Join(o.Dir, "mail"))
	if err != nil {
		return c, err
	}
	defer mail.Close()
	config.MailServer = mail.Server()
	config.DatabaseURL += "&synchronous_commit=off" // nothing here is measured
	p, err := provider.Open(ctx, config)
	if err != nil {
		return c, err
	}
	defer p.Close()
	ctx, cancel := context.WithCancel(ctx)
	stopped := make(chan error)
	go func() { stopped <- p.Run(ctx) }()
	defer func() {
		cancel()
		err = errors.Join(err, <-stopped)
	}()

	content, err := os.ReadFile(filepath.Join(o.Dir, castFile))
	if errors.Is(err, fs.ErrNotExist) {
		if c, err = build(ctx, o, &sample.Builder{Provider: p, Inbox: mail}); err == nil {
			content, _ = json.Marshal(c) // it is only text and numbers
			err = os.WriteFile(filepath.Join(o.Dir, castFile), content, 0o600)
		}
	}
	if err != nil {
		return c, err
	}
	b, err := sample.SignIn(ctx, p, models.Officer, models.Supervisor)
	if err := errors.Join(err, json.Unmarshal(content, &c)); err != nil {
		return c, err
	}
	change, err := b.ProposeEdit(ctx, &sample.Partner{ID: c.CalledBackID}, "The receiver has moved.", models.Form(models.Endpoint{URL: callbackURL, Format: models.CallbackFormats[0]}.Facts()))
	return c, b.Approve(ctx, change, err)
}

const castFile = "bench.json"

func build(ctx context.Context, o Options, b *sample.Builder) (c cast, err error) {
	if err := b.HireStaff(ctx); err != nil {
		return c, err
	}
	progress := o.Progress("Onboarding partners")
	for n := range o.Partners + 2 {
		// The limits are far off, so that they are counted and never met.
		terms := models.Form{"daily_limit": "1.000.000.000.000", "monthly_limit": "1.000.000.000.000"}
		if n == 1 {
			terms["rate_limit"] = "100"
		}
		p, err := sample.NewPartner(fmt.Sprintf("PT Uji%d Contoh", n), "Penguji Contoh", terms)
		if err == nil {
			err = b.Onboard(ctx, p, 500_000_000_000*models.Rupiah)
		}
		if err != nil {
			return c, err
		}
		switch progress(int64(n+1), int64(o.Partners+2)); n {
		case 0:
			c.CalledBack, c.CalledBackID = saved(p.Live), p.ID
		case 1:
			c.Limited = saved(p.Live)
		default:
			c.Partners = append(c.Partners, saved(p.Live))
		}
	}
	progress = o.Progress("Opening wallets")
	for ; c.Wallets < o.Wallets && err == nil; c.Wallets++ {
		_, err = b.OpenWallet(ctx, walletNumber(c.Wallets), "Pelanggan Contoh", models.Registered, models.WalletActive)
		progress(int64(c.Wallets+1), int64(o.Wallets))
	}
	return c, errors.Join(err, b.Allow(ctx, "127.0.0.1"))
}
