package snapapi_test

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// An endpoint is what a provider's documentation says of one service. docs/staff/upstreams.md names the sources.
type endpoint struct {
	service string
	demands map[string]string // for each header or field, what it must match
	answer  string            // the fields of a success, beside its code
}

// mock is a provider that refuses any request which its documentation would.
type mock struct {
	t         *testing.T
	endpoints map[string]endpoint // by path

	mu      sync.Mutex
	orderID string // the X-EXTERNAL-ID of the order
	calls   []string
}

func (m *mock) handle(w http.ResponseWriter, r *http.Request) {
	m.mu.Lock()
	defer m.mu.Unlock()
	e, known := m.endpoints[r.URL.Path]
	if !known {
		m.t.Errorf("there is no %s", r.URL.Path)
		http.NotFound(w, r)
		return
	}
	body, _ := io.ReadAll(r.Body)
	var fields any
	_ = json.Unmarshal(body, &fields)
	reply := func(status int, number, rest string) {
		w.WriteHeader(status)
		fmt.Fprintf(
			w,
			`{"responseCode":"%d%s%s","responseMessage":"Mock"%s}`,
			status,
			e.service,
			number,
			rest,
		)
	}
	for name, pattern := range e.demands {
		value := r.Header.Get(name) + fieldAt(fields, name)
		if !regexp.MustCompile("^(?:" + pattern + ")$").MatchString(value) {
			m.t.Errorf("%s: %s is %q, which does not match %s", r.URL.Path, name, value, pattern)
			reply(400, "02", "")
			return
		}
	}
	m.calls = append(m.calls, e.service)
	if e.service == "38" {
		m.orderID = r.Header.Get("X-EXTERNAL-ID")
	}
	if asked := fieldAt(fields, "originalExternalId"); asked != "" && asked != m.orderID {
		reply(404, "01", "")
		return
	}
	if strings.HasPrefix(e.answer, "202") {
		reply(202, "00", e.answer[3:])
		return
	}
	reply(200, "00", e.answer)
}

func (m *mock) called() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return strings.Join(m.calls, " ")
}

func fieldAt(value any, path string) string {
	for name := range strings.SplitSeq(path, ".") {
		object, _ := value.(map[string]any)
		value = object[name]
	}
	text, _ := value.(string)
	return text
}

func with(parts ...map[string]string) map[string]string {
	all := map[string]string{}
	for _, part := range parts {
		maps.Copy(all, part)
	}
	return all
}

