package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// The past has that many top-ups a day, in bursts, and ends last midnight.
const (
	dailyTopups   = 5000
	burst         = 1000
	betweenBursts = 24 * time.Hour * burst / dailyTopups
)

func (s *stage) firstDay() time.Time {
	return models.StartOfDay(time.Now()).AddDate(0, 0, -(s.Stored+dailyTopups-1)/dailyTopups)
}

// trade makes the past by the same commands as the present, so it is sealed and closed. The partners come in the order of their size.
func (s *stage) trade(ctx context.Context, partners []*sample.Partner) (err error) {
	callers := make([]models.Caller, len(partners))
	for i := 0; i < len(partners) && err == nil; i++ {
		callers[i], err = s.Caller(ctx, partners[i])
	}
	dice := rand.New(rand.NewPCG(1, 1))
	sizes, first, progress := rand.NewZipf(
		dice,
		1.3,
		2,
		uint64(len(callers)-1),
	), s.firstDay(), s.Progress(
		"Storing past top-ups",
	)
	for made := 0; made < s.Stored && err == nil; {
		s.moveTo(first.Add(time.Hour + time.Duration(made/burst)*betweenBursts))
		var orders errgroup.Group
		if made%dailyTopups == 0 {
			orders.Go(
				func() error { return errors.Join(s.Audit.Seal(ctx), s.Topups.Flush(ctx), s.Books.CloseDays(ctx)) },
			)
		}
		for range min(burst, s.Stored-made) {
			made++
			caller, order := callers[sizes.Uint64()], s.pastOrder(dice, made)
			orders.Go(func() error { return s.order(ctx, caller, order) })
		}
		err = errors.Join(orders.Wait(), s.Requests.Flush(ctx))
		progress(int64(made), int64(s.Stored))
	}
	s.behind.Store(0)
	return errors.Join(err, s.Topups.Flush(ctx), s.Audit.Seal(ctx))
}

func pastReference(n int) string { return fmt.Sprint("INV-", n) }

// pastOrder is mostly of a usual amount. One in ten is of any, one in fifty fails, and a very few are large.
func (s *stage) pastOrder(dice *rand.Rand, n int) models.Order {
	order := models.Order{
		PartnerReference: pastReference(
			n,
		),
		ExternalID: fmt.Sprint(1e12 + n),
		Customer:   walletNumber(dice.IntN(s.Wallets)),
		Net:        []models.Money{10, 20, 20, 25, 50, 50, 100}[dice.IntN(7)] * 1000 * models.Rupiah,
		Details:    models.OrderDetails{Channel: "95221"},
	}
	switch luck := dice.IntN(20_000); {
	case luck == 0:
		order.Net = 2_000_000 * models.Rupiah
	case luck <= 400:
		order.Customer = walletNumber(-1 - luck)
	case luck <= 2400:
		order.Net = models.Money(10_000+dice.IntN(190_000)) * models.Rupiah
	}
	return order
}

// order also logs its request, if that is recent enough not to have been archived.
func (s *stage) order(ctx context.Context, caller models.Caller, order models.Order) error {
	topup, err := s.Topups.Order(ctx, caller, order)
	if at := s.now(); err == nil && time.Since(at) < requestlog.KeptDays*24*time.Hour {
		request, answer := snap.NewRequest(
			models.ServiceTopup,
			caller.Client.PublicID,
			order,
			at,
		), snap.TopupAnswer(
			topup,
			nil,
		)
		if topup.Err() != nil {
			answer.Case = snap.CaseOf(topup.Err())
		}
		caller.RequestID = topup.Reference[len(topup.Reference)-16:]
		s.Requests.Add(requestlog.Exchange{
			Request: request,
			Origin:  caller.Origin,
			Headers: request.Headers(),
			At:      at,
			Proven:  true,
			Refusal: topup.Err(),
			Code: answer.Case.Code(
				request.Service,
			),
			Answer:    answer.Encode(request.Service),
			Reference: order.PartnerReference,
		})
	}
	return err
}
