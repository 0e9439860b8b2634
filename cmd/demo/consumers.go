package demo

import (
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// The redirect URLs of demo.json lead nowhere: a partner's test reads the
// redirect, and does not follow it.
const (
	liveRedirectURL  = "https://lintas.example/snap/linked"
	otherRedirectURL = "https://warung.example/snap/linked"
)

// redirectURLs adds the demo's own page, for a visitor with a browser, if the
// demo's address is one that can be approved.
func redirectURLs(own, baseURL string) models.Form {
	both := own + "\n" + baseURL + paths.DemoRedirect
	if _, err := models.ParseRedirectURLs(both); err != nil {
		return models.Form{"redirect_urls": own}
	}
	return models.Form{"redirect_urls": both}
}

// linkWallets leaves links that work, and one that its partner has ended. None
// is of a wallet in demo.json, so those have no PIN.
func (s *story) linkWallets(ctx context.Context) error {
	if err := s.SendSMSTo(ctx, s.stubURL+paths.DemoSMSGateway); err != nil {
		return err
	}
	links := []walletLink{
		{partner: s.live, number: s.customers[0], scopes: models.Scopes[:2]},
		{partner: s.other, number: s.customers[0], scopes: models.Scopes[:1]},
		{partner: s.live, number: s.customers[1], scopes: models.Scopes[:2], ended: true},
		{partner: s.live, number: s.customers[1], scopes: models.Scopes[:1]},
	}
	for _, link := range links {
		if err := s.linkWallet(ctx, link); err != nil {
			return err
		}
	}
	return nil
}

type walletLink struct {
	partner *sample.Partner
	number  string
	scopes  []models.Scope
	ended   bool // by the partner
}

func (s *story) linkWallet(ctx context.Context, link walletLink) error {
	code, err := s.Consent(ctx, link.partner, link.number, models.Join(link.scopes), &s.phones)
	if err != nil {
		return err
	}
	caller, err := s.Caller(ctx, link.partner)
	if err != nil {
		return err
	}
	tokens, err := s.Consents.ExchangeAuthCode(ctx, caller, code)
	if err != nil || !link.ended {
		return err
	}
	return s.Consents.Unbind(ctx, caller, tokens.Reference)
}

// linking sends a visitor back to the demo's own page, unless the demo has
// moved since that was approved.
func (d Details) linking(ctx context.Context, p *instance.Instance) views.DemoLinking {
	live := d.Clients["live"]
	scopes := models.Join(models.Scopes)
	query := consent.LinkInput{
		ClientID:    live.ClientID,
		RedirectURL: d.BaseURL + paths.DemoRedirect,
		Scopes:      scopes,
		State:       "demo",
	}
	if _, err := p.Consents.Linking(ctx, query); err != nil {
		query.RedirectURL = live.RedirectURL
	}
	return views.DemoLinking{
		URL:    snap.LinkingURL("", live.ClientID, query.RedirectURL, scopes, query.State),
		Number: d.Wallets.Active[len(d.Wallets.Active)-1],
	}
}

// exchangeCommand lacks only the auth code.
func (d Details) exchangeCommand() string {
	live := d.Clients["live"]
	return fmt.Sprintf(
		"gerbang call customer-token --url %s --client-id %s --private-key %s --auth-code",
		shellQuote(d.BaseURL),
		live.ClientID,
		shellQuote(live.PrivateKeyFile),
	)
}
