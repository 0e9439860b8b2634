package demo

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/demo/standin"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// pastCall is a call that the stand-in answers while the story is built.
type pastCall struct {
	at          time.Time
	partner     *sample.Partner
	service     models.Service
	reference   string
	amount      models.Money
	beneficiary string // in place of the sample body's
}

// offerCore forwards services to the story's stand-in, and plans the calls that they get.
func (s *story) offerCore(ctx context.Context) error {
	if err := s.core.connect(ctx, &s.Builder); err != nil {
		return err
	}
	s.pastCalls = append(s.usualCalls(), s.unusualCalls()...)
	return s.core.offer(ctx, &s.Builder, map[string]string{
		"live":  s.live.Live.ID,
		"other": s.other.Live.ID,
		"poor":  s.poor.Live.ID,
	})
}

// usualCalls is two weeks of payments that succeed. Few, since each is a commit of its own.
func (s *story) usualCalls() []pastCall {
	random := rand.New(rand.NewPCG(3, 3))
	var calls []pastCall
	for hours := 14 * 24; hours > 12; hours -= 9 + random.IntN(14) {
		at := s.now.Add(-time.Duration(hours*3600+random.IntN(3600)) * time.Second)
		calls = append(calls, pastCall{
			at:          at,
			partner:     pick(random, s.live, s.live, s.other),
			service:     pick[models.Service](random, "43", "43", "18", "17", "50"),
			reference:   fmt.Sprintf("TRF-%s-%03d", at.Format("060102"), len(calls)+1),
			amount:      pick(random, usualThousands...) * 5000 * models.Rupiah,
			beneficiary: fmt.Sprintf("99%08d", 1_000_000+random.IntN(9_000_000)),
		})
	}
	return calls
}

// unusualCalls leaves a transaction in each state, and one that a status inquiry has settled.
func (s *story) unusualCalls() []pastCall {
	calls := []pastCall{
		{partner: s.live, service: "27", reference: "VA-2041"},
		{partner: s.live, service: "33", reference: "VA-2041"},
		{partner: s.other, service: "47", reference: "QR-5510"},
		{partner: s.live, service: "43", reference: "TRF-901", beneficiary: standin.FaultyAccount},
		{partner: s.live, service: "36", reference: "TRF-901"},
		{partner: s.live, service: "43", reference: "TRF-902", beneficiary: standin.UnknownAccount},
		{partner: s.other, service: "18", reference: "TRF-903", amount: 150 * million},
		{partner: s.other, service: "43", reference: "TRF-904", beneficiary: standin.SlowAccount},
		{partner: s.live, service: "18", reference: "TRF-905", beneficiary: standin.FaultyAccount},
		{partner: s.live, service: "43", reference: "TRF-906"},
	}
	for i := range calls {
		calls[i].at = s.now.Add(time.Duration(i-len(calls)) * 23 * time.Minute)
	}
	return calls
}

// forwardUntil makes the planned calls that are due by then.
func (s *story) forwardUntil(ctx context.Context, then time.Time) error {
	for len(s.pastCalls) > 0 && s.pastCalls[0].at.Before(then) {
		call := s.pastCalls[0]
		s.pastCalls = s.pastCalls[1:]
		if err := s.forward(ctx, call); err != nil {
			return fmt.Errorf("forwarding %s: %w", call.reference, err)
		}
	}
	return nil
}

func (s *story) forward(ctx context.Context, call pastCall) error {
	s.moveTo(call.at)
	service, _ := models.StandardService(call.service)
	values := snap.Sample{
		Reference:   call.reference,
		Amount:      cmp.Or(call.amount, 750_000*models.Rupiah),
		Beneficiary: call.beneficiary,
		Now:         call.at,
	}
	client := call.partner.Live
	r := snap.NewRequest(service.Code, client.ID, models.Order{}, call.at)
	r.Target = service.Paths[0]
	r.Body = values.Body(service)
	signature, err := client.Key.Sign(r.SignedText())
	if err != nil {
		return err
	}
	r.Signature = signature
	_, err = exchange(ctx, s.api, r, "127.0.0.1")
	s.Transactions.Drain() // so that the answer is stored before the clock moves on
	return err
}
