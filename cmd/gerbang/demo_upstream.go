package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

// The demo's upstream is the demo itself: one more partner's sandbox, called over HTTP like any SNAP provider, with its callbacks
// as the webhooks. So any number succeeds there, and the sandbox's numbers play their parts.
const (
	demoUpstream     = "HULU"
	demoUpstreamName = "PT Dompet Hulu Rekaan"
)

// stage serves the story's upstream, its SMS gateway and a partner's receiver, which chokes on failures, until the story ends.
func (s *story) stage(ctx context.Context) (stop func(), err error) {
	listener, err := listen(ctx, "--listen", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	app := fiber.New(fiber.Config{DisableStartupMessage: true, ReadBufferSize: 16 << 10})
	snapapi.MountInternal(app, s.Instance)
	app.Post("/callback", func(c *fiber.Ctx) error {
		if strings.Contains(string(c.Body()), "failed_code") {
			return c.Status(fiber.StatusInternalServerError).
				SendString("Undefined index: processed_at")
		}
		return c.JSON(fiber.Map{"received": true})
	})
	app.Post(paths.DemoSMSGateway, func(c *fiber.Ctx) error { return s.phones.Receive(c.Body()) })
	s.stageURL = urlOf(listener)
	go func() { _ = app.Listener(listener) }() // it ends when the listener closes
	return func() { _ = listener.Close() }, nil
}

func (s *story) connectUpstream(ctx context.Context) error {
	holder, err := sample.NewPartner(
		demoUpstreamName,
		"Dian Rekaan",
		models.Form{"fee": "0", "whitelist": "127.0.0.0/24 ::1"},
	)
	if err == nil {
		err = s.Onboard(ctx, holder, 0)
	}
	if err != nil {
		return err
	}
	s.wallets.Upstream = demoUpstream
	return errors.Join(
		s.OpenSandbox(ctx, holder),
		s.Allow(ctx, "127.0.0.1"),
		s.AddUpstream(
			ctx,
			demoUpstream,
			holder.Sandbox,
			func(input *upstream.SettingsInput) {
				input.Settings.Name = demoUpstreamName
				input.Settings.URL = s.stageURL
			},
		),
	)
}

// useUpstream leaves top-ups there that succeeded, one that was refused, one that was refunded by hand, and one that is stuck.
func (s *story) useUpstream(ctx context.Context) error {
	caller, err := s.Caller(ctx, s.other)
	for i, customer := range []string{"6281100000007", "6281234500001", "6281100000001", "6281234500002", "6281234500003"} {
		var topup models.Topup
		if reference := fmt.Sprint("HULU-", 101+i); err == nil {
			topup, err = s.Topups.Order(
				ctx,
				caller,
				models.Order{
					PartnerReference: reference,
					ExternalID:       reference,
					Customer:         customer,
					Net:              75_000 * models.Rupiah,
					Wallet:           demoUpstream,
				},
			)
		}
		if err == nil && i == 1 {
			err = s.Settle(ctx, topup.Reference, models.TopupRefunded)
		}
	}
	return err
}

// withCallbacks sends a chapter's sandbox callbacks to the stage.
func (s *story) withCallbacks(chapter func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		aim := func(url string) error {
			return s.Access.SetSandboxEndpoint(
				ctx,
				s.live.PIC.Actor,
				s.live.ID,
				access.EndpointInput{CallbackURL: url, CallbackFormat: models.EwalletFormat},
			)
		}
		err := errors.Join(aim(s.stageURL+"/callback"), chapter(ctx))
		for waiting := true; waiting && err == nil; time.Sleep(20 * time.Millisecond) {
			var queued models.Page[models.Callback]
			queued, err = s.Callbacks.List(
				ctx,
				s.live.PIC.Actor,
				callbacks.Filter{Status: models.CallbackQueued},
			)
			waiting = len(queued.Items) > 0
		}
		return errors.Join(err, aim(""))
	}
}

