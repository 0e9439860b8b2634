package demo

import (
	"context"
	"fmt"
	"net"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

// The demo's upstream is the demo itself: one more partner's sandbox, called
// over HTTP like any SNAP provider, with its callbacks as the webhooks. So any
// number succeeds there, and the sandbox's numbers play their parts.
const (
	upstreamCode = "HULU"
	upstreamName = "PT Dompet Hulu Rekaan"
)

// startStubs serves the story's upstream, its SMS gateway and a partner's
// receiver, which answers 500 to a failed top-up, until the story ends.
func (s *story) startStubs(ctx context.Context) (stop func(), err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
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
	s.stubURL = "http://" + listener.Addr().String()
	go func() { _ = app.Listener(listener) }() // it ends when the listener closes
	return func() { _ = listener.Close() }, nil
}

func (s *story) connectUpstream(ctx context.Context) error {
	settings := models.Form{"fee": "0", "whitelist": "127.0.0.0/24 ::1"}
	holder, err := sample.NewPartner(upstreamName, "Dian Rekaan", settings)
	if err != nil {
		return err
	}
	if err := s.Onboard(ctx, holder, 0); err != nil {
		return err
	}
	if err := s.OpenSandbox(ctx, holder); err != nil {
		return err
	}
	if err := s.Allow(ctx, "127.0.0.1"); err != nil {
		return err
	}
	s.wallets.Upstream = upstreamCode
	return s.AddUpstream(ctx, upstreamCode, holder.Sandbox, func(input *upstream.SettingsInput) {
		input.Settings.Name = upstreamName
		input.Settings.URL = s.stubURL
	})
}

// useUpstream leaves top-ups there that succeeded, one that was refused, one
// that was refunded by hand, and one that is stuck.
func (s *story) useUpstream(ctx context.Context) error {
	caller, err := s.Caller(ctx, s.other)
	if err != nil {
		return err
	}
	const refunded = "6281234500001"
	customers := []string{
		"6281100000007",
		refunded,
		"6281100000001",
		"6281234500002",
		"6281234500003",
	}
	for i, customer := range customers {
		reference := fmt.Sprint("HULU-", 101+i)
		topup, err := s.Topups.Order(ctx, caller, models.Order{
			PartnerReference: reference,
			ExternalID:       reference,
			Customer:         customer,
			Net:              75_000 * models.Rupiah,
			Wallet:           upstreamCode,
		})
		if err != nil {
			return err
		}
		if customer != refunded {
			continue
		}
		if err := s.Settle(ctx, topup.Reference, models.TopupRefunded); err != nil {
			return err
		}
	}
	return nil
}
