package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http/httptest"
	"net/netip"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

// inProcess is the peer of a request that never leaves the program. While the story is told, it is a trusted proxy.
var inProcess = []netip.Prefix{netip.MustParsePrefix("0.0.0.0/32")}

// attempt is one request of a partner's program, which may be faulty.
type attempt struct {
	service             models.Service
	customer, reference string
	from                string
	blunder             func(*snap.Request) // changes what is signed, but not what is sent
}

// integrate fills the request log and half of a go-live checklist, with the mistakes that engineers make.
func (s *story) integrate(ctx context.Context) error {
	s.moveTo(s.now.Add(-14 * time.Minute))
	app := fiber.New()
	snapapi.MountInternal(app, s.Instance)
	const home, customer = "127.0.0.1", "6281234567890"
	var errs []error
	for _, a := range []attempt{
		{models.ServiceAccountInquiry, customer, "UJI-1", home, func(r *snap.Request) { r.Token = "Bearer " + r.Token }},
		{models.ServiceAccountInquiry, customer, "UJI-1", home, nil},
		{models.ServiceTopup, customer, "UJI-1", home, func(r *snap.Request) { r.Target = s.Config.PublicURL + r.Target }},
		{models.ServiceTopup, customer, "UJI-1", home, nil},
		{models.ServiceTopup, "6281100000001", "UJI-2", home, nil},
		{models.ServiceTopup, "6281100000007", "UJI-3", home, nil},
		{models.ServiceTopupStatus, "", "UJI-3", home, nil},
	} {
		errs = append(errs, s.try(ctx, app, s.live.Sandbox, a))
	}
	return errors.Join(append(
		errs,
		s.try(
			ctx,
			app,
			s.live.Live,
			attempt{models.ServiceAccountInquiry, s.customers[0], "INV-1", home, nil},
		),
		s.try(ctx, app, s.live.Live, attempt{models.ServiceBalance, "", "", "198.51.100.77", nil}),
		s.try(ctx, app, s.kiosk.Live, attempt{models.ServiceBalance, "", "", home, nil}),
		s.Balances.Refill(ctx, s.live.PIC.Actor, s.live.ID),
	)...)
}

func (s *story) try(ctx context.Context, app *fiber.App, client sample.Client, a attempt) error {
	s.clock.Add((20 * time.Second).Microseconds())
	asking := snap.NewRequest(models.ServiceToken, client.ID, models.Order{}, s.Config.Now())
	var signErr error
	asking.Signature, signErr = client.Key.Sign(asking.SignedText())
	granted, err := exchange(ctx, app, asking, "127.0.0.1")
	if err := errors.Join(signErr, err); err != nil {
		return err
	}
	r := snap.NewRequest(
		a.service,
		client.ID,
		models.Order{
			PartnerReference: a.reference,
			Customer:         a.customer,
			Net:              50_000 * models.Rupiah,
		},
		s.Config.Now(),
	)
	r.Token = granted.AccessToken
	signed := r
	if a.blunder != nil {
		a.blunder(&signed)
	}
	r.Signature = keys.SignHMAC(client.Secret, signed.SignedText())
	_, err = exchange(ctx, app, r, a.from)
	return err
}

func exchange(
	ctx context.Context,
	app *fiber.App,
	r snap.Request,
	from string,
) (answer reply, err error) {
	request := httptest.NewRequestWithContext(ctx, r.Method, r.Target, bytes.NewReader(r.Body))
	for _, header := range append(r.Headers(), [2]string{fiber.HeaderXForwardedFor, from}) {
		request.Header.Set(header[0], header[1])
	}
	response, err := app.Test(request, -1)
	if err != nil {
		return answer, err
	}
	defer response.Body.Close()
	err = json.NewDecoder(response.Body).Decode(&answer)
	return answer, err
}

// rotate leaves one partner between two secrets, the new one in an archive that nobody has collected.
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
