package bench

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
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

// The most requests that a flood and a schedule have in flight. Each is within
// the server's limit for one client, and their sum within that for one address.
const (
	flooders      = 256
	maxOnSchedule = 224
)

// The load shares its machine with the server, so it is made with the cheapest
// client there is.
var connections = &fasthttp.Client{
	MaxConnsPerHost:     flooders + maxOnSchedule,
	MaxConnWaitTimeout:  8 * time.Second,
	MaxIdleConnDuration: 5 * time.Second,
	ReadTimeout:         15 * time.Second,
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
	return p.sendRequest(snap.NewRequest(service, p.ID, order, time.Now()), wanted)
}

// sendBody is send for any of the standard's services.
func (p *partner) sendBody(service models.Service, body []byte, wanted ...string) ([]byte, error) {
	spec, _ := models.StandardService(service)
	return p.sendRequest(snap.Request{
		Service:    service,
		Method:     spec.Methods[0],
		Target:     spec.Paths[0],
		Body:       body,
		ClientID:   p.ID,
		Timestamp:  snap.Timestamp(time.Now()),
		ExternalID: snap.NewExternalID(),
		Channel:    "95221",
	}, wanted)
}

func (p *partner) sendRequest(signed snap.Request, wanted []string) ([]byte, error) {
	service := signed.Service
	if service.GivesToken() {
		signature, err := p.Key.Sign(signed.SignedText())
		if err != nil {
			return nil, fmt.Errorf("signing a token request: %w", err)
		}
		signed.Signature = signature
	} else {
		signed.Token = p.token
		signed.Signature = keys.SignHMAC(p.Secret, signed.SignedText())
	}
	request := fasthttp.AcquireRequest()
	defer fasthttp.ReleaseRequest(request)
	response := fasthttp.AcquireResponse()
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
	answer := response.Body()
	for _, code := range wanted {
		if hasField(answer, "responseCode", code) {
			return bytes.Clone(answer), nil
		}
	}
	status := response.StatusCode()
	return nil, fmt.Errorf("service %s was answered with HTTP %d %.300s", service, status, answer)
}

func hasField(answer []byte, field, value string) bool {
	return bytes.Contains(answer, []byte(`"`+field+`":"`+value+`"`))
}

func (p *partner) signIn() error {
	answer, err := p.send(models.ServiceToken, models.Order{}, "2007300")
	if err != nil {
		return err
	}
	var body struct{ AccessToken string }
	if err := json.Unmarshal(answer, &body); err != nil {
		return fmt.Errorf("reading the access token: %w", err)
	}
	p.token = body.AccessToken
	return nil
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
	if err != nil {
		return err
	}
	if !hasField(answer, "partnerReferenceNo", order.PartnerReference) {
		return fmt.Errorf("the order %s was answered with %s", order.PartnerReference, answer)
	}
	return nil
}

func (p *partner) inquire(reference string) error {
	order := models.Order{PartnerReference: reference}
	answer, err := p.send(models.ServiceTopupStatus, order, "2003900")
	if err != nil {
		return err
	}
	sameOrder := hasField(answer, "originalPartnerReferenceNo", reference)
	succeeded := hasField(answer, "latestTransactionStatus", "00")
	if !sameOrder || !succeeded {
		return fmt.Errorf("the inquiry after %s was answered with %s", reference, answer)
	}
	return nil
}

// flatOut has each caller ask again as soon as it is answered, and returns the
// answers a second.
func flatOut(
	ctx context.Context,
	callers int,
	length time.Duration,
	ask func() error,
) (float64, error) {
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
	if err := group.Wait(); err != nil {
		return 0, err
	}
	return float64(answered.Load()) / time.Since(began).Seconds(), nil
}

// onSchedule asks at a fixed rate, whether or not earlier requests have been
// answered, and returns how long each took. Each is timed from
// when it was due, so a stall counts against all that it has delayed, even
// those held back here so that the server does not refuse them.
func onSchedule(
	ctx context.Context,
	length time.Duration,
	perSecond float64,
	ask func() error,
) (latencies, error) {
	var mu sync.Mutex
	var took latencies
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(maxOnSchedule)
	began := time.Now()
	for n := range max(int(perSecond*length.Seconds()), 1) {
		due := began.Add(time.Duration(float64(n) / perSecond * float64(time.Second)))
		time.Sleep(time.Until(due))
		if running.Err() != nil {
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
	if err := group.Wait(); err != nil {
		return nil, err
	}
	slices.Sort(took)
	return took, ctx.Err()
}

// latencies is how long some requests took, the quickest first.
type latencies []time.Duration

// percentile is in milliseconds.
func (l latencies) percentile(n int) float64 {
	if len(l) == 0 {
		return 0
	}
	return l[len(l)*n/100].Seconds() * 1000
}
