package models_test

import (
	"encoding/json"
	"net/url"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
)

func TestRedactHidesSecretsHoweverTheyAreSent(t *testing.T) {
	// In want, ¤ stands for models.Redacted.
	for sent, want := range map[string]string{
		`{"otp":"123456","otpTrxCode":"54"}`:       `{"otp":"¤","otpTrxCode":"54"}`,
		`{"a":{"b":[{"NEW_PIN" : 123456}]}}`:       `{"a":{"b":[{"NEW_PIN" : "¤"}]}}`,
		`{"CVV2":123,"expiryDate":"1229"}`:         `{"CVV2":"¤","expiryDate":"¤"}`,
		`{"cardData":{"a":"}\"","b":[1]},"c":1}`:   `{"cardData":"¤","c":1}`,
		`{"p\u0069\u006E":"12\"34","a":1}`:         `{"p\u0069\u006E":"¤","a":1}`,
		`{"pin":"12\u002234"}`:                     `{"pin":"¤"}`,
		`"{\"pin\":\"1\\\"2\",\"cvv\":123}"`:       `"{\"pin\":\"¤\",\"cvv\":\"¤\"}"`,
		`"{\u0022pin\u0022:\u00221234\u0022}"`:     `"{\u0022pin\u0022:\u0022¤\u0022}"`,
		`{"refreshToken":"abc`:                     `{"refreshToken":"¤`,
		`{"cardData":{"a":"1`:                      `{"cardData":"¤"`,
		`{"otp":"123,"pin":"456"}`:                 `{"otp":"¤"pin":"¤"}`,
		`OTP 123456 is wrong`:                      `OTP ¤ is wrong`,
		`Authorization-Customer: Bearer abc`:       `Authorization-Customer: Bearer ¤`,
		`{"pin" "1234"}`:                           `{"pin" "¤"}`,
		`{'pin': '1234', otp: 5678}`:               `{'pin': '¤', otp: ¤}`,
		`{"key":"OTP","value":"123456"}`:           `{"key":"OTP","value":"¤"}`,
		`{"userResources":[{"value":"abc"}]}`:      `{"userResources":"¤"}`,
		`{"qrContent":"hQVDUFYwMWE="}`:             `{"qrContent":"¤"}`,
		`{"url":"https://a.id/?authCode=x&s=1"}`:   `{"url":"https://a.id/?authCode=¤&s=1"}`,
		`/a?access_token=a%26b,c&user[pin]=1&b=2`:  `/a?access_token=¤&user[pin]=¤&b=2`,
		`d=%7B%22pin%22%3A%221234%22%7D`:           `d=%7B%22pin%22%3A%22¤%22%7D`,
		`/v1.0/otp/123456/verify`:                  `/v1.0/otp/¤/verify`,
		`<pin>1234</pin><a>1</a>`:                  `<pin>¤</pin><a>1</a>`,
		`/card-inquiry/4111111111111111?a=1`:       `/card-inquiry/****1111?a=1`,
		`kartu 5555 5555 5555 4444 12 29`:          `kartu ****4444 12 29`,
		`no 12 3782-822463-10005.`:                 `no 12 ****0005.`,
		`a=4111+1111%201111+1111`:                  `a=****1111`,
		`{"notes":"kartu\n\u0034111111111111111"}`: `{"notes":"kartu\n****1111"}`,
	} {
		want = strings.ReplaceAll(want, "¤", models.Redacted)
		if got := models.Redact(sent); got != want {
			t.Errorf("%s became %s, want %s", sent, got, want)
		}
	}
}

func TestRedactKeepsWhatIsNoSecret(t *testing.T) {
	for _, sent := range []string{
		`{"customerNumber":"6281234567890","phoneNo":"+62 812-3456-7890"}`,
		`{"partnerReferenceNo":"2026081708080806","id":"1766978961000"}`,
		`{"externalId":"41807553358950093184162180797837","failsLuhn":"4111111111111112"}`,
		`{"virtualAccountNo":"   888994111111111111111","latitude":-6.4111111111111111}`,
		`{"tokenType":"Bearer","shipping":"JNE","nama_depan":"Citra","expiryTime":"soon"}`,
		`{"otp":"","pin":null,"sendOtp":true,"type":"otp","amount":{"value":"1.00"}}`,
		`{"url":"https://a.id/?token=","responseMessage":"Invalid Token (B2B)"}`,
		`{"qrContent":"00020101021226570011ID.DANA.WWW4111111111111111UMI6304ABCD"}`,
		`/otp/v1.0/access-token/b2b2c`,
	} {
		if got := models.Redact(sent); got != sent {
			t.Errorf("%s became %s", sent, got)
		}
	}
}

func TestNoEncodingOrCutLetsASecretThroughRedact(t *testing.T) {
	const mark = "ZQZ"
	encode := func(value any) string {
		encoded, _ := json.Marshal(value) // strings and maps always can be
		return string(encoded)
	}
	rapid.Check(t, func(t *rapid.T) {
		noise := rapid.StringMatching(`[a-c1 "'\\{}\[\],:&<%é]{0,6}`)
		var secret any = mark + noise.Draw(t, "secret") + mark
		if rapid.Bool().Draw(t, "is an object") {
			secret = map[string]any{"a": []any{secret}, "b": mark}
		}
		text := encode(map[string]any{"a": noise.Draw(t, "before"), "bankCardToken": secret})
		for range rapid.IntRange(0, 2).Draw(t, "encodings") {
			text = encode(text)
		}
		if !strings.Contains(text, `\`) && rapid.Bool().Draw(t, "is in a query") {
			text = url.QueryEscape(text)
		}
		text = text[:len(text)-rapid.IntRange(0, len(text)).Draw(t, "cut")]
		if got := models.Redact(text); strings.Contains(got, mark) {
			t.Errorf("%s became %s", text, got)
		}
	})
}

func BenchmarkRedact(b *testing.B) {
	const transfer = `{"partnerReferenceNo":"2020102900000000000001",` +
		`"amount":{"value":"12345678.00","currency":"IDR"},"beneficiaryAccountName":"Citra",` +
		`"beneficiaryAccountNo":"888801000157508","beneficiaryBankCode":"002",` +
		`"transactionDate":"2026-08-17T08:08:08+07:00","additionalInfo":{"channel":"mobile"}}`
	for name, text := range map[string]string{
		"transfer": transfer,
		"secrets":  `{"otp":"123456","cardData":{"cvv":"123"},"notes":"4111 1111 1111 1111"}`,
		"digits":   strings.Repeat("4111 ", 1600),
		"names":    strings.Repeat("pin/", 2000),
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				models.Redact(text)
			}
		})
	}
}
