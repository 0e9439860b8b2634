package sample

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/testing/phones"
)

// PIN is the one that every invented consumer chooses.
var PIN = keys.SecretText("739155")

// SendSMSTo makes url the SMS gateway, as package phones expects it, with both people.
func (b *Builder) SendSMSTo(ctx context.Context, url string) error {
	gateway := phones.Gateway(url)
	change, err := b.Approvals.ProposeSMSGateway(ctx, b.As(models.Admin), gateway, keys.Secret{})
	return b.Approve(ctx, change, err)
}

// Consumer returns a browser that a partner has sent to link a wallet to its live client.
func (b *Builder) Consumer(
	ctx context.Context,
	partner *Partner,
	scopes string,
) (consent.Visitor, error) {
	caller, err := b.Caller(ctx, partner)
	if err != nil {
		return consent.Visitor{}, err
	}
	redirectURLs := caller.Partner.Dossier.Connection.RedirectURLs
	if len(redirectURLs) == 0 {
		return consent.Visitor{}, errors.New("the partner has no redirect URL")
	}
	request, err := b.Consents.Linking(ctx, consent.LinkInput{
		ClientID:    partner.Live.ID,
		RedirectURL: redirectURLs[0],
		Scopes:      scopes,
		State:       "contoh",
	})
	if err != nil {
		return consent.Visitor{}, err
	}
	return consent.Visitor{Origin: Office, Request: request}, nil
}

// PassCode takes a visitor through the number and its SMS code.
func (b *Builder) PassCode(
	ctx context.Context,
	visitor *consent.Visitor,
	number string,
	inbox *phones.Phones,
) error {
	token, err := b.Consents.Begin(ctx, *visitor, number)
	if err != nil {
		return err
	}
	visitor.Token = token
	message, err := inbox.Take(ctx, number)
	if err != nil {
		return err
	}
	return b.Consents.CheckCode(ctx, *visitor, message.Code())
}

// Consent takes a consumer through every step of linking their wallet, and
// returns the auth code.
func (b *Builder) Consent(
	ctx context.Context,
	partner *Partner,
	number, scopes string,
	inbox *phones.Phones,
) (string, error) {
	visitor, err := b.Consumer(ctx, partner, scopes)
	if err != nil {
		return "", err
	}
	if err := b.PassCode(ctx, &visitor, number, inbox); err != nil {
		return "", err
	}
	visit, err := b.Consents.Visit(ctx, visitor)
	if err != nil {
		return "", err
	}
	if visit.Step == models.AskNewPIN {
		return b.Consents.SetPIN(ctx, visitor, PIN, PIN)
	}
	return b.Consents.CheckPIN(ctx, visitor, PIN)
}
