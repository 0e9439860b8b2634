package demo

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

var (
	givenNames = []string{
		"Agus", "Bunga", "Citra", "Dodi", "Eka", "Fitri", "Gilang", "Hana", "Indra", "Joko",
	}
	familyNames    = []string{"Contoh", "Rekaan", "Umpama", "Misal", "Andaian"}
	usualThousands = []models.Money{20, 25, 50, 50, 100, 100, 150, 200, 300, 500, 1000}
)

func pick[T any](random *rand.Rand, among ...T) T { return among[random.IntN(len(among))] }

func (s *story) openWallets(ctx context.Context) error {
	random := rand.New(rand.NewPCG(1, 1))
	open := func(number string, tier models.WalletTier, status models.WalletStatus) error {
		name := pick(random, givenNames...) + " " + pick(random, familyNames...)
		_, err := s.OpenWallet(ctx, number, name, tier, status)
		return err
	}
	s.wallets = Wallets{
		Frozen:  "628990000901",
		Dormant: "628990000902",
		Unknown: "628990000999",
	}
	for n := range emptyWallets + pastCustomers {
		number := fmt.Sprintf("628990%06d", n+1)
		tier := models.Registered
		if n < emptyWallets {
			s.wallets.Active = append(s.wallets.Active, number)
		} else {
			s.customers = append(s.customers, number)
			if n%20 == 0 {
				tier = models.Unregistered
			}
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

// makeTopups makes a month of top-ups, a few of which fail, and the forwarded calls
// between them.
func (s *story) makeTopups(ctx context.Context) error {
	var callers []models.Caller
	weighted := []*sample.Partner{s.live, s.live, s.live, s.other, s.other, s.kiosk, s.games}
	for _, partner := range weighted {
		caller, err := s.Caller(ctx, partner)
		if err != nil {
			return err
		}
		callers = append(callers, caller)
	}
	random := rand.New(rand.NewPCG(2, 2))
	serial := 0
	end := s.now.Add(-15 * time.Minute)
	for at := models.StartOfDay(s.now).AddDate(0, 0, -historyDays); at.Before(end); {
		if err := s.forwardUntil(ctx, at); err != nil {
			return err
		}
		// The story's days pass faster than the sealer's second.
		if models.Day(at) != models.Day(s.Config.Now()) {
			if err := s.Audit.Seal(ctx); err != nil {
				return err
			}
		}
		s.moveTo(at)
		if err := s.Books.CloseDays(ctx); err != nil {
			return err
		}
		size := 1 + random.IntN(5) + paydayRush(at)
		gap := time.Duration(1800+random.IntN(7200)) * time.Second
		if at.Hour() < 6 {
			gap *= 3
		}
		// Bursts share a commit, which keeps the first start short. The first
		// pages of a list look better without them.
		if end.Sub(at) < 72*time.Hour {
			gap /= time.Duration(size)
			size = 1
		}
		var burst errgroup.Group
		for range size {
			serial++
			caller := pick(random, callers...)
			order := s.order(random, at, serial)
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
	return s.forwardUntil(ctx, end)
}

func paydayRush(at time.Time) int {
	if day := at.Day(); day >= 25 && day <= 28 || day == 1 {
		return 3
	}
	return 0
}

func (s *story) order(random *rand.Rand, at time.Time, serial int) models.Order {
	order := models.Order{
		PartnerReference: fmt.Sprintf("INV-%s-%05d", at.Format("060102"), serial),
		ExternalID:       fmt.Sprintf("%d%05d", at.Unix(), serial),
		Customer:         pick(random, s.customers...),
		Net:              pick(random, usualThousands...) * 1000 * models.Rupiah,
		Details: models.OrderDetails{
			Channel: "95221",
			Notes:   pick(random, "", "", "Isi saldo di kasir", "Cashback pesanan"),
		},
	}
	if random.IntN(40) == 0 {
		order.Customer = pick(random, s.wallets.Frozen, s.wallets.Dormant, s.wallets.Unknown)
	}
	return order
}
