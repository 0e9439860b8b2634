package bench

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// cast is the invented partners and wallets of a data directory, which it keeps so that a later run can go on from it.
type cast struct {
	Partners              []savedClient
	CalledBack, Limited   savedClient
	CalledBackID          int64
	LargestID, SmallestID int64  // of the partners, by their past top-ups
	LargestPIC            string // an email address
	Wallets               int

	sessions []keys.Secret // of each of readers
}

type savedClient struct{ ID, Secret, Key string }

func saved(c sample.Client) savedClient {
	return savedClient{c.ID, c.Secret.RevealText(), c.Key.PEM().RevealText()}
}

func (c savedClient) at(url string) (*partner, error) {
	key, err := keys.ParsePrivateKey(keys.SecretText(c.Key))
	return &partner{
		Client: sample.Client{ID: c.ID, Secret: keys.SecretText(c.Secret), Key: key},
		url:    url,
	}, err
}

func walletNumber(n int) string { return fmt.Sprint(628_990_000_000 + n) }

const castFile = "bench.json"

// stage is a provider in this process, which sets the scene. Its clock can be put back.
type stage struct {
	*sample.Builder
	Options
	behind atomic.Int64 // how far, in nanoseconds
}

func (s *stage) now() time.Time      { return time.Now().Add(-time.Duration(s.behind.Load())) }
func (s *stage) moveTo(at time.Time) { s.behind.Store(int64(time.Since(at))) }

// prepare returns the cast, which it builds through the console's own commands if it is not there, with its callbacks aimed at callbackURL.
func prepare(
	ctx context.Context,
	o Options,
	config instance.Config,
	callbackURL string,
) (c cast, err error) {
	mail, err := inbox.Open(filepath.Join(o.Dir, "mail"))
	if err != nil {
		return c, err
	}
	defer mail.Close()
	s := &stage{Options: o}
	content, err := os.ReadFile(filepath.Join(o.Dir, castFile))
	isNew := errors.Is(err, fs.ErrNotExist)
	if isNew && o.Stored > 0 {
		s.moveTo(s.firstDay().Add(-12 * time.Hour))
	} else if !isNew {
		if err := errors.Join(err, json.Unmarshal(content, &c)); err != nil {
			return c, err
		}
		fmt.Fprintf(
			o.Log,
			"Going on from %s, with its %d partners, %d wallets and its past. Name a new directory for others.\n",
			o.Dir,
			len(c.Partners),
			c.Wallets,
		)
	}
	config.MailServer, config.Now = mail.Server(), s.now
	config.DatabaseURL += "&synchronous_commit=off" // nothing here is measured
	p, err := instance.Open(ctx, config)
	if err != nil {
		return c, err
	}
	defer p.Close()
	if s.Builder = (&sample.Builder{Instance: p, Inbox: mail}); isNew {
		if c, err = s.build(ctx, callbackURL); err != nil {
			return c, err
		}
		content, _ = json.Marshal(c) // it is only text and numbers
		if err := os.WriteFile(filepath.Join(o.Dir, castFile), content, 0o600); err != nil {
			return c, err
		}
	}
	// What is done once a day must not fall into a measure.
	if err := errors.Join(p.Books.CloseDays(ctx), p.Integrity.VerifyIfDue(ctx)); err != nil {
		return c, err
	}
	if s.Builder, err = sample.SignIn(
		ctx,
		p,
		models.Officer,
		models.Supervisor,
	); err == nil &&
		!isNew {
		err = s.aimCallbacks(ctx, c, callbackURL)
	}
	for _, reader := range readers {
		session, signInErr := p.Users.SignInUnproven(
			ctx,
			sample.Office,
			cmp.Or(
				map[models.Role]string{models.PartnerUser: c.LargestPIC}[reader],
				sample.EmailOf(reader),
			),
		)
		c.sessions, err = append(c.sessions, session), errors.Join(err, signInErr)
	}
	return c, err
}

