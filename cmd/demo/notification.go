package demo

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
)

// paidQRIS is a notification of service 52.
const paidQRIS = `{
	"originalPartnerReferenceNo": "UJI-QR-1",
	"originalReferenceNo": "CRCONTOH00000001",
	"latestTransactionStatus": "00",
	"amount": {"value": "35000.00", "currency": "IDR"}
}`

// notify gives the core a service account, with which it tells a sandbox of a QRIS
// payment. The account's token is not kept.
func (s *story) notify(ctx context.Context) error {
	token, err := s.AddServiceAccount(ctx, standInName, nil)
	if err != nil {
		return fmt.Errorf("adding a service account: %w", err)
	}
	origin := models.Origin{Address: netip.MustParseAddr("127.0.0.1")}
	caller, err := s.ServiceAccounts.Authenticate(ctx, origin, token)
	if err != nil {
		return fmt.Errorf("signing in with the service account: %w", err)
	}
	engineer := s.live.PIC.Actor
	receiver := models.NotificationURLs{{Scope: models.AllServices, URL: s.stubURL + "/callback"}}
	if err := s.Access.SetSandboxNotificationURLs(ctx, engineer, s.live.ID, "", receiver); err != nil {
		return err
	}

	_, err = s.Callbacks.Notify(ctx, caller, callbacks.NotificationInput{
		IdempotencyKey: "qris-uji-1-paid",
		ClientID:       s.live.Sandbox.ID,
		Service:        "52",
		Body:           []byte(paidQRIS),
	})
	if err != nil {
		return fmt.Errorf("sending a notification: %w", err)
	}
	if err := s.waitForCallbacks(ctx); err != nil {
		return err
	}
	// The receiver stops with the story.
	return s.Access.SetSandboxNotificationURLs(ctx, engineer, s.live.ID, "", nil)
}
