package providertest

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// Edit changes a partner's dossier, with both people.
func (w *World) Edit(partner *sample.Partner, edits models.Form) {
	w.t.Helper()
	change, err := w.ProposeEdit(w.t.Context(), partner, "For a test.", edits)
	Must(w.t, w.Approve(w.t.Context(), change, err))
}

// NewPartner onboards one more partner.
func (w *World) NewPartner(
	name string,
	balance models.Money,
	settings models.Form,
) *sample.Partner {
	w.t.Helper()
	partner, err := sample.NewPartner(name, "Dewi Contoh", settings)
	Must(w.t, err)
	Must(w.t, w.Onboard(w.t.Context(), partner, balance))
	return partner
}

// Caller returns a partner's live client as it stands now, as if it had signed a request.
func (w *World) Caller(partner *sample.Partner) models.Caller {
	w.t.Helper()
	caller, err := w.Builder.Caller(w.t.Context(), partner)
	Must(w.t, err)
	return caller
}

// Order returns an order with ids of its own.
func Order(customer string, net models.Money) models.Order {
	return models.Order{
		PartnerReference: rand.Text(),
		ExternalID:       rand.Text(),
		Customer:         customer,
		Net:              net,
	}
}

// Topup makes a top-up, which may be a failed one.
func (w *World) Topup(partner *sample.Partner, customer string, net models.Money) models.Topup {
	w.t.Helper()
	topup, err := w.Topups.Order(w.t.Context(), w.Caller(partner), Order(customer, net))
	Must(w.t, err)
	return topup
}

// Receive has a partner's live callbacks sent to a handler on loopback, in that
// format, and returns the handler's URL.
func (w *World) Receive(
	partner *sample.Partner,
	format models.CallbackFormat,
	handler http.HandlerFunc,
) string {
	w.t.Helper()
	url := w.Serve(handler) + "/hook?from=gerbang"
	w.Edit(partner, models.Form(models.Endpoint{URL: url, Format: format}.Facts()))
	return url
}

// Serve runs a handler on loopback, which Gerbang may then call, and returns its URL.
func (w *World) Serve(handler http.HandlerFunc) string {
	w.t.Helper()
	server := httptest.NewServer(handler)
	w.t.Cleanup(server.Close)
	Must(w.t, w.Allow(w.t.Context(), "127.0.0.1"))
	return server.URL
}

// AwaitMail waits for a mail to that address that says something.
func (w *World) AwaitMail(to, says string) models.CaughtMail {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Minute)
	defer cancel()
	caught, err := w.Inbox.Await(ctx, func(mail models.CaughtMail) bool {
		return mail.To == to && strings.Contains(mail.Text, says)
	})
	Must(w.t, err)
	return caught
}

// BalanceOf returns a partner's live balance.
func (w *World) BalanceOf(partner *sample.Partner) models.Money {
	w.t.Helper()
	return w.Caller(partner).Client.Balance
}

// Verify checks the books.
func (w *World) Verify() error {
	_, err := instance.VerifyLedger(w.t.Context(), w.Config, func(_, _ int64) {})
	return err
}

// VerifyAudit checks the log, and all else against it.
func (w *World) VerifyAudit(checkpoints ...string) error {
	_, err := instance.VerifyAudit(w.t.Context(), w.Config, checkpoints, func(_, _ int64) {})
	return err
}

// Connect returns a connection to the World's database, as someone with full
// access to it.
func (w *World) Connect() *pgx.Conn {
	w.t.Helper()
	conn, err := pgx.Connect(w.t.Context(), AsSuperuser(w.Config.DatabaseURL))
	Must(w.t, err)
	w.t.Cleanup(func() { _ = conn.Close(context.Background()) })
	_, err = conn.Exec(w.t.Context(), `set test.audited = yes`)
	Must(w.t, err)
	return conn
}

// SQL runs statements behind Gerbang's back.
func (w *World) SQL(statements string) {
	w.t.Helper()
	_, err := w.Connect().Exec(w.t.Context(), statements)
	Must(w.t, err)
}

// Value returns the one value that a query selects.
func Value[T any](w *World, query string) T {
	w.t.Helper()
	conn := w.Connect()
	var value T
	Must(w.t, conn.QueryRow(w.t.Context(), query).Scan(&value))
	Must(w.t, conn.Close(w.t.Context()))
	return value
}

// Refused fails the test unless err holds the refusal with that key.
func Refused(t testing.TB, err error, key string) {
	t.Helper()
	if !errors.Is(err, &models.Error{Key: key}) {
		t.Fatalf("got %v, want %s", err, key)
	}
}

// Equal fails the test unless got is want.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// Eventually waits for what a background loop will do, and fails the test if it
// never does.
func Eventually(t testing.TB, what string, happened func() bool) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for !happened() {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting until %s", what)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// ResetLink asks for a link for a forgotten password, and returns its token.
func (w *World) ResetLink(email string) keys.Secret {
	w.t.Helper()
	Must(w.t, w.Users.ForgotPassword(w.t.Context(), sample.Office, email))
	var token keys.Secret
	_, err := w.Inbox.Await(w.t.Context(), func(mail models.CaughtMail) bool {
		_, rest, _ := strings.Cut(mail.Text, "/reset-password/")
		text, _, _ := strings.Cut(rest, "\n")
		token = keys.SecretText(text)
		user, err := w.Users.ResetLink(w.t.Context(), token)
		if err != nil {
			return false
		}
		return user.Email == email
	})
	Must(w.t, err)
	return token
}
