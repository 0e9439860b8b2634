package demo_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/demo/standin"
	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// send makes a call with a service's sample body.
func send(client snaptest.Client, code models.Service, sample snap.Sample) snaptest.Answer {
	service, _ := models.StandardService(code)
	sample.Amount = cmp.Or(sample.Amount, snap.SampleAmount)
	body := string(sample.Body(service))
	return client.RequestBy(service.Methods[0], snap.SamplePath(service), body).Send()
}

// runSDK runs one of the SDKs' scripts against a demo, and checks the code of each answer.
func runSDK(t *testing.T, d e2etest.Demo, name string, wants map[string]string) {
	t.Helper()
	e2etest.NeedNodePackages(t)
	script := exec.Command(
		tooltest.Path(t, "node"),
		filepath.Join(e2etest.NodeDir, name+"-forwarded.js"),
		filepath.Join(d.Dir, "demo.json"),
	)
	script.Env = []string{} // no proxy, and none of the SDKs' own settings
	script.Stderr = t.Output()
	output, err := script.Output()
	Must(t, err)
	var answers map[string]struct{ ResponseCode, ResponseMessage string }
	Must(t, json.Unmarshal(output, &answers))
	for call, want := range wants {
		answer := answers[call]
		Equal(t, name+"'s "+call+": "+answer.ResponseMessage, answer.ResponseCode, want)
	}
}

// checkLimits holds with or without --backend-url. Each run spends half of poor's day.
func checkLimits(t *testing.T, d e2etest.Demo) {
	t.Helper()
	const most = 100_000_000 * models.Rupiah
	transfer := func(client string, amount models.Money) string {
		sample := snap.Sample{Reference: snap.NewExternalID(), Amount: amount}
		return send(d.Client(client), "43", sample).Code
	}
	for _, client := range []string{"live", "other", "sandbox"} {
		Equal(t, client+"'s largest transfer", transfer(client, most), "2004300")
		Equal(t, client+"'s larger one", transfer(client, most+1), "4034302")
	}
	Equal(t, "more than poor's day", transfer("poor", 100_000*models.Rupiah+1), "4034320")
	Equal(t, "half of poor's day", transfer("poor", 50_000*models.Rupiah), "2004300")
	Equal(t, "poor's other services", send(d.Client("poor"), "42", snap.Sample{}).Code, "4034201")
}

func checkStandIn(t *testing.T, d e2etest.Demo) {
	t.Run("its history has forwarded money in each state", func(t *testing.T) {
		const query = `select string_agg(distinct status, ' ') from forwarded_transactions`
		Equal(t, "states", e2etest.ValueIn[string](d.In(t), query),
			"failed pending succeeded unknown")
	})

	t.Run("its clients have their limits", func(t *testing.T) { checkLimits(t, d.In(t)) })

	t.Run("it remembers each client's accounts and payments", func(t *testing.T) {
		live := d.In(t).Client("live").WithToken()
		other := d.In(t).Client("other").WithToken()
		bill := snap.Sample{Reference: "bill"}
		code := snap.Sample{Reference: "code"}
		paid := snap.Sample{Reference: "paid"}
		slow := snap.Sample{Reference: "slow", Beneficiary: standin.SlowAccount}
		faulty := snap.Sample{Reference: "faulty", Beneficiary: standin.FaultyAccount}
		unknown := snap.Sample{Reference: "unknown", Beneficiary: standin.UnknownAccount}
		for i, step := range []struct {
			client       snaptest.Client
			service      models.Service
			sample       snap.Sample
			code, status string
		}{
			{live, "27", bill, "2002700", ""},
			{other, "30", bill, "4043012", ""},
			{live, "33", snap.Sample{Reference: "bill", Amount: 1}, "4043313", ""},
			{live, "33", bill, "2003300", ""},
			{live, "25", bill, "4042514", ""},
			{live, "31", bill, "2003100", ""},
			{live, "47", code, "2004700", ""},
			{live, "51", code, "2005100", "01"},
			{live, "77", code, "2007700", "05"},
			{live, "50", paid, "2005000", ""},
			{live, "77", paid, "4047700", ""},
			{live, "78", paid, "2007800", ""},
			{live, "51", paid, "2005100", "04"},
			{live, "43", slow, "2024300", ""},
			{other, "36", slow, "4043601", ""},
			{live, "36", slow, "2003600", "00"},
			{live, "43", snap.Sample{Reference: "slow"}, "4044318", ""},
			{live, "43", faulty, "5004301", ""},
			{live, "43", faulty, "2004300", ""},
			{live, "43", unknown, "4044311", ""},
		} {
			answer := send(step.client, step.service, step.sample)
			what := fmt.Sprintf("step %d, service %s", i, step.service)
			Equal(t, what, answer.Code, step.code)
			Equal(t, what+", status", answer.Field("latestTransactionStatus"), step.status)
		}
	})

	t.Run("it refuses a call that has not come through the gateway", func(t *testing.T) {
		client := d.In(t).Client("live")
		client.URL = e2etest.ValueIn[string](d.In(t), `select settings->>'url' from backends`)
		Equal(t, "code", send(client, "43", snap.Sample{Reference: "direct"}).Code, "4010000")
	})

	t.Run("the SDKs use it", func(t *testing.T) {
		runSDK(t, d, "midtrans", map[string]string{
			"createAccount": "2002700",
			"queryAccount":  "2002600",
			"cancelAccount": "2003100",
			"queryAgain":    "4042612",
			"makeCode":      "2004700",
			"queryCode":     "2005100",
			"debit":         "4035401",
		})
		runSDK(t, d, "dana", map[string]string{"inquiry": "2004200", "transfer": "2004300"})
	})
}