// aim points the upstream at this start's address, and the four clients' callbacks at this start's --callback-url, where those differ from the last's.
func aim(
	ctx context.Context,
	p *instance.Instance,
	details *demoDetails,
	callbackURL string,
) error {
	baseURL := p.Config.PublicURL
	if details.BaseURL == baseURL && details.CallbackURL == callbackURL {
		return nil
	}
	staff, err := sample.SignIn(ctx, p, models.Admin, models.Supervisor, models.Officer)
	if err == nil && details.BaseURL != baseURL {
		err = errors.Join(
			aimUpstream(ctx, staff, baseURL),
			staff.SendSMSTo(ctx, baseURL+paths.DemoSMSGateway),
		)
	}
	if err != nil { // a visitor may have locked someone out, which must not keep the demo from starting
		p.Config.Logger.WarnContext(
			ctx,
			"the demo's upstream or SMS gateway still has its last address",
			"cause",
			err.Error(),
		)
	}
	if details.BaseURL = baseURL; details.CallbackURL == callbackURL {
		return nil
	}
	if staff != nil {
		err = aimCallbacks(ctx, staff, *details, callbackURL)
	}
	if details.CallbackURL = callbackURL; err != nil {
		return fmt.Errorf(
			"setting the callback URL: %w. Delete the demo's directory to start afresh",
			err,
		)
	}
	return nil
}

func aimUpstream(ctx context.Context, staff *sample.Builder, baseURL string) error {
	holder, err := partnerNamed(ctx, staff, demoUpstreamName)
	if err := errors.Join(err, allowHostOf(ctx, staff, baseURL)); err != nil {
		return err
	}
	move := func(input *upstream.SettingsInput) { input.Settings.URL = baseURL }
	webhooks := access.EndpointInput{
		CallbackURL:    baseURL + models.Upstream{Code: demoUpstream}.WebhookPath(),
		CallbackFormat: models.EwalletFormat,
	}
	return errors.Join(
		staff.EditUpstream(ctx, demoUpstream, move),
		staff.Access.SetSandboxEndpoint(
			ctx,
			staff.As(models.Officer),
			holder.ID,
			webhooks,
		),
	)
}

func aimCallbacks(
	ctx context.Context,
	staff *sample.Builder,
	details demoDetails,
	callbackURL string,
) error {
	edits := models.Form{"callback_format": string(models.NoCallbacks)}
	endpoint := access.EndpointInput{CallbackURL: callbackURL, CallbackFormat: models.NoCallbacks}
	if callbackURL != "" {
		endpoint.CallbackFormat = models.EwalletFormat
		edits = models.Form(models.Endpoint{URL: callbackURL, Format: models.EwalletFormat}.Facts())
		if err := allowHostOf(ctx, staff, callbackURL); err != nil {
			return err
		}
	}
	officer := staff.As(models.Officer)
	for name, client := range details.Clients {
		partner, err := partnerNamed(ctx, staff, client.ClientID)
		current := partner.Dossier.Connection
		sameURL := callbackURL == "" || current.CallbackURL == callbackURL
		switch {
		case err != nil:
		case name == "sandbox":
			err = staff.Access.SetSandboxEndpoint(ctx, officer, partner.ID, endpoint)
		case current.CallbackFormat == endpoint.CallbackFormat && sameURL:
		default:
			change, proposing := staff.ProposeEdit(
				ctx,
				&sample.Partner{ID: partner.ID},
				"gerbang demo --callback-url",
				edits,
			)
			err = staff.Approve(ctx, change, proposing)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func partnerNamed(
	ctx context.Context,
	staff *sample.Builder,
	nameOrClientID string,
) (models.Partner, error) {
	found, err := staff.Partners.List(
		ctx,
		staff.As(models.Officer),
		partners.Filter{Search: nameOrClientID},
	)
	if err != nil || len(found.Items) == 0 {
		return models.Partner{}, errors.Join(err, fmt.Errorf("no partner is %s", nameOrClientID))
	}
	return found.Items[len(found.Items)-1], nil
}

// allowHostOf lets Gerbang call an address that the demo's own user has given it.
func allowHostOf(ctx context.Context, staff *sample.Builder, address string) error {
	parsed, err := url.Parse(address)
	if err != nil {
		return err
	}
	addresses, err := net.DefaultResolver.LookupHost(ctx, parsed.Hostname())
	if err != nil {
		return err
	}
	return staff.Allow(ctx, strings.Join(addresses, " "))
}
