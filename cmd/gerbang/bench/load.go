package bench

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"
	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// Callers is how many wait for an answer at once, as in the baseline.
const Callers = 32

// The most requests that a flood has under way, and that a schedule has. Each is within what the server takes from one client, and both within what it takes from one address.
const flooders, mostOnSchedule = 256, 224

// The load shares its machine with the server, so it is made with the cheapest client there is.
var connections = &fasthttp.Client{
	MaxConnsPerHost:     flooders + mostOnSchedule,
	MaxConnWaitTimeout:  8 * time.Second,
	MaxIdleConnDuration: 5 * time.Second,
	ReadTimeout:         8 * time.Second,
}

// partner is one client's program.
type partner struct {
	sample.Client
	url, token string
}

// send signs a request, and returns its answer if that has one of the codes wanted.
func (p *partner) send(
	service models.Service,
	order models.Order,
	wanted ...string,
) ([]byte, error) {
	signed := snap.NewRequest(service, p.ID, order, time.Now())
	var err error
	if service.GivesToken() {
		signed.Signature, err = p.Key.Sign(signed.SignedText())
	} else {
		signed.Token = p.token
		signed.Signature = keys.SignHMAC(p.Secret, signed.SignedText())
	}
	if err != nil {
		return nil, err
	}
	request, response := fasthttp.AcquireRequest(), fasthttp.AcquireResponse()
	defer fasthttp.ReleaseRequest(request)
	defer fasthttp.ReleaseResponse(response)
	request.SetRequestURI(p.url + signed.Target)
	request.Header.SetMethod(signed.Method)
	for _, header := range signed.Headers() {
		request.Header.Set(header[0], header[1])
	}
	request.SetBodyRaw(signed.Body)
	if err := connections.Do(request, response); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(
		wanted,
		func(code string) bool { return says(response.Body(), "responseCode", code) },
	) {
		return nil, fmt.Errorf(
			"service %s was answered with HTTP %d %.300s",
			service,
			response.StatusCode(),
			response.Body(),
		)
	}
	return bytes.Clone(response.Body()), nil
}

func says(answer []byte, field, value string) bool {
	return bytes.Contains(answer, []byte(`"`+field+`":"`+value+`"`))
}

func (p *partner) signIn() error {
	answer, err := p.send(models.ServiceToken, models.Order{}, "2007300")
	if err != nil {
		return err
	}
	var read struct{ AccessToken string }
	err = json.Unmarshal(answer, &read)
	p.token = read.AccessToken
	return err
}

func newOrder(customer string) models.Order {
	return models.Order{
		PartnerReference: rand.Text(),
		Customer:         customer,
		Net:              10_000 * models.Rupiah,
	}
}

func (p *partner) topup(order models.Order) error {
	answer, err := p.send(models.ServiceTopup, order, "2003800")
	if err == nil && !says(answer, "partnerReferenceNo", order.PartnerReference) {
		return fmt.Errorf("the order %s was answered with %s", order.PartnerReference, answer)
	}
	return err
}

func (p *partner) inquire(reference string) error {
	answer, err := p.send(
		models.ServiceTopupStatus,
		models.Order{PartnerReference: reference},
		"2003900",
	)
	if err == nil &&
		(!says(answer, "originalPartnerReferenceNo", reference) || !says(answer, "latestTransactionStatus", "00")) {
		return fmt.Errorf("the inquiry after %s was answered with %s", reference, answer)
	}
	return err
}

// flatOut has each caller ask again as soon as it is answered, and returns the answers a second.
func flatOut(
	ctx context.Context,
	callers int,
	length time.Duration,
	ask func() error,
) (perSecond float64, err error) {
	var answered atomic.Int64
	group, running := errgroup.WithContext(ctx)
	began := time.Now()
	for range callers {
		group.Go(func() error {
			for time.Since(began) < length && running.Err() == nil {
				if err := ask(); err != nil {
					return err
				}
				answered.Add(1)
			}
			return ctx.Err()
		})
	}
	err = group.Wait()
	return float64(answered.Load()) / time.Since(began).Seconds(), err
}

// onSchedule asks at a fixed rate, whether or not earlier requests have been answered, and returns the 99th percentile in milliseconds.
// Each is timed from when it was due, so a stall counts against all that it has delayed, even those held back here lest the server refuse them.
func onSchedule(
	ctx context.Context,
	length time.Duration,
	perSecond float64,
	ask func() error,
) (p99 float64, err error) {
	var mu sync.Mutex
	var took []time.Duration
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(mostOnSchedule)
	began := time.Now()
	for n := range max(int(perSecond*length.Seconds()), 1) {
		due := began.Add(time.Duration(float64(n) / perSecond * float64(time.Second)))
		if time.Sleep(time.Until(due)); running.Err() != nil {
			break
		}
		group.Go(func() error {
			err := ask()
			mu.Lock()
			defer mu.Unlock()
			took = append(took, time.Since(due))
			return err
		})
	}
	if err := group.Wait(); err != nil || ctx.Err() != nil {
		return 0, errors.Join(err, ctx.Err())
	}
	slices.Sort(took)
	return took[len(took)*99/100].Seconds() * 1000, nil
}
