package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// longestLag is how many seconds sealing may be behind, when it comes once a second.
const longestLag = 2

// run is one benchmark under way.
type run struct {
	Options
	postgres            postgres
	server              *server
	cast                cast
	report              Report
	ordered, calledBack atomic.Int64
	peakMemory          float64
}

// nextWallet takes them in turns, far apart, so that none is topped up often enough for a fraud rule to notice.
func (r *run) nextWallet() string {
	const stride = 1_000_003
	return walletNumber(int(r.ordered.Add(1) * stride % int64(r.cast.Wallets)))
}

func (r *run) topups(partners ...*partner) func() error {
	return func() error {
		return partners[rand.N(len(partners))].topup(newOrder(r.nextWallet()))
	}
}

// measure takes the pages first, while the past is as it was made.
func (r *run) measure(ctx context.Context) error {
	if err := r.settle(ctx); err != nil {
		return err
	}
	before, err := r.postgres.usage(ctx)
	if r.report.StoredBefore = before.topups; err == nil && r.Pages {
		if err = r.pages(ctx); err == nil && before.topups > 0 {
			err = r.exports()
		}
	}
	if err != nil || !r.API {
		return err
	}
	return r.api(ctx)
}

// settle waits for the server to call the past back, and then tidies the database as years of use would have. So neither falls into a measure.
func (r *run) settle(ctx context.Context) error {
	for {
		backlog, err := r.server.gauges(`gerbang_job_backlog{queue="callbacks"}`)
		if err := errors.Join(err, r.keepSessions(), ctx.Err()); err != nil {
			return err
		}
		if backlog[0] == 0 {
			_, err := r.postgres.sql(ctx, "gerbang", `vacuum analyze; checkpoint`)
			return err
		}
		time.Sleep(time.Second)
	}
}

func (r *run) api(ctx context.Context) (err error) {
	var all []*partner
	for _, client := range slices.Concat([]savedClient{r.cast.CalledBack, r.cast.Limited}, r.cast.Partners) {
		p, err := client.at(r.server.url)
		if err != nil {
			return err
		}
		all = append(all, p)
	}
	progress := r.Progress("Measuring")
	for round := 0; round < r.Rounds && err == nil; round++ {
		for _, p := range all {
			err = errors.Join(err, p.signIn())
		}
		var rate float64
		steps := []func() error{
			func() (err error) { rate, err = r.againstBaseline(ctx, all[2:3], 1); return err },
			func() error { _, err := r.againstBaseline(ctx, all[2:], 0.5); return err },
			func() error { return r.latency(ctx, all[2], rate) },
			func() error { return r.inquiries(ctx, all[2], rate) },
			func() error { return r.callbacks(ctx, all[0], rate) },
			func() error { return r.floods(ctx, all[2], all[1]) },
		}
		for i := 0; i < len(steps) && err == nil; i++ {
			err = steps[i]()
			progress(int64(round*len(steps)+i+1), int64(r.Rounds*len(steps)))
		}
	}
	if r.report.note("The server's memory at peak load, MB", max(r.peakMemory, r.server.peakMemory())/1e6).
		atMost(250); err != nil ||
		r.Profile == nil {
		return err
	}
	profiled := make(chan error)
	go func() { profiled <- r.server.profile(r.Profile, r.Length) }()
	_, err = flatOut(ctx, Callers, r.Length, r.topups(all[2:]...))
	return errors.Join(err, <-profiled)
}

// peak is flatOut for a run that counts only if sealing and the request log have kept up. It returns once both have caught up.
func (r *run) peak(ctx context.Context, ask func() error) (rate float64, grown usage, err error) {
	before, err := r.usage(ctx)
	if err == nil {
		rate, err = flatOut(ctx, Callers, r.Length, ask)
	}
	for first := true; err == nil; first = false {
		var now []float64
		if now, err = r.server.gauges(
			"gerbang_audit_sealing_lag_seconds",
			"process_resident_memory_bytes",
		); err != nil {
			break
		}
		if r.peakMemory = max(
			r.peakMemory,
			now[1],
		); first &&
			min(now[0], r.Length.Seconds()) > longestLag {
			return 0, grown, fmt.Errorf(
				"sealing fell %.1f seconds behind, so the run does not count",
				now[0],
			)
		}
		if time.Sleep(200 * time.Millisecond); now[0] == 0 {
			break
		}
	}
	if err != nil {
		return 0, grown, err
	}
	after, err := r.usage(ctx)
	if after.unlogged > before.unlogged {
		return 0, grown, errors.New("the request log dropped requests, so the run does not count")
	}
	return rate, usage{
		topups:  after.topups - before.topups,
		bytes:   after.bytes - before.bytes,
		wal:     after.wal - before.wal,
		seconds: after.seconds - before.seconds,
	}, err
}

