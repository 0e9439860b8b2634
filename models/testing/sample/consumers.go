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
	change, err := b.Approvals.ProposeSMSGateway(
		ctx,
		b.As(models.Admin),
		phones.Gateway(url),
		keys.Secret{},
	)
	return b.Approve(ctx, change, err)
}

// Consumer returns a browser that a partner has sent to link a wallet to its live client.
func (b *Builder) Consumer(
	ctx context.Context,
	partner *Partner,
	scopes string,
) (consent.Visitor, error) {
	caller, err := b.Caller(ctx, partner)
	redirectURLs := caller.Partner.Dossier.Connection.RedirectURLs
	if err != nil || len(redirectURLs) == 0 {
		return consent.Visitor{}, errors.Join(err, errors.New("the partner has no redirect URL"))
	}
	errand, err := b.Consents.Linking(ctx, consent.LinkInput{
		ClientID:    partner.Live.ID,
		RedirectURL: redirectURLs[0],
		Scopes:      scopes,
		State:       "contoh",
	})
	return consent.Visitor{Origin: Office, Errand: errand}, err
}

// PassCode takes a visitor through the number and its SMS code.
func (b *Builder) PassCode(
	ctx context.Context,
	visitor *consent.Visitor,
	number string,
	inbox *phones.Phones,
) (err error) {
	if visitor.Token, err = b.Consents.Begin(ctx, *visitor, number); err != nil {
		return err
	}
	message, err := inbox.Take(ctx, number)
	if err != nil {
		return err
	}
	return b.Consents.CheckCode(ctx, *visitor, message.Code())
}

// Consent takes a consumer through every step of linking their wallet, and returns the auth code.
func (b *Builder) Consent(
	ctx context.Context,
	partner *Partner,
	number, scopes string,
	inbox *phones.Phones,
) (string, error) {
	visitor, err := b.Consumer(ctx, partner, scopes)
	if err == nil {
		err = b.PassCode(ctx, &visitor, number, inbox)
	}
	if err != nil {
		return "", err
	}
	if visit, err := b.Consents.Visit(ctx, visitor); err == nil && visit.Step == models.AskNewPIN {
		return b.Consents.SetPIN(ctx, visitor, PIN, PIN)
	}
	return b.Consents.CheckPIN(ctx, visitor, PIN)
}
