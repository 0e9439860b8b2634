package bench

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/snap"
)

const vaBody = `{"partnerServiceId":"   12345","customerNo":"%[1]s",` +
	`"virtualAccountNo":"   12345%[1]s","virtualAccountName":"Pelanggan Contoh",` +
	`"trxId":"%[2]s","totalAmount":{"value":"10000.00","currency":"IDR"}}`

const transferBody = `{"partnerReferenceNo":"%[2]s","beneficiaryAccountNumber":"%[1]s",` +
	`"beneficiaryBankCode":"002","amount":{"value":"10000.00","currency":"IDR"}}`

// forwarded returns what makes one call of a forwarded service, and checks its answer.
func (r *run) forwarded(p *partner, service models.Service) func() error {
	format := vaBody
	if service == transferToBank {
		format = transferBody
	}
	success := snap.Successful.Code(service)
	return func() error {
		body := fmt.Appendf(nil, format, r.nextWallet(), rand.Text())
		_, err := p.sendBody(service, body, success)
		return err
	}
}

// at returns the same partner's program, aimed at another address.
func (p *partner) at(url string) *partner {
	aimed := *p
	aimed.url = url
	return &aimed
}

// forwarding measures forwarded calls against one partner's top-ups a second, and in
// turns with nginx.
func (r *run) forwarding(ctx context.Context, p *partner, topups float64) error {
	rate, used, err := r.peak(ctx, r.forwarded(p, createVA))
	if err != nil {
		return err
	}
	r.report.note("Forwarded calls a second, that move no money", rate)
	r.report.note("  times top-ups, with no money", rate/topups).atLeast(2)
	r.report.note("  µs of the server's CPU for each call", used.seconds*1e6/(rate*r.Length.Seconds()))
	if r.nginx != nil {
		proxied, err := flatOut(ctx, Callers, r.Length, r.forwarded(p.at(r.nginx.url), createVA))
		if err != nil {
			return err
		}
		r.report.note("  nginx's, as a plain proxy", proxied)
		r.report.note("  times nginx", rate/proxied)
	}
	if err := r.addedLatency(ctx, p, rate/4); err != nil {
		return err
	}

	rate, _, err = r.peak(ctx, r.forwarded(p, transferToBank))
	if err != nil {
		return err
	}
	r.report.note("Forwarded calls a second, that move money", rate)
	r.report.note("  times top-ups, with money", rate/topups).atLeast(1)
	return nil
}

// addedLatency compares the median call through Gerbang, and through nginx, with the
// median call straight to the backend.
func (r *run) addedLatency(ctx context.Context, p *partner, perSecond float64) error {
	medianAt := func(url string) (float64, error) {
		took, err := onSchedule(ctx, r.Length, perSecond, r.forwarded(p.at(url), createVA))
		return took.percentile(50), err
	}
	direct, err := medianAt(r.backend.url)
	if err != nil {
		return err
	}
	through, err := medianAt(p.url)
	if err != nil {
		return err
	}
	r.report.note("  added to the median at a quarter of that rate, ms", through-direct).atMost(3)
	if r.nginx == nil {
		return nil
	}
	proxied, err := medianAt(r.nginx.url)
	if err != nil {
		return err
	}
	r.report.note("  added by nginx, ms", proxied-direct)
	return nil
}

// The callers whose calls the backend never answers. Their sum is within the server's
// limit on one address's connections.
const (
	hungCallers      = 344 // with the largest bodies that count against no memory
	hungLargeCallers = 32  // with the largest that may be sent
)

// hangingBackend measures the server's memory while the backend answers nothing.
func (r *run) hangingBackend(ctx context.Context, p *partner) error {
	if err := p.signIn(); err != nil {
		return err
	}
	ask := func(size int) func() error {
		body := fmt.Appendf(nil, `{"notes":"%s%s"}`, hangMark, strings.Repeat(".", size-100))
		return func() error {
			answer, err := p.sendBody(createVA, body, "5042700", "4292700")
			if hasField(answer, "responseCode", "4292700") {
				time.Sleep(time.Second) // as its Retry-After asks
			}
			return err
		}
	}
	var group errgroup.Group
	for callers, size := range map[int]int{hungCallers: backends.SmallBody, hungLargeCallers: snap.MaxForwardedBody} {
		group.Go(func() error {
			_, err := flatOut(ctx, callers, 2*r.Length, ask(size))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if err := r.awaitSealing(); err != nil { // which samples the memory
		return err
	}
	memory := max(r.peakMemory, r.server.peakMemory())
	r.report.note("  and then with a backend that hangs, MB", memory/1e6).atMost(250)
	return nil
}