func TestEachPresetSendsWhatItsProviderDemands(t *testing.T) {
	type demands = map[string]string
	const jakarta = `\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+07:00`
	headers := demands{
		"X-TIMESTAMP":   jakarta,
		"X-SIGNATURE":   `.+`,
		"X-PARTNER-ID":  `.{1,36}`,
		"X-EXTERNAL-ID": `\d{1,36}`,
		"CHANNEL-ID":    `.+`,
	}
	symmetric, asymmetric := with(
		headers,
		demands{"Authorization": "Bearer t"},
	), with(
		headers,
		demands{"Authorization": ""},
	)
	order := demands{
		"partnerReferenceNo": `.{1,64}`,
		"amount.value":       `10000\.00`,
		"amount.currency":    "IDR",
		"customerNumber":     Wallet,
	}
	status := demands{"originalPartnerReferenceNo": `.{1,64}`, "serviceCode": "38"}
	token := endpoint{
		"73",
		demands{"X-CLIENT-KEY": "client", "grantType": "client_credentials"},
		`,"accessToken":"t","expiresIn":"900"`,
	}
	const (
		account = `,"customerName":"Ci**","feeAmount":{"value":"750.00","currency":"IDR"}`
		paid    = `,"latestTransactionStatus":"00"`
	)
	fundType := demands{"additionalInfo.fundType": "AGENT_TOPUP_FOR_USER_SETTLE"}
	midtrans := with(symmetric, demands{"X-PARTNER-ID": "partner"})
	gopay := demands{"additionalInfo.beneficiaryProvider": "gopay"}
	finpay := with(symmetric, order, demands{"customerNumber": "0" + Wallet[2:], "transactionDate": jakarta})
	faspay := with(asymmetric, demands{"X-PARTNER-ID": "82150", "CHANNEL-ID": "88001"})

	cases := map[string]struct {
		typed     models.Form
		endpoints map[string]endpoint
		answer    string // to the partner
		calls     string
		status    string // in the end
	}{
		"preset_dana": {
			nil,
			map[string]endpoint{
				"/v1.0/emoney/account-inquiry.htm": {"37", with(asymmetric, order, fundType), account},
				"/v1.0/emoney/topup.htm": {
					"38",
					with(
						asymmetric,
						order,
						fundType,
						demands{"feeAmount.value": `750\.00`, "feeAmount.currency": "IDR"},
					),
					"202",
				},
				"/v1.0/emoney/topup-status.htm": {"39", with(asymmetric, status), paid},
			},
			"2023800",
			"37 38 39",
			"00",
		},
		"preset_midtrans": {
			models.Form{
				"upstream_partner_id": "partner",
				"additional_info":     `{"beneficiaryProvider": "gopay"}`,
			},
			map[string]endpoint{
				"/v1.0/access-token/b2b": token,
				"/v1.0/emoney/account-inquiry": {
					"37",
					with(midtrans, order, gopay, demands{"amount.value": `1\.00`}),
					`,"customerName":"Citra"`,
				},
				"/v1.0/emoney/topup": {
					"38",
					with(
						midtrans,
						order,
						gopay,
						demands{"customerName": "Citra", "notes": `[A-Za-z0-9_ ]{1,50}`},
					),
					`,"referenceNo":"m1"`,
				},
				"/v1.0/transfer/status": {"36", with(midtrans, status), `,"latestTransactionStatus":"06"`},
			},
			"2023800",
			"73 37 38 36",
			"06",
		},
		"preset_finpay": {
			nil,
			map[string]endpoint{
				"/v1.0/access-token/b2b":       token,
				"/v1.0/emoney/account-inquiry": {"37", finpay, account},
				"/v1.0/emoney/topup": {
					"38",
					with(finpay, demands{"customerName": `Ci\*\*`, "feeAmount.value": `750\.00`}),
					`,"referenceNo":"f1"`,
				},
			},
			"2003800",
			"73 37 38",
			"00",
		},
		"preset_paydia": {
			nil,
			map[string]endpoint{
				"/snap/v1.0/access-token/b2b": token,
				"/snap/v1.0/emoney/topup": {
					"38",
					with(symmetric, order, demands{"CHANNEL-ID": `.{1,5}`}),
					`202,"referenceNo":"p1"`,
				},
				"/snap/v1.0/emoney/topup-status": {
					"39",
					with(
						symmetric,
						status,
						demands{"originalReferenceNo": "p1", "originalExternalId": `\d{1,32}`},
					),
					paid,
				},
			},
			"2023800",
			"73 38 39",
			"00",
		},
		"preset_faspay": {
			models.Form{
				"client_id":       "82150",
				"additional_info": `{"sourceAccount":"9920017573","platformCode":"gpy"}`,
			},
			map[string]endpoint{
				"/account/v1.0/emoney/topup": {"38", with(faspay, order, demands{
					"transactionDate":              jakarta,
					"additionalInfo.sourceAccount": `\d{10}`,
					"additionalInfo.platformCode":  "gpy",
				}), `,"referenceNo":"s1","additionalInfo":{"latestTransactionStatus":"03"}`},
				"/account/v1.0/emoney/topup-status": {
					"39",
					with(faspay, status),
					`,"latestTransactionStatus":"06"`,
				},
			},
			"2023800",
			"38 39",
			"06",
		},
	}
	for _, preset := range models.UpstreamPresets {
		t.Run(preset.Name, func(t *testing.T) {
			c, a := cases[preset.Name], start(t)
			a.alfa.Token = "" // which would expire
			m := &mock{t: t, endpoints: c.endpoints}
			form := models.Form(
				preset.Over(models.UpstreamSettings{URL: a.Serve(m.handle), ClientID: "client", Channel: "95221"}).
					Facts(),
			)
			if len(preset.NeedsInfo) > 0 && c.typed != nil {
				Refused(t, a.AddUpstream(t.Context(), "OVO", a.Bravo.Live, formstest.EditUpstream(form)),
					"error.preset_info")
			}
			maps.Copy(form, c.typed)
			Must(t, a.AddUpstream(t.Context(), "OVO", a.Bravo.Live, formstest.EditUpstream(form)))

			expect(t, a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)), c.answer)
			if c.answer != "2003800" {
				wait := Value[time.Time](a.World, `select due_at from transfers`).Sub(a.Clock.Now())
				Equal(t, "the wait before it is asked after", wait,
					max(time.Second, preset.Settings.StatusDelay()))
				a.until(t, "1", c.status, wait)
			}
			Equal(t, "calls", m.called(), c.calls)
			Must(t, a.Verify())
		})
	}
}

func TestMidtranssOwnNotificationIsAReasonToAskToo(t *testing.T) {
	a, s := scripted(t)
	s.play([]string{code("2023800")}, []string{status("00")})
	reference := expect(
		t,
		a.alfa.Request(snaptest.TopupPath, atOVO("1", Wallet)),
		"2023800",
	).Field("referenceNo")
	Equal(
		t,
		"HTTP status",
		a.notify(
			t,
			`{"reference_no":"m1","amount":"10000.0","status":"completed","partner_reference_no":"`+reference+`"}`,
		),
		200,
	)
	Eventually(t, "it has succeeded", func() bool { return a.statusOf("1") == "00" })
}

func TestAnUpstreamWithoutService37NamesNobody(t *testing.T) {
	a, s := scripted(t)
	s.play(nil, nil)
	Refused(
		t,
		a.EditUpstream(
			t.Context(),
			"OVO",
			formstest.EditUpstream(models.Form{"inquiry_path": "", "upstream_options": "inquire_first"}),
		),
		"error.required",
	)
	Must(t, a.EditUpstream(t.Context(), "OVO", formstest.EditUpstream(models.Form{"inquiry_path": ""})))
	Equal(t, "the name",
		expect(t, a.alfa.Request(snaptest.InquiryPath, atOVO("1", Wallet)), "2003700").Field("customerName"),
		"-")
}
