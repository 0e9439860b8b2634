package console_test

import (
	"net/http"
	"net/netip"
	"regexp"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func TestAServiceAccountFromItsFormToItsNotificationsPage(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	admin, supervisor := s.visitAs(models.Admin), s.visitAs(models.Supervisor)
	form := models.Form{
		"account_name":      "Core Banking",
		"account_addresses": "the office",
		"account_last_day":  "2040-01-01",
		"notify_services":   "virtual_account,52",
		"notify_modes":      "live",
		"reason":            "Payments to virtual accounts.",
	}
	admin.post(paths.NewServiceAccount, form).
		expect(t, http.StatusUnprocessableEntity, "the office", "Choose a day from today")
	form["account_addresses"] = "127.0.0.1"
	form["account_last_day"] = "31/12/2026"
	change := admin.post(paths.NewServiceAccount, form).location()
	proposed := supervisor.get(change).expect(t, http.StatusOK, "core-banking", "127.0.0.1", "(52)")
	supervisor.post(change+"/approve", models.Form{"digest": proposed.input("digest")})

	account := paths.ServiceAccount(1)
	supervisor.get(account).expect(t, http.StatusOK, "has no token until its owner")
	admin.get(account).expect(t, http.StatusOK, "Show the token, once")
	shown := admin.post(account+"/token", nil).expect(t, http.StatusOK, "/api/v1/notifications")
	Equal(t, "Cache-Control", shown.header.Get("Cache-Control"), "no-store")
	token := regexp.MustCompile(`gsa_\w+`).FindString(shown.text)
	admin.post(account+"/token", nil).expect(t, http.StatusConflict, "shown already").lacks(t, token)
	supervisor.get(paths.Reports).expect(t, http.StatusOK, "core-banking")

	s.Forward(http.NotFound, "54")
	url := s.Serve(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(`{}`)) })
	s.Edit(s.Alfa, models.Form{"notification_urls": "virtual_account " + url + "/va"})
	origin := models.Origin{Address: netip.MustParseAddr("127.0.0.1")}
	caller, err := s.ServiceAccounts.Authenticate(ctx, origin, keys.SecretText(token))
	Must(t, err)
	receipt, err := s.Callbacks.Notify(ctx, caller, callbacks.NotificationInput{
		IdempotencyKey: "payment-1",
		ClientID:       s.Alfa.Live.ID,
		Service:        "25",
		Body:           []byte(`{"trxId":"INV-7","otp":"739184"}`),
		Wait:           true,
	})
	Must(t, err)

	pic := s.visit(s.Alfa.PIC)
	pic.get(paths.Connection(s.Alfa.ID)).expect(t, http.StatusOK, url+"/va", "INV-7")
	pic.get(paths.Callbacks+"?kind=topup_callbacks").expect(t, http.StatusOK).lacks(t, "INV-7")
	event := paths.Callback(receipt.Event.ID)
	pic.get(event).expect(t, http.StatusOK, "never sent again").lacks(t, "739184", "core-banking", "/resend")
	supervisor.get(event).expect(t, http.StatusOK, "core-banking", "payment-1")

	supervisor.get(account+"/revoke").expect(t, http.StatusOK, "from 127.0.0.1")
	supervisor.post(account+"/revoke", models.Form{"reason": "Leaked."})
	admin.get(paths.ServiceAccounts).expect(t, http.StatusOK, "Revoked")
}
