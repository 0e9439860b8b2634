package bench

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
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

// seeder is a provider in this process, which fills the database. Its clock can
// be put back.
type seeder struct {
	*sample.Builder
	Options
	behind atomic.Int64 // how far, in nanoseconds
}

func (s *seeder) now() time.Time      { return time.Now().Add(-time.Duration(s.behind.Load())) }
func (s *seeder) moveTo(at time.Time) { s.behind.Store(int64(time.Since(at))) }

const goingOnNotice = "Going on from %s, with its %d partners, %d wallets and its past. " +
	"Name a new directory for others.\n"

// prepare returns the directory's fixture, with its callbacks sent to
// callbackURL and some services forwarded to backendURL. If there is none, it builds
// one through the console's own commands.
func prepare(
	ctx context.Context,
	o Options,
	config instance.Config,
	callbackURL, backendURL string,
) (fixture, error) {
	mail, err := inbox.Open(filepath.Join(o.Dir, "mail"))
	if err != nil {
		return fixture{}, err
	}
	defer mail.Close()
	s := &seeder{Options: o}
	f, err := loadFixture(o.Dir)
	isNew := errors.Is(err, fs.ErrNotExist)
	switch {
	case isNew:
		if o.Stored > 0 {
			s.moveTo(s.firstDay().Add(-12 * time.Hour))
		}
	case err != nil:
		return fixture{}, err
	default:
		fmt.Fprintf(o.Log, goingOnNotice, o.Dir, len(f.Partners), f.Wallets)
	}

	config.MailServer = mail.Server()
	config.Now = s.now
	config.DatabaseURL += "&synchronous_commit=off" // nothing here is measured
	p, err := instance.Open(ctx, config)
	if err != nil {
		return fixture{}, err
	}
	defer p.Close()
	s.Builder = &sample.Builder{Instance: p, Inbox: mail}
	if isNew {
		f, err = s.build(ctx, callbackURL)
		if err != nil {
			return fixture{}, err
		}
		if err := f.save(o.Dir); err != nil {
			return fixture{}, err
		}
	}
	if err := s.runDailyTasks(ctx); err != nil {
		return fixture{}, err
	}
	s.Builder, err = sample.SignIn(ctx, p, models.Officer, models.Supervisor, models.Admin)
	if err != nil {
		return fixture{}, err
	}
	if !isNew {
		if err := s.setCallbackURL(ctx, f, callbackURL); err != nil {
			return fixture{}, err
		}
	}
	if err := s.forwardTo(ctx, f, backendURL); err != nil {
		return fixture{}, err
	}
	f.sessions, err = s.signInReaders(ctx, f)
	if err != nil {
		return fixture{}, err
	}
	return f, nil
}

// runDailyTasks does now what is done once a day, so that it does not fall into
// a measure.
func (s *seeder) runDailyTasks(ctx context.Context) error {
	if err := s.Books.CloseDays(ctx); err != nil {
		return err
	}
	return s.Monitor.VerifyIfDue(ctx)
}

func (s *seeder) signInReaders(ctx context.Context, f fixture) ([]keys.Secret, error) {
	var sessions []keys.Secret
	for _, role := range readers {
		email := sample.EmailOf(role)
		if role == models.PartnerUser {
			email = f.LargestPIC
		}
		session, err := s.Users.SignInUnproven(ctx, sample.Office, email)
		if err != nil {
			return nil, fmt.Errorf("signing in as %s: %w", email, err)
		}
		sessions = append(sessions, session)
	}
	return sessions, nil
}

func (s *seeder) setCallbackURL(ctx context.Context, f fixture, url string) error {
	calledBack := &sample.Partner{ID: f.CalledBackID}
	endpoint := models.Endpoint{URL: url, Format: models.CallbackFormats[0]}
	edits := models.Form(endpoint.Facts())
	change, err := s.ProposeEdit(ctx, calledBack, "The receiver has moved.", edits)
	return s.Approve(ctx, change, err)
}

// withJobs runs the provider's jobs beside work. They cannot run while the
// history is stored, since each of its days would have them verify all of it again.
func (s *seeder) withJobs(ctx context.Context, work func() error) error {
	ctx, cancel := context.WithCancel(ctx)
	stopped := make(chan error)
	go func() { stopped <- s.Run(ctx) }()
	err := work()
	cancel()
	return errors.Join(err, <-stopped)
}

func (s *seeder) build(ctx context.Context, callbackURL string) (fixture, error) {
	var all []*sample.Partner
	err := s.withJobs(ctx, func() (err error) {
		if err := s.HireStaff(ctx); err != nil {
			return err
		}
		all, err = s.onboardAll(ctx)
		return err
	})
	if err != nil {
		return fixture{}, err
	}
	f := fixture{
		CalledBack:   saved(all[0].Live),
		CalledBackID: all[0].ID,
		Limited:      saved(all[1].Live),
		LargestID:    all[2].ID,
		LargestPIC:   all[2].PIC.Email,
		SmallestID:   all[len(all)-1].ID,
		Wallets:      s.Wallets,
	}
	for _, p := range all[2 : 2+s.Partners] {
		f.Partners = append(f.Partners, saved(p.Live))
	}
	if err := s.openWallets(ctx); err != nil {
		return fixture{}, err
	}
	if err := s.Allow(ctx, "127.0.0.1"); err != nil {
		return fixture{}, err
	}
	if err := s.setCallbackURL(ctx, f, callbackURL); err != nil {
		return fixture{}, err
	}
	if s.Stored > 0 {
		largestFirst := slices.Concat(all[2:4], all[:2], all[4:])
		if err := s.storeHistory(ctx, largestFirst); err != nil {
			return fixture{}, err
		}
	}
	return f, nil
}

func (s *seeder) openWallets(ctx context.Context) error {
	const holder = "Pelanggan Contoh"
	progress := s.Progress("Opening wallets")
	for n := range s.Wallets {
		_, err := s.OpenWallet(ctx, walletNumber(n), holder, models.Registered, models.WalletActive)
		if err != nil {
			return err
		}
		progress(int64(n+1), int64(s.Wallets))
	}
	return nil
}

// onboardAll returns the partner that is called back, the one with a rate
// limit, those that share the load, and then any that are only in the history.
func (s *seeder) onboardAll(ctx context.Context) ([]*sample.Partner, error) {
	const contact = "Penguji Contoh"
	pgpKey, err := keys.GeneratePGPKey(contact, "penguji@uji.example")
	if err != nil {
		return nil, err
	}
	calling := s.Partners + 2
	all := make([]*sample.Partner, max(calling, s.AllPartners))
	progress := s.Progress("Onboarding partners")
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
		group.Go(func() error {
			name := fmt.Sprintf("PT Uji%d Contoh", n)
			p, err := sample.NewPartnerWith(pgpKey, name, contact, terms)
			if err != nil {
				return err
			}
			all[n] = p
			if n < calling {
				return s.Onboard(running, p, openingBalance)
			}
			return s.registerAndFund(running, p)
		})
		progress(int64(n+1), int64(len(all)))
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return all, nil
}

const openingBalance = 500_000_000_000 * models.Rupiah

// registerAndFund sets up a partner that never calls the server, and so collects no keys.
func (s *seeder) registerAndFund(ctx context.Context, p *sample.Partner) error {
	change, err := s.Register(ctx, p)
	if err := s.Approve(ctx, change, err); err != nil {
		return err
	}
	change, err = s.ProposeFunding(ctx, p, openingBalance)
	return s.Approve(ctx, change, err)
}
