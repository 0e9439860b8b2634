package models_test

import (
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
)

func TestCustomersAreMaskedHoweverTheyAreSent(t *testing.T) {
	for sent, want := range map[string]string{
		`{"customerNumber":"081234567890","amount":"10000.00"}`:              `{"customerNumber":"•••890","amount":"10000.00"}`,
		`{"responseMessage":"Invalid account 7770001234568"}`:                `{"responseMessage":"Invalid account •••568"}`,
		`{"customer_name": "Citra \"C\" Contoh"}`:                            `{"customer_name": "•••toh"}`,
		`"{\"customerName\":\"Citra Contoh\",\"a\":1}"`:                      `"{\"customerName\":\"•••toh\",\"a\":1}"`,
		`{"beneficiaryAccountNo":"0012345678","beneficiaryBankCode":"002"}`:  `{"beneficiaryAccountNo":"•••78","beneficiaryBankCode":"002"}`,
		`{"virtualAccountNo":"   88899123456","virtualAccountName":"Citra"}`: `{"virtualAccountNo":"•••456","virtualAccountName":"•••a"}`,
		`{"accountNo": "0012345678", "name": "Citra Contoh"}`:                `{"accountNo": "•••78", "name": "•••toh"}`,
		`?source_account_no=0012345678&va_number=88899123456`:                `?source_account_no=•••78&va_number=•••56`,
		`{"customerNumber":81234567890}`:                                     `{"customerNumber":•••90}`,
		`customerNumber=%2B6281234567890&customerName=Citra+Contoh`:          `customerNumber=•••890&customerName=•••toh`,
		`<customerName>Citra Contoh</customerName>`:                          `<customerName>•••toh</customerName>`,
		`TU_6281234567890 to +62 812-3456-7890`:                              `TU_•••890 to +•••890`,
		`2026-08-17T08:08:08+07:00 1766978961000`:                            `2026-08-17T08:08:08+07:00 1766978961000`,
	} {
		if got := models.MaskCustomers(sent); got != want {
			t.Errorf("%s became %s, want %s", sent, got, want)
		}
	}
}

func TestHideSecretsHidesEachLongRunOfBase32AndNothingElse(t *testing.T) {
	shape := regexp.MustCompile(`[A-Z2-7]{52,}`)
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(
			rapid.SliceOfN(rapid.StringMatching(`[A-Z2-7]{50,54}|[@\[18aé ]`), 0, 6).Draw(t, "parts"),
			"",
		)
		if got, want := models.HideSecrets(text), shape.ReplaceAllString(text, "[secret]"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