func (r *run) usage(ctx context.Context) (usage, error) {
	used, err := r.postgres.usage(ctx)
	seconds, secondsErr := r.server.gauges("process_cpu_seconds_total")
	if secondsErr == nil {
		used.seconds = seconds[0]
	}
	return used, errors.Join(err, secondsErr)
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
	rate, grown, err := r.peak(ctx, r.topups(partners...))
	if err != nil {
		return 0, err
	}
	who := "one partner"
	if len(partners) > 1 {
		who = fmt.Sprint(len(partners), " partners")
	}
	r.report.note("Top-ups a second, "+who, rate)
	r.report.note("  the baseline's, "+who, baseline)
	r.report.note(timesTheBaseline+who, rate/baseline).atLeast(target)
	r.report.note("  bytes stored for each, "+who, float64(grown.bytes)/float64(grown.topups))
	r.report.note("  bytes of WAL for each, "+who, float64(grown.wal)/float64(grown.topups))
	r.report.note(
		"  µs of the server's CPU for each, "+who,
		grown.seconds*1e6/float64(grown.topups),
	)
	return rate, nil
}

func (r *run) latency(ctx context.Context, p *partner, peak float64) error {
	p99, err := onSchedule(ctx, r.Length, peak/2, r.topups(p))
	r.report.note("p99 at half of the peak rate, ms", p99).atMost(25)
	return err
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
	r.report.note("Status inquiries a second", rate)
	r.report.note("  times top-ups", rate/topups).atLeast(2)
	return err
}

func (r *run) callbacks(ctx context.Context, p *partner, without float64) error {
	var made atomic.Int64
	var waiting backlog
	before, topup := r.calledBack.Load(), r.topups(p)
	rate, _, err := r.peak(ctx, func() error {
		err := topup()
		waiting.note(made.Add(1) - (r.calledBack.Load() - before))
		return err
	})
	if err != nil {
		return err
	}
	r.report.note("Top-ups a second, with callbacks", rate)
	r.report.note("  times those without", rate/without).atLeast(0.5)
	r.report.note("  the backlog's growth, for each top-up", waiting.growth()).atMost(0.05)
	for patience := time.Now().Add(time.Minute + 10*r.Length); r.calledBack.Load()-before < made.Load(); time.Sleep(50 * time.Millisecond) {
		if ctx.Err() != nil || time.Now().After(patience) {
			return errors.Join(ctx.Err(), errors.New("some top-ups were never called back"))
		}
	}
	return nil
}

// floods times a quiet partner alone, and then beside another's callers, who are refused as fast as they can ask.
func (r *run) floods(ctx context.Context, quiet, limited *partner) error {
	const perSecond = 200
	alone, err := onSchedule(ctx, r.Length, perSecond, r.topups(quiet))
	r.report.note("A quiet partner's p99, ms", alone)
	forger := *limited
	forger.Secret = keys.RandomToken()
	for _, flood := range []struct {
		name  string
		by    *partner
		codes []string
	}{{"bad signatures", &forger, []string{"4013800"}}, {"a partner over its rate", limited, []string{"4293800", "2003800"}}} {
		if err != nil {
			return err
		}
		var refused float64
		flooded := make(chan error)
		go func() {
			var err error
			refused, err = flatOut(ctx, flooders, r.Length, func() error {
				_, err := flood.by.send(
					models.ServiceTopup,
					newOrder(r.nextWallet()),
					flood.codes...)
				return err
			})
			flooded <- err
		}()
		var beside float64
		beside, err = onSchedule(ctx, r.Length, perSecond, r.topups(quiet))
		err = errors.Join(err, <-flooded)
		r.report.note("  times that, beside "+flood.name, beside/alone).atMost(3)
		r.report.note("    requests a second, of "+flood.name, refused)
	}
	return err
}
