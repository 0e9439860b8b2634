package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// maxSealingLag is how many seconds sealing may be behind. It runs once a second.
const maxSealingLag = 2

// run is one benchmark under way.
type run struct {
	Options
	postgres            postgres
	server              *server
	backend             *backend
	nginx               *nginx // nil if it is not installed
	fixture             fixture
	report              Report
	ordered, calledBack atomic.Int64
	peakMemory          float64
}

// nextWallet takes the wallets in turns, far apart, so that none is topped up
// often enough for a fraud rule to notice.
func (r *run) nextWallet() string {
	const stride = 1_000_003
	return walletNumber(int(r.ordered.Add(1) * stride % int64(r.fixture.Wallets)))
}

func (r *run) topups(partners ...*partner) func() error {
	return func() error {
		return partners[rand.N(len(partners))].topup(newOrder(r.nextWallet()))
	}
}

// measure times the pages first, before the API's load adds to the history.
func (r *run) measure(ctx context.Context) error {
	if err := r.settle(ctx); err != nil {
		return err
	}
	before, err := r.postgres.usage(ctx)
	if err != nil {
		return err
	}
	r.report.StoredBefore = before.topups
	if r.Versus != "" {
		return r.versus(ctx)
	}
	if r.Pages {
		if err := r.pages(ctx); err != nil {
			return err
		}
	}
	if r.Pages && before.topups > 0 {
		if err := r.exports(); err != nil {
			return err
		}
	}
	if !r.API {
		return nil
	}
	return r.api(ctx)
}

// settle waits for the server to send the history's callbacks, and then tidies
// the database as years of use would have, so that neither falls into a measure.
func (r *run) settle(ctx context.Context) error {
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		backlog, err := r.server.gauges(`gerbang_job_backlog{queue="callbacks"}`)
		if err != nil {
			return err
		}
		if err := r.keepSessions(); err != nil {
			return err
		}
		if backlog[0] == 0 {
			return r.postgres.tidy(ctx)
		}
		time.Sleep(time.Second)
	}
}

// api takes every measure of the API in each round.
func (r *run) api(ctx context.Context) error {
	all, err := r.fixture.partnersAt(r.server.url)
	if err != nil {
		return err
	}
	calledBack := all[0]
	limited := all[1]
	ordinary := all[2:]

	var rate float64 // of one partner, in this round
	steps := []func() error{
		func() (err error) {
			rate, err = r.againstBaseline(ctx, ordinary[:1], 1.5)
			return err
		},
		func() error { return r.forwarding(ctx, ordinary[0], rate) },
		func() error {
			_, err := r.againstBaseline(ctx, ordinary, 0.6)
			return err
		},
		func() error { return r.latency(ctx, ordinary[0], rate) },
		func() error { return r.inquiries(ctx, ordinary[0], rate) },
		func() error { return r.callbacks(ctx, calledBack, rate) },
		func() error { return r.floods(ctx, ordinary[0], limited) },
	}
	if r.OnlyForwarding {
		steps = steps[:2]
	}
	progress := r.Progress("Measuring")
	for round := range r.Rounds {
		for _, p := range all {
			if err := p.signIn(); err != nil {
				return err
			}
		}
		for i, step := range steps {
			if err := step(); err != nil {
				return err
			}
			progress(int64(round*len(steps)+i+1), int64(r.Rounds*len(steps)))
		}
	}
	memory := max(r.peakMemory, r.server.peakMemory())
	r.report.note("The server's memory at peak load, MB", memory/1e6).atMost(250)
	if err := r.hangingBackend(ctx, ordinary[0]); err != nil {
		return err
	}
	if r.Profile == nil {
		return nil
	}
	return r.profile(ctx, ordinary)
}

// profile records the server's CPU profile under full load.
func (r *run) profile(ctx context.Context, partners []*partner) error {
	ask := r.topups(partners...)
	if r.OnlyForwarding {
		inquiry := r.forwarded(partners[0], createVA)
		payment := r.forwarded(partners[0], transferToBank)
		ask = func() error {
			if err := inquiry(); err != nil {
				return err
			}
			return payment()
		}
	}
	var group errgroup.Group
	group.Go(func() error { return r.server.profile(r.Profile, r.Length) })
	group.Go(func() error {
		_, err := flatOut(ctx, Callers, r.Length, ask)
		return err
	})
	return group.Wait()
}

func (r *run) againstBaseline(
	ctx context.Context,
	partners []*partner,
	target float64,
) (float64, error) {
	baseline, err := r.postgres.baseline(ctx, len(partners), r.Length)
	if err != nil {
		return 0, err
	}
	rate, used, err := r.peak(ctx, r.topups(partners...))
	if err != nil {
		return 0, err
	}
	who := partnersInWords(len(partners))
	topups := float64(used.topups)
	r.report.note("Top-ups a second, "+who, rate)
	r.report.note("  the baseline's, "+who, baseline)
	r.report.note(timesTheBaseline+who, rate/baseline).atLeast(target)
	r.report.note("  bytes stored for each, "+who, float64(used.bytes)/topups)
	r.report.note("  bytes of WAL for each, "+who, float64(used.wal)/topups)
	r.report.note("  µs of the server's CPU for each, "+who, used.seconds*1e6/topups)
	return rate, nil
}

func partnersInWords(count int) string {
	if count == 1 {
		return "one partner"
	}
	return fmt.Sprint(count, " partners")
}

func (r *run) latency(ctx context.Context, p *partner, peak float64) error {
	took, err := onSchedule(ctx, r.Length, peak/2, r.topups(p))
	if err != nil {
		return err
	}
	r.report.note("p99 at half of the peak rate, ms", took.percentile(99)).atMost(25)
	return nil
}

func (r *run) inquiries(ctx context.Context, p *partner, topups float64) error {
	references := make([]string, 200)
	for i := range references {
		order := newOrder(r.nextWallet())
		if err := p.topup(order); err != nil {
			return err
		}
		references[i] = order.PartnerReference
	}
	ask := func() error { return p.inquire(references[rand.N(len(references))]) }
	var rate float64
	var err error
	if r.server == nil {
		rate, err = flatOut(ctx, Callers, r.Length, ask)
	} else {
		rate, _, err = r.peak(ctx, ask)
	}
	if err != nil {
		return err
	}
	r.report.note("Status inquiries a second", rate)
	r.report.note("  times top-ups", rate/topups).atLeast(2.5)
	return nil
}

func (r *run) callbacks(ctx context.Context, p *partner, without float64) error {
	var made atomic.Int64
	var waiting backlog
	before := r.calledBack.Load()
	topup := r.topups(p)
	rate, _, err := r.peak(ctx, func() error {
		if err := topup(); err != nil {
			return err
		}
		waiting.note(made.Add(1) - (r.calledBack.Load() - before))
		return nil
	})
	if err != nil {
		return err
	}
	r.report.note("Top-ups a second, with callbacks", rate)
	r.report.note("  times those without", rate/without).atLeast(0.5)
	r.report.note("  the backlog's growth, for each top-up", waiting.growth()).atMost(0.05)

	deadline := time.Now().Add(time.Minute + 10*r.Length)
	for r.calledBack.Load()-before < made.Load() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return errors.New("some top-ups were never called back")
		}
		time.Sleep(50 * time.Millisecond)
	}
	return nil
}
