package bench

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// quietRate is the quiet partner's top-ups a second.
const quietRate = 200

// A flood is one partner's callers, who are refused as fast as they can ask.
type flood struct {
	name  string
	by    *partner
	codes []string // the response codes that it expects
}

// floods times a quiet partner alone, and then beside each kind of flood.
func (r *run) floods(ctx context.Context, quiet, limited *partner) error {
	took, err := onSchedule(ctx, r.Length, quietRate, r.topups(quiet))
	if err != nil {
		return err
	}
	alone := took.percentile(99)
	r.report.note("A quiet partner's p99, ms", alone)
	forger := *limited
	forger.Secret = keys.RandomToken()
	floods := []flood{
		{name: "bad signatures", by: &forger, codes: []string{"4013800"}},
		{name: "a partner over its rate", by: limited, codes: []string{"4293800", "2003800"}},
	}
	for _, f := range floods {
		if err := r.besideFlood(ctx, f, quiet, alone); err != nil {
			return err
		}
	}
	return nil
}

// besideFlood compares the quiet partner's p99 during a flood with its p99 alone.
func (r *run) besideFlood(ctx context.Context, f flood, quiet *partner, alone float64) error {
	ask := func() error {
		_, err := f.by.send(models.ServiceTopup, newOrder(r.nextWallet()), f.codes...)
		return err
	}
	var floodRate float64
	var beside latencies
	var group errgroup.Group
	group.Go(func() (err error) {
		floodRate, err = flatOut(ctx, flooders, r.Length, ask)
		return err
	})
	group.Go(func() (err error) {
		beside, err = onSchedule(ctx, r.Length, quietRate, r.topups(quiet))
		return err
	})
	if err := group.Wait(); err != nil {
		return err
	}
	r.report.note("  times that, beside "+f.name, beside.percentile(99)/alone).atMost(3)
	r.report.note("    requests a second, of "+f.name, floodRate)
	return nil
}
