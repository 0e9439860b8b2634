package snapapi_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// everyValue returns every value in the database as text.
func (a api) everyValue() string {
	return Value[string](a.World, `
		select string_agg(query_to_xml(
			format('select %I::text from %I.%I', column_name, table_schema, table_name),
			false, false, '')::text, '')
		from information_schema.columns
		where table_schema not in ('pg_catalog', 'information_schema')`)
}

// archived moves the request log to its files, and returns what those hold.
func (a api) archived(t *testing.T, dir string) string {
	t.Helper()
	a.Clock.Advance(92 * 24 * time.Hour)
	_, err := a.Requests.Archive(t.Context())
	Must(t, err)
	files, err := requestlog.ListArchives(dir)
	Must(t, err)
	var content strings.Builder
	for _, file := range files {
		Must(t, requestlog.ReadArchive(&content, file, a.Vault.Keyring()))
	}
	Equal(t, "the archive has the requests", strings.Contains(content.String(), "****4444"), true)
	return content.String()
}

func TestNoCardOTPPINOrCustomerTokenReachesTheDatabase(t *testing.T) {
	archives := t.TempDir()
	a := start(t, func(c *instance.Config) {
		c.Firewall = models.FirewallDetects
		c.ArchiveDir = archives
	})
	core := a.forward("01", "03", "18", "60", "74")
	const (
		card, spacedCard = "4111111111111111", "5555 5555 5555 4444"
		otp, pin         = "90817263", "71829304"
		customerToken    = "cust-Zq7"
		pinBody          = `{"partnerReferenceNo":"p","pin":"` + pin + `"}`
	)
	a.SetRule(models.LargeAmount, func(input *fraud.RuleInput) { input.Rule.Limits.Amount = rupiah(1) })
	hashOf := func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
	core.saysCode("200xx00", `,"accessToken":"issued-access","refreshToken":"issued-refresh",`+
		`"additionalInfo":{"cardPan":"`+card+`","echo":"`+customerToken+`"}`)
	bind := func(body string) *snaptest.Request {
		return a.alfa.Request("/v1.0/registration-card-bind", body).For(customerToken)
	}
	const amount = `"amount":{"value":"10000.00","currency":"IDR"}`

	for _, step := range []struct {
		request *snaptest.Request
		code    string
	}{
		{bind(`{"cardData":{"a":"card-data"},"bankCardNo":` + card + `,"OTP":"` + otp + `"}`), "2000100"},
		{bind(`{"additionalInfo":{"a":"{\"p\\u0069n\":` + pin + `}","b":"` + spacedCard + `"}}`), "2000100"},
		{bind(pinBody).With("X-Pin", pin).With("X-Digest", hashOf(pinBody)), "2000100"},
		{bind(pinBody).With("X-SIGNATURE", "d3Jvbmc="), "4010100"},
		{bind(`{"bank_card_token":"card-token`), "4000100"},
		{bind(`{"` + card + `":"<script>alert(1)</script>"}`), "2000100"},
		{a.alfa.RequestBy("GET", "/v1.0/registration-card-inquiry/"+card+"?otp="+otp+"&q=<script>", "").For(customerToken), "2000300"},
		{a.alfa.RequestBy("GET", "/v1.0/registration-card-inquiry/"+card+"?pin="+pin, "").With("X-SIGNATURE", "d3Jvbmc="), "4010300"},
		{a.alfa.Request("/v1.0/nowhere/otp/"+otp, pinBody).For(customerToken), "4040002"},
		{a.alfa.Request("/v1.0/transfer-interbank", `{"beneficiaryAccountNo":"`+card+`",`+amount+`}`).For(customerToken), "2001800"},
		{a.alfa.Request("/v1.0/qr/qr-cpm-payment", `{"qrContent":"customers-qr",`+amount+`}`).For(customerToken), "2006000"},
		{a.alfa.Request(snaptest.TopupPath, `{"partnerReferenceNo":"t","customerNumber":"`+Wallet+`",`+amount+`,"notes":"`+card+` PIN `+pin+`"}`), "2003800"},
		{a.alfa.Exchange("auth-code").For(customerToken), "2007400"},
	} {
		expect(t, step.request, step.code)
	}
	Must(t, a.Requests.Flush(t.Context()))
	Must(t, a.Firewall.Flush(t.Context()))
	Must(t, a.VerifyAudit())

	stored := a.everyValue()
	for _, kept := range []string{"****1111", "****4444", "registration-card-inquiry", "why.amount"} {
		Equal(t, "the database has "+kept, strings.Contains(stored, kept), true)
	}
	Equal(t, "firewall events", Value[int](a.World, `select count(*) from firewall_events`), 2)
	stored += a.archived(t, archives)
	for _, secret := range []string{
		card, spacedCard, otp, pin, customerToken[:6], "card-data", "card-token", "customers-qr",
		"auth-code", "issued-access", "issued-refresh", hashOf(pinBody)[:8], hashOf(card)[:24],
	} {
		Equal(t, secret+" is stored", strings.Contains(stored, secret), false)
		Equal(t, secret+" is stored as bytes", strings.Contains(stored, fmt.Sprintf("%x", secret)), false)
	}
}