// ownBackend is what --backend-url names. A verifier must be told the demo's address, so
// it starts after the demo, and this passes calls on to it.
type ownBackend struct {
	url      string
	calls    atomic.Int32
	last     atomic.Pointer[http.Request]
	verifier atomic.Pointer[httputil.ReverseProxy]
}

func startOwnBackend(t *testing.T) *ownBackend {
	b := new(ownBackend)
	server := httptest.NewServer(b)
	t.Cleanup(server.Close)
	b.url = strings.Replace(server.URL, "127.0.0.1", "localhost", 1) + "/core"
	return b
}

func (b *ownBackend) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.calls.Add(1)
	b.last.Store(r)
	if verifier := b.verifier.Load(); verifier != nil {
		verifier.ServeHTTP(w, r)
		return
	}
	route, _ := models.DefaultCatalogue.Match(r.URL.Path)
	fmt.Fprintf(w, `{"responseCode":"200%s00"}`, route.Code)
}

func checkOwnBackend(t *testing.T, d e2etest.Demo, backend *ownBackend) {
	Equal(t, "calls before the first of ours", backend.calls.Load(), 0)

	t.Run("it gets every service that is not built in", func(t *testing.T) {
		client := d.In(t).Client("sandbox").WithToken()
		for _, service := range models.StandardServices {
			if service.Routable() && !service.CanBeBuiltIn() {
				answer := send(client, service.Code, snap.Sample{Reference: "every"})
				Equal(t, "code", answer.Code, snap.Successful.Code(service.Code))
			}
		}
		const query = `select settings->>'timeout_seconds' from backends where code = 'CORE'`
		Equal(t, "seconds", e2etest.ValueIn[string](d.In(t), query), "2")
	})

	t.Run("its clients have their limits", func(t *testing.T) { checkLimits(t, d.In(t)) })

	t.Run("gerbang call sends it any service", func(t *testing.T) { checkCall(t, d, backend) })

	for _, language := range verifiers {
		t.Run("the SDKs reach the verifier in "+language.program, func(t *testing.T) {
			address, err := url.Parse(language.start(t, d.BaseURL))
			Must(t, err)
			backend.verifier.Store(httputil.NewSingleHostReverseProxy(address))
			defer backend.verifier.Store(nil)
			runSDK(t, d, "midtrans", map[string]string{
				"createAccount": "2002700",
				"queryAccount":  "2002600",
				"cancelAccount": "2003100",
				"makeCode":      "2004700",
				"debit":         "2005400",
			})
			runSDK(t, d, "dana", map[string]string{"transfer": "2004300", "debit": "2005400"})
		})
	}
}

func checkCall(t *testing.T, d e2etest.Demo, backend *ownBackend) {
	t.Helper()
	live := d.Clients["live"]
	call := func(input string, args ...string) string {
		command := exec.Command("gerbang", append([]string{"call"}, args...)...)
		command.Env = append(
			command.Environ(),
			"GERBANG_URL="+d.BaseURL,
			"GERBANG_CLIENT_ID="+live.ClientID,
			"GERBANG_CLIENT_SECRET="+live.ClientSecret,
			"GERBANG_PRIVATE_KEY="+live.PrivateKeyFile,
		)
		command.Stdin = strings.NewReader(input)
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %v: %s", args, err, output)
		}
		return string(output)
	}
	transfer := call("", "43", "--sample", "--amount", "75.000")
	Equal(t, "the sample has the amount", strings.Contains(transfer, `"75000.00"`), true)

	for arrives, args := range map[string][]string{
		"POST /core/v1.0/emoney/transfer-bank":    {"43", "--body", "-", "--prefix", "openapi/"},
		"DELETE /core/v1.0/transfer-va/delete-va": {"31", "--asymmetric"},
		"GET /core/v1.0/transfer-va/report?q=a%20b": {
			"35", "--method", "get", "--query", "q=a b",
		},
		"GET /core/v1.0/registration-card-inquiry/C-7": {
			"3", "--path", "/v2/registration-card-inquiry/C-7",
		},
	} {
		call(transfer, append(args, "--customer-token", "theirs")...)
		got := backend.last.Load()
		Equal(t, "what arrives", got.Method+" "+got.RequestURI, arrives)
		Equal(t, "the customer's token", got.Header.Get("Authorization-Customer"), "Bearer theirs")
	}
}
