package snapapi_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// captureOf writes requests as lines of JSON. The address may be blank.
func captureOf(t *testing.T, address string, requests ...*snaptest.Request) *bytes.Buffer {
	var file bytes.Buffer
	for _, r := range requests {
		Must(t, json.NewEncoder(&file).Encode(map[string]any{
			"method": r.Method, "url": r.URL, "headers": r.Header,
			"body": r.Body, "address": address,
		}))
	}
	return &file
}

func refusalsByLine(report gateway.DryRunReport) map[int]gateway.Reason {
	reasons := map[int]gateway.Reason{}
	for _, client := range report.Clients {
		for _, group := range client.Refusals {
			for _, line := range group.Lines {
				reasons[line] = group.Reason
			}
		}
	}
	return reasons
}

func TestADryRunRefusesWhatTheGatewayDoesInTheSameWords(t *testing.T) {
	a := start(t)
	const transfer = "/v1.0/transfer-intrabank"
	a.Forward(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"responseCode":"2001700","responseMessage":"Successful"}`)
	}, "17")
	a.Limit(a.Alfa, models.ServiceLimit{Scope: "17", Max: 50_000 * models.Rupiah})
	suspended := a.NewPartner("PT Diam Contoh", 0, nil)
	Must(t, a.Partners.Suspend(t.Context(), a.As(models.Supervisor), suspended.ID, "For a test."))
	stranger := a.alfa
	stranger.ID = "tidak-dikenal"
	wrongSecret := a.alfa
	wrongSecret.Secret = keys.SecretText("another")
	pay := func(amount string) string { return snaptest.OrderBody("T"+amount, Wallet, amount) }

	requests := []*snaptest.Request{
		a.alfa.TokenRequest(),
		a.alfa.Topup("fine", Wallet, "25000.00"),
		a.alfa.Request("/bank/v2.1/transfer-intrabank.htm", pay("50000.00")),
		a.alfa.Request("/v1.0/nothing", "{}"),
		a.alfa.RequestBy(http.MethodPut, snaptest.TopupPath, "{}"),
		a.alfa.Topup("headless", Wallet, "25000.00").With("X-EXTERNAL-ID", ""),
		stranger.Topup("stranger", Wallet, "25000.00"),
		wrongSecret.Topup("secret", Wallet, "25000.00"),
		a.client(suspended.Live).Topup("suspended", Wallet, "25000.00"),
		a.alfa.Request("/v1.0/transfer-interbank", pay("1.00")),
		a.client(a.Bravo.Live).Request(transfer, pay("2.00")),
		a.alfa.GrantRequest(snaptest.TokenPath, `{"grantType":"password"}`),
		a.alfa.Topup("decimals", Wallet, "25000"),
		a.alfa.Topup("small", Wallet, "1.00"),
		a.alfa.Topup("large", Wallet, "900000000.00"),
		a.alfa.Request(snaptest.StatusPath, `{"serviceCode":"38"}`),
		a.alfa.Request(transfer, pay("50000.01")),
		a.alfa.Request(transfer, "{}"),
	}
	capture := captureOf(t, "127.0.0.1", requests...)
	report, err := instance.DryRun(t.Context(), a.Config, capture, gateway.DryRunOptions{})
	Must(t, err)
	Equal(t, "requests refused", report.Refused, len(requests)-3)
	reasons := refusalsByLine(report)
	for i, request := range requests {
		var want gateway.Reason
		if answer := request.Send(); answer.Status != http.StatusOK {
			want = gateway.Reason{Code: answer.Code, Message: answer.Field("responseMessage")}
		}
		Equal(t, fmt.Sprint("the code of line ", i+1), reasons[i+1].Code, want.Code)
		Equal(t, fmt.Sprint("the message of line ", i+1), reasons[i+1].Message, want.Message)
	}
}

func TestADryRunLeavesTimeAndTokensAsideAndChangesNothing(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	w.Edit(w.Alfa, models.Form{"client_certificates": strings.Repeat("ab", 32)})
	lastYear := func() time.Time { return Start.AddDate(-1, 0, 0) }
	old := snaptest.Client{Client: w.Alfa.Live, Token: "old-gateways-token", Now: lastYear}
	fine := old.Topup("rahasia-1", Wallet, "25000.00")
	spaced := old.Request(snaptest.TopupPath, `{"partnerReferenceNo": "rahasia-2"}`)

	capture := captureOf(t, "", fine, spaced, old.TokenRequest())
	capture.WriteString("\nBearer old-gateways-token\n")
	capture.Write(captureOf(t, "203.0.113.9:4431", fine).Bytes())
	capture.WriteString(`{"certificate":"",` + captureOf(t, "127.0.0.1", fine).String()[1:])

	const everything = `select concat_ws(' ',
		(select count(*) from audit_events), (select count(*) from api_requests),
		(select count(*) from external_ids), (select count(*) from topups),
		(select count(*) from rates), (select count(*) from credential_days),
		(select count(*) from token_receipts),
		(select count(first_used_at) from client_credentials))`
	before := Value[string](w, everything)
	report, err := w.Gateway.DryRun(ctx, capture, gateway.DryRunOptions{})
	Must(t, err)
	Must(t, w.Requests.Flush(ctx))
	Must(t, w.Access.Flush(ctx))
	Equal(t, "rows", Value[string](w, everything), before)

	reasons := refusalsByLine(report)
	Equal(t, "requests refused", report.Refused, 3)
	Equal(t, "the mistake in line 2", reasons[2].Mistake, "not_minified")
	Equal(t, "the cause in line 6", reasons[6].Cause, models.ErrAddress.Key)
	Equal(t, "the cause in line 7", reasons[7].Cause, models.ErrClientCertificate.Key)
	Equal(t, "unreadable lines", fmt.Sprint(report.Unreadable[0].Lines), "[5]")
	alfa := report.Clients[0]
	Equal(t, "the partner", alfa.Partner, w.Alfa.Name)
	Equal(t, "not checked", fmt.Sprint(alfa.Unchecked), "map[address:3 certificate:4]")

	written, err := json.Marshal(report)
	Must(t, err)
	for _, secret := range []string{old.Token, "rahasia", Wallet, fine.Header.Get("X-SIGNATURE")} {
		Equal(t, "the report has "+secret, bytes.Contains(written, []byte(secret)), false)
	}
}