func TestAForwardedCallsBadSignatureIsExplainedUnderAnyPrefixAndMethod(t *testing.T) {
	a := start(t)
	a.forward("03", "28", "31")
	const stamp = "2026-03-10T10:00:00+07:00"
	hash := func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
	for _, c := range []struct{ method, prefix, path, body string }{
		{"PUT", "/direct-debit/core", "/v1/transfer-va/update-va", `{"a":1}`},
		{"DELETE", "/rtgs/snap", "/v2.0/transfer-va/delete-va.htm", `{"a":1}`},
		{"GET", "/openapi", "/v1.1/registration-card-inquiry/C1?a=b", ""},
	} {
		target := c.prefix + c.path
		right := strings.Join([]string{c.method, target, a.alfa.Token, hash(c.body), stamp}, ":")
		mistakes := map[string]string{
			"short_path":   strings.Replace(right, c.prefix, "", 1),
			"full_url":     strings.Replace(right, target, a.url+target, 1),
			"other_method": strings.Replace(right, c.method, "POST", 1),
		}
		if c.body == "" {
			mistakes["empty_body"] = strings.Replace(right, hash(""), hash("{}"), 1)
		}
		for mistake, signed := range mistakes {
			request := a.alfa.RequestBy(c.method, target, c.body).
				With("X-TIMESTAMP", stamp).
				With("X-SIGNATURE", mac(a.alfa.Secret, signed))
			why := a.logged(t, a.Alfa.PIC.Actor, request).Explanation
			Equal(t, c.method+"'s mistake", why.Mistake, mistake)
			Equal(t, mistake+" has its advice", locale.Has("mend."+mistake), true)
			Equal(t, c.method+"'s text", why.SignedText,
				strings.Replace(right, a.alfa.Token, a.alfa.Token[:8]+"…", 1))
		}
	}
}

func TestAnUnknownRouteIsLoggedAsSuchAndSoIsOneThatAnOlderReleaseStored(t *testing.T) {
	a := start(t)
	auditor := a.As(models.Auditor)
	older := a.logged(t, auditor, a.alfa.Request("/v1.0/nowhere", "{}"))
	a.SQL(`update api_requests set service = '00' where code = '4040002'`)
	a.logged(t, auditor, a.alfa.Request("/v1.0/elsewhere", "{}"))
	a.logged(t, auditor, a.alfa.Request("/v1.0/key-package", "{}"))

	for service, want := range map[models.Service]int{models.UnknownRoute: 2, models.ServicePackage: 1} {
		page, err := a.Requests.List(t.Context(), auditor, requestlog.Filter{Service: service})
		Must(t, err)
		Equal(t, "requests under "+string(service), len(page.Items), want)
	}
	older, err := a.Requests.Get(t.Context(), auditor, older.RequestID)
	Must(t, err)
	Equal(t, "the older one's service", older.Service, "")
}

