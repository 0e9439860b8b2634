package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

const (
	historyDays   = 30
	emptyWallets  = 200
	pastCustomers = 80
)

func pick[T any](dice *rand.Rand, among ...T) T { return among[dice.IntN(len(among))] }

func (s *story) openWallets(ctx context.Context) error {
	dice := rand.New(rand.NewPCG(1, 1))
	open := func(number string, tier models.WalletTier, status models.WalletStatus) error {
		name := pick(
			dice,
			"Agus",
			"Bunga",
			"Citra",
			"Dodi",
			"Eka",
			"Fitri",
			"Gilang",
			"Hana",
			"Indra",
			"Joko",
		) + " " +
			pick(
				dice,
				"Contoh",
				"Rekaan",
				"Umpama",
				"Misal",
				"Andaian",
			)
		_, err := s.OpenWallet(ctx, number, name, tier, status)
		return err
	}
	s.wallets = demoWallets{
		Frozen:  "628990000901",
		Dormant: "628990000902",
		Unknown: "628990000999",
	}
	for n := range emptyWallets + pastCustomers {
		number, tier := fmt.Sprintf("628990%06d", n+1), models.Registered
		if n < emptyWallets {
			s.wallets.Active = append(s.wallets.Active, number)
		} else if s.customers = append(s.customers, number); n%20 == 0 {
			tier = models.Unregistered
		}
		if err := open(number, tier, models.WalletActive); err != nil {
			return err
		}
	}
	if err := open(s.wallets.Frozen, models.Registered, models.WalletFrozen); err != nil {
		return err
	}
	return open(s.wallets.Dormant, models.Registered, models.WalletDormant)
}

// trade makes a month of top-ups, a few of which fail.
func (s *story) trade(ctx context.Context) error {
	var callers []models.Caller
	for _, partner := range []*sample.Partner{s.live, s.live, s.live, s.other, s.other, s.kiosk, s.games} {
		caller, err := s.Caller(ctx, partner)
		if err != nil {
			return err
		}
		callers = append(callers, caller)
	}
	dice, serial := rand.New(rand.NewPCG(2, 2)), 0
	end := s.now.Add(-15 * time.Minute)
	for at := models.StartOfDay(s.now).AddDate(0, 0, -historyDays); at.Before(end); {
		if models.Day(
			at,
		) != models.Day(
			s.Config.Now(),
		) { // the story's days pass faster than the sealer's second
			if err := s.Audit.Seal(ctx); err != nil {
				return err
			}
		}
		s.moveTo(at)
		if err := s.Books.CloseDays(ctx); err != nil {
			return err
		}
		size, gap := 1+dice.IntN(5)+paydayRush(at), time.Duration(1800+dice.IntN(7200))*time.Second
		if at.Hour() < 6 {
			gap *= 3
		}
		// Bursts share a commit, which keeps the first start short. The first pages of a list look better without them.
		if end.Sub(at) < 72*time.Hour {
			size, gap = 1, gap/time.Duration(size)
		}
		var burst errgroup.Group
		for range size {
			serial++
			caller, order := pick(dice, callers...), s.order(dice, at, serial)
			burst.Go(func() error {
				_, err := s.Topups.Order(ctx, caller, order)
				return err
			})
		}
		if err := burst.Wait(); err != nil {
			return err
		}
		at = at.Add(gap)
	}
	return nil
}

func paydayRush(at time.Time) int {
	if day := at.Day(); day >= 25 && day <= 28 || day == 1 {
		return 3
	}
	return 0
}

func (s *story) order(dice *rand.Rand, at time.Time, serial int) models.Order {
	order := models.Order{
		PartnerReference: fmt.Sprintf("INV-%s-%05d", at.Format("060102"), serial),
		ExternalID:       fmt.Sprintf("%d%05d", at.Unix(), serial),
		Customer:         pick(dice, s.customers...),
		Net: pick[models.Money](
			dice,
			20,
			25,
			50,
			50,
			100,
			100,
			150,
			200,
			300,
			500,
			1000,
		) * 1000 * models.Rupiah,
		Details: models.OrderDetails{
			Channel: "95221",
			Notes:   pick(dice, "", "", "Isi saldo di kasir", "Cashback pesanan"),
		},
	}
	if dice.IntN(40) == 0 {
		order.Customer = pick(dice, s.wallets.Frozen, s.wallets.Dormant, s.wallets.Unknown)
	}
	return order
}
