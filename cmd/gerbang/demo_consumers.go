package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// The redirect URLs of demo.json lead nowhere: a partner's test reads the redirect, and does not follow it.
const (
	liveRedirectURL  = "https://lintas.example/snap/linked"
	otherRedirectURL = "https://warung.example/snap/linked"
)

// redirectURLs adds the demo's own page, for a visitor with a browser, if the demo's address is one that can be approved.
func redirectURLs(own, baseURL string) models.Form {
	both := own + "\n" + baseURL + paths.DemoRedirect
	if _, err := models.ParseRedirectURLs(both); err != nil {
		return models.Form{"redirect_urls": own}
	}
	return models.Form{"redirect_urls": both}
}

// linkWallets leaves links that work, and one that its partner has ended. None is of a wallet in demo.json, so those have no PIN.
func (s *story) linkWallets(ctx context.Context) error {
	err := s.SendSMSTo(ctx, s.stageURL+paths.DemoSMSGateway)
	for i, partner := range []*sample.Partner{s.live, s.other, s.live, s.live} {
		if err == nil {
			err = s.linkWallet(ctx, partner, s.customers[i/2], models.Scopes[:2-i%2], i == 2)
		}
	}
	return err
}

func (s *story) linkWallet(
	ctx context.Context,
	partner *sample.Partner,
	number string,
	scopes []models.Scope,
	unbind bool,
) error {
	code, codeErr := s.Consent(ctx, partner, number, models.Join(scopes), &s.phones)
	caller, err := s.Caller(ctx, partner)
	if err := errors.Join(codeErr, err); err != nil {
		return err
	}
	tokens, err := s.Consents.Collect(ctx, caller, code)
	if err != nil || !unbind {
		return err
	}
	return s.Consents.Unbind(ctx, caller, tokens.Reference)
}

// linking sends a visitor back to the demo's own page, unless the demo has moved since that was approved.
func (d demoDetails) linking(ctx context.Context, p *instance.Instance) views.DemoLinking {
	live, scopes := d.Clients["live"], models.Join(models.Scopes)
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
func (d demoDetails) exchangeCommand() string {
	live := d.Clients["live"]
	return fmt.Sprintf(
		"gerbang call customer-token --url %s --client-id %s --private-key %s --auth-code",
		shellQuote(d.BaseURL),
		live.ClientID,
		shellQuote(live.PrivateKeyFile),
	)
}
