package demo

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	"github.com/gerbang-snap/gerbang/models/testing/phones"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

const million = 1_000_000 * models.Rupiah

// story builds the demo's past, with a clock that it moves as it goes.
type story struct {
	sample.Builder
	now   time.Time    // when the story ends
	clock atomic.Int64 // in microseconds; each reading moves it on a little

	live, other, poor *sample.Partner // those in demo.json
	moved, second     *sample.Partner // those too; the second is live, with its other client
	kiosk, games      *sample.Partner
	applicant         *sample.Partner // whose online application has been returned
	customers         []string        // the wallets that the past top-ups went to
	wallets           Wallets
	phones            phones.Phones
	stubURL           string
	apiToken          keys.Secret

	api       *fiber.App // the endpoints, for calls that never leave the program
	core      core       // always the stand-in, so that the user's own backend gets no sample traffic
	pastCalls []pastCall // that it is still to get, the oldest first
}

// seed fills an empty database with the demo's sample data.
func seed(
	ctx context.Context,
	config instance.Config,
	mail *inbox.Inbox,
	dir directory,
) (Details, error) {
	s := &story{now: time.Now()}
	s.moveTo(models.StartOfDay(s.now).AddDate(0, 0, -historyDays-2).Add(9 * time.Hour))
	config.Now = func() time.Time { return time.UnixMicro(s.clock.Add(200_000)) }
	config.TrustedProxies = inProcess
	p, err := instance.Open(ctx, config)
	if err != nil {
		return Details{}, err
	}
	defer p.Close()
	s.Builder = sample.Builder{Instance: p, Inbox: mail}

	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	stopped := make(chan error)
	go func() { stopped <- p.RunUnscheduled(ctx) }()
	err = s.runSteps(ctx)
	cancel()
	if err := errors.Join(err, <-stopped); err != nil {
		return Details{}, err
	}
	return s.details(dir)
}

func (s *story) runSteps(ctx context.Context) error {
	stop, err := s.startStubs(ctx)
	if err != nil {
		return err
	}
	defer stop()
	standIn, stopStandIn, err := startStandIn(ctx, s.Instance)
	if err != nil {
		return err
	}
	defer stopStandIn()
	s.core = standIn
	s.api = fiber.New()
	snapapi.MountInternal(s.api, s.Instance)

	steps := []func(context.Context) error{
		s.HireStaff,
		s.offerPlans,
		s.onboard,
		s.offerCore,
		s.openWallets,
		s.reviewAccess,
		s.fillRegisters,
		s.connectUpstream,
		s.makeTopups,
		s.raiseFraudCases,
		s.useUpstream,
		s.linkWallets,
		s.takeApplications,
		s.ageADocument,
		s.integrateWithCallbacks,
		s.notify,
		s.issueAPIToken,
		s.rotate,
		s.addSecondClient,
		s.moveIn,
		s.reconcileAFile,
		s.reviewAPartner,
		s.signInStaff,
		s.leaveWorkWaiting,
		s.Monitor.VerifyIfDue,
		s.Monitor.MailCheckpoint,
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
		if err := s.Audit.Seal(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (s *story) moveTo(at time.Time) { s.clock.Store(at.UnixMicro()) }

func (s *story) onboard(ctx context.Context) error {
	companies := []struct {
		partner       **sample.Partner
		name, contact string
		balance       models.Money
		settings      models.Form
	}{{
		partner:  &s.live,
		name:     "PT Lintas Contoh Nusantara",
		contact:  "Lina Contoh",
		balance:  12_000 * million,
		settings: redirectURLs(liveRedirectURL, s.Config.PublicURL),
	}, {
		partner:  &s.other,
		name:     "PT Warung Rekaan Digital",
		contact:  "Wawan Rekaan",
		balance:  11_000 * million,
		settings: redirectURLs(otherRedirectURL, s.Config.PublicURL),
	}, {
		partner: &s.poor,
		name:    "PT Hemat Umpama Mandiri",
		contact: "Hadi Umpama",
		balance: 110_000 * models.Rupiah,
	}, {
		partner: &s.kiosk,
		name:    "PT Kios Andaian Sejahtera",
		contact: "Kartika Andaian",
		balance: 400 * million,
		settings: models.Form{
			"whitelist":    "127.0.0.1 203.0.113.16/28",
			"fee":          "1.500",
			"daily_limit":  "50.000.000",
			"rate_limit":   "100",
			"asymmetric":   "no",
			"callback_url": "https://kios.example/snap/callback",
			"pic_1_name":   "Kevin Misal",
			"pic_1_email":  "kevin@kios.example",
			"pic_1_phone":  "0811 5550 101",
			"pic_1_roles":  "pic_public_key,pic_integration",
		},
	}, {
		partner:  &s.games,
		name:     "PT Gim Khayalan Interaktif",
		contact:  "Gita Khayalan",
		balance:  150 * million,
		settings: models.Form{"fee": "750", "max_amount": "2.000.000"},
	}}
	for _, company := range companies {
		partner, err := sample.NewPartner(company.name, company.contact, company.settings)
		if err != nil {
			return err
		}
		if err := s.Onboard(ctx, partner, company.balance); err != nil {
			return err
		}
		*company.partner = partner
		s.clock.Add((47 * time.Minute).Microseconds())
	}
	return s.OpenSandbox(ctx, s.live)
}

// leaveWorkWaiting gives each role something to find.
func (s *story) leaveWorkWaiting(ctx context.Context) error {
	s.moveTo(s.now.Add(-10 * time.Minute))
	const leak = "Private key dilaporkan bocor di repositori publik."
	if err := s.Partners.Suspend(ctx, s.As(models.Supervisor), s.games.ID, leak); err != nil {
		return err
	}
	if err := s.inviteEngineer(ctx); err != nil {
		return err
	}
	if err := s.Onboarding.Remind(ctx); err != nil {
		return err
	}
	const reason = "Pusat data cadangan, dan kenaikan limit sesuai adendum."
	edits := models.Form{
		"whitelist":   "127.0.0.1 203.0.113.16/28 2001:db8:51::/48",
		"daily_limit": "75.000.000",
	}
	if _, err := s.ProposeEdit(ctx, s.kiosk, reason, edits); err != nil {
		return err
	}
	if _, err := s.ProposeFunding(ctx, s.kiosk, 250*million); err != nil {
		return err
	}
	_, err := s.Approvals.ProposeStaff(ctx, s.As(models.Admin), approvals.StaffInput{
		Name:  "Bima Cadangan",
		Email: "bima@provider.example",
		Role:  models.Admin,
	})
	return err
}

// inviteEngineer leaves an invitation that works, for a visitor to try a new
// partner's first minutes.
func (s *story) inviteEngineer(ctx context.Context) error {
	officer := s.As(models.Officer)
	people, err := s.Users.People(ctx, officer, s.kiosk.ID)
	if err != nil {
		return err
	}
	for _, person := range people {
		if person.Status != models.UserInvited {
			continue
		}
		if err := s.Users.InviteAgain(ctx, officer, person.ID); err != nil {
			return err
		}
	}
	return nil
}