func (s *stage) aimCallbacks(ctx context.Context, c cast, url string) error {
	change, err := s.ProposeEdit(
		ctx,
		&sample.Partner{ID: c.CalledBackID},
		"The receiver has moved.",
		models.Form(models.Endpoint{URL: url, Format: models.CallbackFormats[0]}.Facts()),
	)
	return s.Approve(ctx, change, err)
}

// withJobs runs them beside work. They cannot run while the past is made, whose days would have them verify all of it again and again.
func (s *stage) withJobs(ctx context.Context, work func() error) error {
	ctx, cancel := context.WithCancel(ctx)
	stopped := make(chan error)
	go func() { stopped <- s.Run(ctx) }()
	err := work()
	cancel()
	return errors.Join(err, <-stopped)
}

func (s *stage) build(ctx context.Context, callbackURL string) (c cast, err error) {
	var all []*sample.Partner
	err = s.withJobs(ctx, func() (err error) {
		if err = s.HireStaff(ctx); err == nil {
			all, err = s.onboard(ctx)
		}
		return err
	})
	if err != nil {
		return c, err
	}
	c.CalledBack, c.CalledBackID, c.Limited = saved(all[0].Live), all[0].ID, saved(all[1].Live)
	c.LargestID, c.LargestPIC, c.SmallestID = all[2].ID, all[2].PIC.Email, all[len(all)-1].ID
	for _, p := range all[2 : 2+s.Partners] {
		c.Partners = append(c.Partners, saved(p.Live))
	}
	progress := s.Progress("Opening wallets")
	for ; c.Wallets < s.Wallets && err == nil; c.Wallets++ {
		_, err = s.OpenWallet(
			ctx,
			walletNumber(c.Wallets),
			"Pelanggan Contoh",
			models.Registered,
			models.WalletActive,
		)
		progress(int64(c.Wallets+1), int64(s.Wallets))
	}
	if err := errors.Join(
		err,
		s.Allow(ctx, "127.0.0.1"),
		s.aimCallbacks(ctx, c, callbackURL),
	); err != nil ||
		s.Stored == 0 {
		return c, err
	}
	return c, s.trade(ctx, slices.Concat(all[2:4], all[:2], all[4:]))
}

// onboard returns the partner that is called back, the one with a rate limit, those that share the load, and then any who only trade in the past.
func (s *stage) onboard(ctx context.Context) ([]*sample.Partner, error) {
	pgpKey, err := keys.GeneratePGPKey("Penguji Contoh", "penguji@uji.example")
	if err != nil {
		return nil, err
	}
	calling := s.Partners + 2
	all, progress := make(
		[]*sample.Partner,
		max(calling, s.AllPartners),
	), s.Progress(
		"Onboarding partners",
	)
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.NumCPU())
	for n := 0; n < len(all) && running.Err() == nil; n++ {
		// The limits are far off, so that they are counted and never met.
		terms := models.Form{
			"daily_limit":      "1.000.000.000.000",
			"monthly_limit":    "1.000.000.000.000",
			"agreement_signed": models.Day(s.now()),
		}
		if n == 1 {
			terms["rate_limit"] = "100"
		}
		group.Go(func() (err error) {
			if all[n], err = sample.NewPartnerWith(
				pgpKey,
				fmt.Sprintf("PT Uji%d Contoh", n),
				"Penguji Contoh",
				terms,
			); err != nil {
				return err
			}
			const balance = 500_000_000_000 * models.Rupiah
			if n < calling {
				return s.Onboard(running, all[n], balance)
			}
			change, err := s.Register(running, all[n])
			if err = s.Approve(running, change, err); err == nil {
				change, err = s.ProposeFunding(running, all[n], balance)
			}
			return s.Approve(running, change, err)
		})
		progress(int64(n+1), int64(len(all)))
	}
	return all, errors.Join(group.Wait(), ctx.Err())
}
