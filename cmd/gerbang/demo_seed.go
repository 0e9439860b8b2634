package main

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	"github.com/gerbang-snap/gerbang/models/testing/phones"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

const million = 1_000_000 * models.Rupiah

// story builds the demo's past, with a clock that it moves as it goes.
type story struct {
	sample.Builder
	now   time.Time    // when the story ends
	clock atomic.Int64 // in microseconds; each reading moves it on a little

	live, other, poor *sample.Partner // those in demo.json
	kiosk, games      *sample.Partner
	applicant         *sample.Partner // whose online application has been returned
	customers         []string        // the wallets that the past top-ups went to
	wallets           demoWallets
	phones            phones.Phones
	stageURL          string
}

// seed fills an empty database with the demo's sample data.
func seed(
	ctx context.Context,
	config instance.Config,
	mail *inbox.Inbox,
	dir demoDir,
) (_ demoDetails, err error) {
	s := &story{now: time.Now()}
	s.moveTo(models.StartOfDay(s.now).AddDate(0, 0, -historyDays-2).Add(9 * time.Hour))
	config.Now = func() time.Time { return time.UnixMicro(s.clock.Add(200_000)) }
	config.TrustedProxies = inProcess
	p, err := instance.Open(ctx, config)
	if err != nil {
		return demoDetails{}, err
	}
	defer p.Close()
	s.Builder = sample.Builder{Instance: p, Inbox: mail}

	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	stopped := make(chan error)
	go func() { stopped <- p.RunUnscheduled(ctx) }()
	defer func() {
		cancel()
		err = errors.Join(err, <-stopped)
	}()
	stop, err := s.stage(ctx)
	if err != nil {
		return demoDetails{}, err
	}
	defer stop()
	for _, chapter := range []func(context.Context) error{
		s.HireStaff, s.offerPlans, s.onboard, s.openWallets, s.reviewAccess, s.fillRegisters, s.connectUpstream, s.trade, s.meetFraud, s.useUpstream, s.linkWallets, s.takeApplications,
		s.ageADocument, s.withCallbacks(s.integrate), s.rotate, s.keepBooks, s.comeToWork, s.leaveWorkWaiting, s.Integrity.VerifyIfDue, s.Integrity.MailCheckpoint,
	} {
		if err := errors.Join(chapter(ctx), s.Audit.Seal(ctx)); err != nil {
			return demoDetails{}, err
		}
	}
	return s.details(dir)
}

func (s *story) moveTo(at time.Time) { s.clock.Store(at.UnixMicro()) }

func (s *story) onboard(ctx context.Context) (err error) {
	for _, company := range []struct {
		partner       **sample.Partner
		name, contact string
		balance       models.Money
		settings      models.Form
	}{
		{&s.live, "PT Lintas Contoh Nusantara", "Lina Contoh", 12_000 * million, redirectURLs(liveRedirectURL, s.Config.PublicURL)},
		{&s.other, "PT Warung Rekaan Digital", "Wawan Rekaan", 11_000 * million, redirectURLs(otherRedirectURL, s.Config.PublicURL)},
		{&s.poor, "PT Hemat Umpama Mandiri", "Hadi Umpama", 110_000 * models.Rupiah, nil},
		{&s.kiosk, "PT Kios Andaian Sejahtera", "Kartika Andaian", 400 * million, models.Form{
			"whitelist": "127.0.0.1 203.0.113.16/28", "fee": "1.500", "daily_limit": "50.000.000", "rate_limit": "100", "asymmetric": "no",
			"callback_url": "https://kios.example/snap/callback",
			"pic_1_name":   "Kevin Misal", "pic_1_email": "kevin@kios.example", "pic_1_phone": "0811 5550 101", "pic_1_roles": "pic_public_key,pic_integration",
		}},
		{&s.games, "PT Gim Khayalan Interaktif", "Gita Khayalan", 150 * million, models.Form{"fee": "750", "max_amount": "2.000.000"}},
	} {
		if *company.partner, err = sample.NewPartner(
			company.name,
			company.contact,
			company.settings,
		); err != nil {
			return err
		}
		if err := s.Onboard(ctx, *company.partner, company.balance); err != nil {
			return err
		}
		s.clock.Add((47 * time.Minute).Microseconds())
	}
	return s.OpenSandbox(ctx, s.live)
}

// leaveWorkWaiting gives each role something to find.
func (s *story) leaveWorkWaiting(ctx context.Context) error {
	s.moveTo(s.now.Add(-10 * time.Minute))
	supervisor := s.As(models.Supervisor)
	if err := s.Partners.Suspend(
		ctx,
		supervisor,
		s.games.ID,
		"Private key dilaporkan bocor di repositori publik.",
	); err != nil {
		return err
	}
	var errs [5]error
	errs[4] = s.inviteEngineer(ctx)
	errs[0] = s.Onboarding.Remind(ctx)
	_, errs[1] = s.ProposeEdit(
		ctx,
		s.kiosk,
		"Pusat data cadangan, dan kenaikan limit sesuai adendum.",
		models.Form{
			"whitelist": "127.0.0.1 203.0.113.16/28 2001:db8:51::/48", "daily_limit": "75.000.000",
		},
	)
	_, errs[2] = s.ProposeFunding(ctx, s.kiosk, 250*million)
	_, errs[3] = s.Approvals.ProposeStaff(
		ctx,
		s.As(models.Admin),
		approvals.StaffInput{
			Name:  "Bima Cadangan",
			Email: "bima@provider.example",
			Role:  models.Admin,
		},
	)
	return errors.Join(errs[:]...)
}

// inviteEngineer leaves an invitation that works, for a visitor to try a new partner's first minutes.
func (s *story) inviteEngineer(ctx context.Context) error {
	people, err := s.Users.People(ctx, s.As(models.Officer), s.kiosk.ID)
	for _, person := range people {
		if person.Status == models.UserInvited {
			err = errors.Join(err, s.Users.InviteAgain(ctx, s.As(models.Officer), person.ID))
		}
	}
	return err
}

// details writes the partners' private keys, and returns what demo.json says of the sample data.
func (s *story) details(dir demoDir) (demoDetails, error) {
	details := demoDetails{Clients: map[string]demoClient{}, Wallets: s.wallets}
	user := func(person sample.Person, client string) demoUser {
		return demoUser{
			person.Role,
			client,
			person.Name,
			person.Email,
			person.Password.RevealText(),
			person.TOTP.RevealText(),
		}
	}
	for _, role := range models.StaffRoles {
		details.Users = append(details.Users, user(s.Staff[role], ""))
	}
	details.Users = append(details.Users, user(s.live.PIC, "live"), user(s.other.PIC, "other"))
	details.Applicant = user(s.applicant.PIC, "")

	var errs []error
	for name, partner := range map[string]*sample.Partner{"live": s.live, "other": s.other, "poor": s.poor, "sandbox": s.live} {
		client := partner.Live
		if name == "sandbox" {
			client = partner.Sandbox
		}
		fee, err := models.ParseMoney(partner.Form["fee"])
		redirectURL, _, _ := strings.Cut(partner.Form["redirect_urls"], "\n")
		entry := demoClient{
			partner.Name,
			client.ID,
			client.Secret.RevealText(),
			name + ".key.pem",
			name + ".pgp.asc",
			fee.String(),
			redirectURL,
		}
		details.Clients[name] = entry
		errs = append(
			errs,
			err,
			dir.write(entry.PrivateKeyFile, client.Key.PEM().Reveal()),
			dir.write(entry.PGPPrivateKeyFile, partner.PGP.Armored().Reveal()),
		)
	}
	return details, errors.Join(errs...)
}
