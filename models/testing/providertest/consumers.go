package providertest

import (
	"context"
	"io"
	"net/http"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/phones"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// RedirectURL is where Alfa gets its consumers back, once it offers linking.
const RedirectURL = "https://alfa.example/linked?from=gerbang"

// Linking is a World in which consumers can link their wallets to Alfa.
type Linking struct {
	*World
	Phones *phones.Phones
}

// OfferLinking approves an SMS gateway on loopback, and Alfa's redirect URL.
func (w *World) OfferLinking() Linking {
	w.t.Helper()
	l := Linking{World: w, Phones: new(phones.Phones)}
	gateway := w.Serve(func(answer http.ResponseWriter, request *http.Request) {
		body, err := io.ReadAll(request.Body)
		if err != nil {
			answer.WriteHeader(http.StatusBadRequest)
			return
		}
		if err := l.Phones.Receive(body); err != nil {
			answer.WriteHeader(http.StatusBadRequest)
		}
	})
	Must(w.t, w.SendSMSTo(w.t.Context(), gateway))
	w.Edit(w.Alfa, models.Form{"redirect_urls": RedirectURL})
	return l
}

// AwaitSMS waits for a message to that number.
func (l Linking) AwaitSMS(to string) models.CaughtSMS {
	l.t.Helper()
	ctx, cancel := context.WithTimeout(l.t.Context(), time.Minute)
	defer cancel()
	message, err := l.Phones.Take(ctx, to)
	Must(l.t, err)
	return message
}

// AuthCode has a consumer link their wallet.
func (l Linking) AuthCode(partner *sample.Partner, number string, scopes ...models.Scope) string {
	l.t.Helper()
	ctx, cancel := context.WithTimeout(l.t.Context(), time.Minute)
	defer cancel()
	code, err := l.Consent(ctx, partner, number, models.Join(scopes), l.Phones)
	Must(l.t, err)
	return code
}

// Tokens is AuthCode with every scope, and the partner's exchange of it.
func (l Linking) Tokens(partner *sample.Partner, number string) models.CustomerTokens {
	l.t.Helper()
	caller := l.Caller(partner)
	code := l.AuthCode(partner, number, models.Scopes...)
	tokens, err := l.Consents.ExchangeAuthCode(l.t.Context(), caller, code)
	Must(l.t, err)
	return tokens
}
