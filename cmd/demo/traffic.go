package demo

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"net/netip"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// inProcess is the peer of a request that never leaves the program. While the
// story is built, it is a trusted proxy.
var inProcess = []netip.Prefix{netip.MustParsePrefix("0.0.0.0/32")}

// attempt is one request of a partner's program, which may be faulty.
type attempt struct {
	client              sample.Client
	service             models.Service
	customer, reference string
	from                string              // the default is loopback
	mistake             func(*snap.Request) // changes what is signed, but not what is sent
}

// integrate fills the request log and half of a go-live checklist, with the
// mistakes that engineers make.
func (s *story) integrate(ctx context.Context) error {
	s.moveTo(s.now.Add(-14 * time.Minute))
	const (
		customer = "6281234567890"
		inquiry  = models.ServiceAccountInquiry
		topup    = models.ServiceTopup
	)
	signBearer := func(r *snap.Request) { r.Token = "Bearer " + r.Token }
	signWholeURL := func(r *snap.Request) { r.Target = s.Config.PublicURL + r.Target }
	sandbox := s.live.Sandbox
	attempts := []attempt{
		{
			client:    sandbox,
			service:   inquiry,
			customer:  customer,
			reference: "UJI-1",
			mistake:   signBearer,
		},
		{client: sandbox, service: inquiry, customer: customer, reference: "UJI-1"},
		{
			client:    sandbox,
			service:   topup,
			customer:  customer,
			reference: "UJI-1",
			mistake:   signWholeURL,
		},
		{client: sandbox, service: topup, customer: customer, reference: "UJI-1"},
		{client: sandbox, service: topup, customer: "6281100000001", reference: "UJI-2"},
		{client: sandbox, service: topup, customer: "6281100000007", reference: "UJI-3"},
		{client: sandbox, service: models.ServiceTopupStatus, reference: "UJI-3"},
		{client: s.live.Live, service: inquiry, customer: s.customers[0], reference: "INV-1"},
		{client: s.live.Live, service: models.ServiceBalance, from: "198.51.100.77"},
		{client: s.kiosk.Live, service: models.ServiceBalance},
	}
	for _, a := range attempts {
		if err := s.try(ctx, a); err != nil {
			return err
		}
	}
	own := access.AddressInput{
		Entries: models.Whitelist{netip.MustParsePrefix("127.0.0.1/32")},
		Label:   "Pusat data Jakarta",
	}
	if err := s.Access.LabelAddress(ctx, s.live.PIC.Actor, s.live.Ref(models.Live), own); err != nil {
		return err
	}
	return s.Balances.Refill(ctx, s.live.PIC.Actor, s.live.ID, "")
}

func (s *story) try(ctx context.Context, a attempt) error {
	s.clock.Add((20 * time.Second).Microseconds())
	token, err := s.requestToken(ctx, a.client)
	if err != nil {
		return err
	}
	order := models.Order{
		PartnerReference: a.reference,
		Customer:         a.customer,
		Net:              50_000 * models.Rupiah,
	}
	r := snap.NewRequest(a.service, a.client.ID, order, s.Config.Now())
	r.Token = token
	signed := r
	if a.mistake != nil {
		a.mistake(&signed)
	}
	r.Signature = keys.SignHMAC(a.client.Secret, signed.SignedText())
	_, err = exchange(ctx, s.api, r, cmp.Or(a.from, "127.0.0.1"))
	return err
}

func (s *story) requestToken(ctx context.Context, client sample.Client) (string, error) {
	r := snap.NewRequest(models.ServiceToken, client.ID, models.Order{}, s.Config.Now())
	signature, err := client.Key.Sign(r.SignedText())
	if err != nil {
		return "", err
	}
	r.Signature = signature
	answer, err := exchange(ctx, s.api, r, "127.0.0.1")
	if err != nil {
		return "", err
	}
	return answer.AccessToken, nil
}

func exchange(
	ctx context.Context,
	app *fiber.App,
	r snap.Request,
	from string,
) (tokenAnswer, error) {
	request := httptest.NewRequestWithContext(ctx, r.Method, r.Target, bytes.NewReader(r.Body))
	for _, header := range r.Headers() {
		request.Header.Set(header[0], header[1])
	}
	request.Header.Set(fiber.HeaderXForwardedFor, from)
	response, err := app.Test(request, -1)
	if err != nil {
		return tokenAnswer{}, fmt.Errorf("calling %s: %w", r.Target, err)
	}
	defer response.Body.Close()
	var answer tokenAnswer
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return tokenAnswer{}, fmt.Errorf("reading the answer of %s: %w", r.Target, err)
	}
	return answer, nil
}

// rotate leaves one partner between two secrets, the new one in an archive that
// nobody has collected.
func (s *story) rotate(ctx context.Context) error {
	change, err := s.ProposeEdit(
		ctx,
		s.kiosk,
		"Sesuai surat permohonan.",
		models.Form{"delivery": string(models.ByZip)},
	)
	if err := s.Approve(ctx, change, err); err != nil {
		return err
	}
	input := approvals.SecretInput{Overlap: models.DefaultOverlap, Reason: "Rotasi tahunan."}
	change, err = s.Approvals.ProposeSecret(ctx, s.kiosk.PIC.Actor, s.kiosk.ID, input)
	return s.Approve(ctx, change, err)
}

type tokenAnswer struct{ AccessToken string }

// integrateWithCallbacks is integrate, with the sandbox's callbacks sent to the stub receiver.
func (s *story) integrateWithCallbacks(ctx context.Context) error {
	if err := s.setSandboxCallbackURL(ctx, s.stubURL+"/callback"); err != nil {
		return err
	}
	if err := s.integrate(ctx); err != nil {
		return err
	}
	if err := s.waitForCallbacks(ctx); err != nil {
		return err
	}
	return s.setSandboxCallbackURL(ctx, "")
}

func (s *story) setSandboxCallbackURL(ctx context.Context, url string) error {
	endpoint := access.EndpointInput{CallbackURL: url, CallbackFormat: models.EwalletFormat}
	return s.Access.SetSandboxEndpoint(ctx, s.live.PIC.Actor, s.live.ID, endpoint)
}

func (s *story) waitForCallbacks(ctx context.Context) error {
	filter := callbacks.Filter{Status: models.CallbackQueued}
	for {
		queued, err := s.Callbacks.List(ctx, s.live.PIC.Actor, filter)
		if err != nil {
			return err
		}
		time.Sleep(20 * time.Millisecond)
		if len(queued.Items) == 0 {
			return nil
		}
	}
}
