package sms_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestEachKindOfGatewayGetsTheTextAndTheSecretAsTheyAre(t *testing.T) {
	w, ctx := New(t), t.Context()
	const text, secret = "a&b=c \"d\\\" {secret} +é\n#", `user:p&ss"+{to}`
	type request struct{ Method, To, Text, Key string }
	received := make(chan request, 1)
	url := w.Serve(func(answer http.ResponseWriter, r *http.Request) {
		sent := request{
			Method: r.Method,
			To:     r.FormValue("to"),
			Text:   r.FormValue("text"),
			Key:    r.FormValue("key"),
		}
		if r.Header.Get("Content-Type") == "application/json" &&
			json.NewDecoder(r.Body).Decode(&sent) != nil {
			answer.WriteHeader(http.StatusBadRequest)
		}
		if user, password, basic := r.BasicAuth(); basic {
			sent.Key = user + ":" + password
		}
		received <- sent
	})
	Refused(t, w.SMS.Send(ctx, models.SMS{To: Wallet, Text: text}), "error.no_sms_gateway")
	for want, form := range map[request]models.Form{
		{Method: "POST", To: Wallet}: {
			"sms_format": "sms_json",
			"sms_url":    url,
			"sms_body":   `{"to": "{to}", "text": "{text}", "key": "{secret}"}`,
		},
		{Method: "POST", To: "+" + Wallet}: {
			"sms_format":  "sms_form",
			"sms_url":     url,
			"sms_body":    "to={to_plus}&text={text}",
			"sms_headers": "Authorization: Basic {secret_base64}",
		},
		{Method: "GET", To: "0" + Wallet[2:]}: {
			"sms_format": "sms_query",
			"sms_url":    url + "/send?to={to_local}&text={text}&key={secret}",
		},
	} {
		change, err := w.Approvals.ProposeSMSGateway(
			ctx,
			w.As(models.Admin),
			forms.SMSGateway(form),
			keys.SecretText(secret),
		)
		Must(t, w.Approve(ctx, change, err))
		Must(t, w.SMS.Send(ctx, models.SMS{To: Wallet, Text: text}))
		got := <-received
		format := form["sms_format"]
		Equal(t, format+": method", got.Method, want.Method)
		Equal(t, format+": number", got.To, want.To)
		Equal(t, format+": text", got.Text, text)
		Equal(t, format+": secret", got.Key, secret)
	}
	Equal(t, "secrets kept", Value[int](w, `select count(*) from secrets where name like 'sms_gateway/%'`), 1)
	Equal(
		t,
		"the secret in the open",
		Value[int](
			w,
			`select count(*) from (select c::text from changes c union all select e::text from audit_events e) rows (text) where text like '%p&ss%'`,
		),
		0,
	)
	Must(t, w.VerifyAudit())
}

func TestAGatewayThatCouldNotWorkIsRefusedWhenItIsTyped(t *testing.T) {
	w := New(t)
	for key, edits := range map[string]models.Form{
		"error.sms_json":            {"sms_body": `{"to": {to}, "text": {text}}`},
		"error.sms_form":            {"sms_format": "sms_form"},
		"error.sms_placeholder":     {"sms_headers": "Authorization: {token}"},
		"error.sms_header":          {"sms_headers": "Bearer abc"},
		"error.sms_incomplete":      {"sms_body": `{"to": "{to}"}`},
		"error.required":            {"sms_headers": "Authorization: {secret}"},
		"error.url":                 {"sms_url": "https://{to}.sms.example"},
		egress.ErrAddressBarred.Key: {"sms_url": "https://127.0.0.1/send"},
	} {
		form := models.Form{
			"sms_format": "sms_json",
			"sms_url":    "https://sms.example",
			"sms_body":   `{"to": "{to}", "text": "{text}"}`,
		}
		maps.Copy(form, edits)
		_, err := w.Approvals.ProposeSMSGateway(t.Context(), w.As(models.Admin), forms.SMSGateway(form), keys.Secret{})
		Refused(t, err, key)
	}
}

func TestARefusalInsideA200IsRecordedAndACodeIsTriedAgain(t *testing.T) {
	l, ctx := New(t).OfferLinking(), t.Context()
	var calls atomic.Int32
	url := l.Serve(func(answer http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprint(answer, "queued=", calls.Add(1) > 2)
	})
	form := models.Form{
		"sms_format":  "sms_query",
		"sms_url":     url + "?to={to}&text={text}",
		"sms_success": "queued=true",
	}
	change, err := l.Approvals.ProposeSMSGateway(ctx, l.As(models.Admin), forms.SMSGateway(form), keys.Secret{})
	Must(t, l.Approve(ctx, change, err))
	Refused(t, l.SMS.SendTest(ctx, l.As(models.Admin), "0812 3456 7890"), "trouble.sms_declined")

	visitor, err := l.Consumer(ctx, l.Alfa, "TOPUP")
	Must(t, err)
	_, err = l.Consents.Begin(ctx, visitor, Wallet)
	Must(t, err)
	Eventually(t, "the code is sent again", func() bool {
		return Value[string](
			l.World,
			`select string_agg(concat(recipient, trouble), ' ' order by id) from sms_attempts`,
		) == "•••890trouble.sms_declined •••000trouble.sms_declined •••000"
	})
}