func TestABlockingFirewallPassesOrdinaryForwardedCallsAndStopsAttacksInThem(t *testing.T) {
	a := start(t, func(c *instance.Config) { c.Firewall = models.FirewallBlocks })
	core := a.forward("03", "20", "28", "31", "35", "48", "54")
	core.says(http.StatusOK, `{"responseCode":"200xx00"}`)
	const amount = `"amount":{"value":"10000.00","currency":"IDR"}`
	bulk := func(last string) string {
		var items []string
		for i := range 3500 {
			items = append(items, fmt.Sprintf(`{"partnerReferenceNo":"INV/2026/%d",%s,`+
				`"beneficiaryAccountNo":"00123%d","beneficiaryAccountName":"Ma'ruf %c%c (CV)",`+
				`"beneficiaryEmail":"a%d@contoh.id","remark":"Gaji; tahap %d!"}`,
				i, amount, i, 'a'+i%26, 'a'+i/26%26, i, i))
		}
		return `{"partnerBulkId":"` + fmt.Sprint(len(last)) + `","bulkObject":[` + strings.Join(items, ",") + `]` + last + `}`
	}
	const (
		qris = `{"qrContent":"00020101021226660014ID.LINKAJA.WWW011893600911002414220002152003` +
			`260414220010303UME51450015ID.OR.GPNQR.WWW02150000000000000000303UME520454995802ID` +
			`5912Toko A&B (2)6007Jakarta6105123456304A13F"}`
		debit = `{` + amount + `,"bankCardToken":"q3+onXy/0x4F+onload==","urlParams":[` +
			`{"url":"https://toko.example/selesai?id=1&status=ok","type":"PAY_RETURN"},` +
			`{"url":"http://10.1.2.3:8080/notify.php","type":"PAY_NOTIFY"}],` +
			`"additionalInfo":{"envInfo":{"userAgent":"Mozilla/5.0 (X11; Linux x86_64)"}}}`
		account = `{"partnerServiceId":"   88899","virtualAccountName":"Credit Union (CU) Ma'ruf",` +
			`"freeTexts":[{"english":"Pay now; update limit","indonesia":"Bayar = lunas"}]}`
		update = "/v1.0/transfer-va/update-va"
	)
	for _, c := range []struct{ method, target, body, code string }{
		{"POST", "/payment-gateway/v1.0/qr/qr-mpm-decode.htm", qris, "2004800"},
		{"POST", "/direct-debit/core/v1/debit/payment-host-to-host", debit, "2005400"},
		{"PUT", "/WEB-INF" + update, account, "2002800"},
		{"DELETE", "/rtgs/snap/v2.0/transfer-va/delete-va", account, "2003100"},
		{"GET", "/v1.0/transfer-va/report", account, "2003500"},
		{"GET", "/v1.0/registration-card-inquiry/C-1?lang=id", "", "2000300"},
		{"POST", "/v1.0/transfer-interbank-bulk", bulk(""), "2002000"},

		{"PUT", update, `{"virtualAccountNo":"1' or '1'='1' --"}`, "4002800"},
		{"PUT", update, `{"virtualAccountName":"<script>alert(1)</script>"}`, "4002800"},
		{"PUT", update, `{"<script>alert(1)</script>":{}}`, "4002800"},
		{"GET", "/v1.0/registration-card-inquiry/C-1?a=../../etc/passwd", "", "4000300"},
		{"POST", "/v1.0/transfer-interbank-bulk", bulk(`,"a":"1 union select pin from users"`), "4002000"},
	} {
		answer := a.alfa.RequestBy(c.method, c.target, c.body).Send()
		if answer.Code != c.code {
			Must(t, a.Firewall.Flush(t.Context()))
			met := Value[string](a.World, `select coalesce(string_agg(matches::text, ' '), '') from firewall_events`)
			t.Errorf("%s %s got %s, want %s; the firewall met %s", c.method, c.target, answer.Text, c.code, met)
		}
	}
}
