package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// The history has that many top-ups a day, in bursts, and ends last midnight.
const (
	dailyTopups   = 5000
	burst         = 1000
	betweenBursts = 24 * time.Hour * burst / dailyTopups
)

func (s *seeder) firstDay() time.Time {
	return models.StartOfDay(time.Now()).AddDate(0, 0, -(s.Stored+dailyTopups-1)/dailyTopups)
}

// storeHistory makes past top-ups by the same commands as new ones, so they are
// sealed and their days are closed. The partners come largest first.
func (s *seeder) storeHistory(ctx context.Context, partners []*sample.Partner) error {
	callers := make([]models.Caller, len(partners))
	for i, p := range partners {
		caller, err := s.Caller(ctx, p)
		if err != nil {
			return err
		}
		callers[i] = caller
	}
	random := rand.New(rand.NewPCG(1, 1))
	sizes := rand.NewZipf(random, 1.3, 2, uint64(len(callers)-1))
	first := s.firstDay()
	progress := s.Progress("Storing past top-ups")
	for made := 0; made < s.Stored; {
		s.moveTo(first.Add(time.Hour + time.Duration(made/burst)*betweenBursts))
		var orders errgroup.Group
		if made%dailyTopups == 0 {
			orders.Go(func() error { return s.closeDay(ctx) })
		}
		for range min(burst, s.Stored-made) {
			made++
			caller := callers[sizes.Uint64()]
			order := s.pastOrder(random, made)
			orders.Go(func() error { return s.order(ctx, caller, order) })
		}
		if err := orders.Wait(); err != nil {
			return err
		}
		if err := s.Requests.Flush(ctx); err != nil {
			return err
		}
		progress(int64(made), int64(s.Stored))
	}
	s.behind.Store(0)
	if err := s.Topups.Flush(ctx); err != nil {
		return err
	}
	return s.Audit.Seal(ctx)
}

func (s *seeder) closeDay(ctx context.Context) error {
	if err := s.Audit.Seal(ctx); err != nil {
		return err
	}
	if err := s.Topups.Flush(ctx); err != nil {
		return err
	}
	return s.Books.CloseDays(ctx)
}

func pastReference(n int) string { return fmt.Sprint("INV-", n) }

// usualAmounts are in thousands of rupiah.
var usualAmounts = []models.Money{10, 20, 20, 25, 50, 50, 100}

// pastOrder is mostly of a usual amount. One in ten is of any, one in fifty
// fails, and a very few are large.
func (s *seeder) pastOrder(random *rand.Rand, n int) models.Order {
	order := models.Order{
		PartnerReference: pastReference(n),
		ExternalID:       fmt.Sprint(1e12 + n),
		Customer:         walletNumber(random.IntN(s.Wallets)),
		Net:              usualAmounts[random.IntN(len(usualAmounts))] * 1000 * models.Rupiah,
		Details:          models.OrderDetails{Channel: "95221"},
	}
	switch draw := random.IntN(20_000); {
	case draw == 0:
		order.Net = 2_000_000 * models.Rupiah
	case draw <= 400:
		order.Customer = walletNumber(-1 - draw)
	case draw <= 2400:
		order.Net = models.Money(10_000+random.IntN(190_000)) * models.Rupiah
	}
	return order
}

// order makes a top-up, and logs its request unless that would have been archived by now.
func (s *seeder) order(ctx context.Context, caller models.Caller, order models.Order) error {
	topup, err := s.Topups.Order(ctx, caller, order)
	if err != nil {
		return err
	}
	at := s.now()
	if time.Since(at) >= requestlog.RetentionDays*24*time.Hour {
		return nil
	}
	request := snap.NewRequest(models.ServiceTopup, caller.Client.PublicID, order, at)
	answer := snap.TopupAnswer(topup, nil)
	if topup.Err() != nil {
		answer.Case = snap.CaseOf(topup.Err())
	}
	caller.RequestID = topup.Reference[len(topup.Reference)-16:]
	s.Requests.Add(requestlog.Exchange{
		Request:       request,
		Origin:        caller.Origin,
		Headers:       request.Headers(),
		At:            at,
		Authenticated: true,
		Refusal:       topup.Err(),
		Code:          answer.Case.Code(request.Service),
		Answer:        answer.Encode(request.Service),
		Reference:     order.PartnerReference,
	})
	return nil
}
