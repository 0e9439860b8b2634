package models_test

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// reads checks what a parser makes of each text: the value as it prints, or the
// key of its refusal.
func reads[T any](t *testing.T, parse models.Parser[T], cases map[string][]string) {
	t.Helper()
	for want, spellings := range cases {
		for _, typed := range spellings {
			value, err := parse(typed)
			got := fmt.Sprint(value)
			if err != nil {
				got = err.Error()
			}
			Equal(t, fmt.Sprintf("%q", typed), got, want)
		}
	}
}

func TestMoneyIsReadAsPeopleTypeIt(t *testing.T) {
	reads(t, models.ParseMoney, map[string][]string{
		"1250000.00": {
			"1250000",
			"1.250.000",
			"1,250,000",
			"Rp 1.250.000",
			"rp1.250.000,00",
			" Rp. 1.250.000,- ",
			"1 250 000",
			"IDR 1,250,000.00",
			"Rp\u00a01.250.000",
		},
		"1250.50":               {"1.250,50", "1,250.5", "1250,5"},
		"1000.00":               {"1.000", "1,000"},
		"error.money_ambiguous": {"1.000.00", "1,000,5", "1.5", "Rp 12,5"},
		"0.50":                  {"0,5", "0.50"},
		"error.money": {
			"-5",
			"1.00.00",
			"1,00,000",
			"12e3",
			"1.250,000",
			"0.500",
			"lima",
			"5 juta",
		},
		"error.money_too_large": {"100000000000001", "99999999999999999999999"},
		"error.required":        {"", "  "},
	})
}

func TestMoneySurvivesBeingWrittenAndRead(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		amount := models.Money(rapid.Int64Range(0, 1e16).Draw(t, "sen"))
		onWire, ok := models.ParseDecimal(amount.String())
		typed, err := models.ParseMoney(amount.String())
		if !ok || onWire != amount {
			t.Fatalf("on the wire, %d came back as %d (%v)", amount, onWire, ok)
		}
		if err != nil || typed != amount {
			t.Fatalf("typed, %d came back as %d (%v)", amount, typed, err)
		}
	})
}

func TestNumbersAddressesAndTimesAreReadAsPeopleTypeThem(t *testing.T) {
	reads(t, models.ParseCustomerNumber, map[string][]string{
		"6281234567890": {
			"081234567890",
			"6281234567890",
			"+62 812-3456-7890",
			"+62 (0)812 3456 7890",
		},
		"error.phone": {"", "abc", "62+81234", "１２３４５６"},
	})
	reads(
		t,
		models.ParseWalletNumber,
		map[string][]string{
			"6281234567890": {"0812 3456 7890", "81234567890"},
			"error.mobile":  {"021 5550100", "+65 8123 4567"},
		},
	)
	reads(t, models.ParseEmail, map[string][]string{
		"sari@bank.example": {
			" Sari@Bank.Example ",
			"Sari <sari@bank.example>",
			"mailto:sari@bank.example",
			"sari@bank.example\u200b",
		},
		"error.email": {
			"sari",
			"sari@bank",
			"a@b.example, c@d.example",
			"sari@bank.example\r\nBcc: x@y.example",
		},
	})
	reads(
		t,
		models.ParseNPWP,
		map[string][]string{"012345678901000": {"01.234.567.8-901.000"}, "error.npwp": {"1234"}},
	)
	reads(
		t,
		models.ParseURL,
		map[string][]string{
			"https://a.example/x": {"a.example/x"},
			"error.url":           {"javascript://x", "https://", "abc"},
			"error.url_password":  {"https://u:p@a.example"},
		},
	)
	reads(t, models.ParseHours, map[string][]string{
		"22:00–06:00": {
			"22:00-06:00",
			"22.00 – 06.00 WIB",
			"22 s/d 6",
		},
		"08:00–00:00": {"8-24"},
		"":            {"00:00-24:00", "24 jam", "24 Jam ", "24/7", "24x7", "1x24 jam", "Non-stop"},
		"error.hours": {"8-8", "25-3", "8"},
	})
	reads(t, func(typed string) (string, error) {
		day, err := models.ParseDay(typed)
		return day.UTC().Format(time.RFC3339), err
	}, map[string][]string{
		"2026-01-30T17:00:00Z": {
			"2026-01-31",
			"31/01/2026",
			"31.1.2026",
			"1/31/2026",
			"31/01/26",
			"31-Jan-26",
			"Sabtu, 31 Januari 2026",
		},
		"2024-08-16T17:00:00Z": {"17-Agu-24", "17 Ags 2024", "17 Agustus '24", "Aug 17, 2024"},
		"2024-11-04T17:00:00Z": {"5 Nopember 2024", "05-Nop-24"},
		"2024-02-04T17:00:00Z": {"5 Pebruari 2024"},
		"error.date_ambiguous": {"02/03/2026", "2/3/26"},
		"error.date":           {"2026-02-30", "2024", "Agustus 2024"},
	})
	reads(t, models.ParseRate, map[string][]string{
		"0.7%":       {"0,7", "0,70%", "0,700 %", "0,7\u00a0%", "0,7 persen"},
		"error.rate": {"100%", "1.500", "0,705%"},
	})
	reads(t, models.OrNoLimit(models.Count(9)), map[string][]string{
		"0":           {"", "-", " – ", " Rp-   ", "Tanpa batas"},
		"error.count": {"-5", "Rp"},
	})
	reads(
		t,
		models.ParseName,
		map[string][]string{
			"PT Contoh":         {" PT\t Contoh\n", "PT \u202eContoh"},
			"error.key_private": {"-----BEGIN PRIVATE KEY-----"},
		},
	)
}

func TestAWhitelistTakesAddressesAndRangesOfBothFamilies(t *testing.T) {
	reads(t, models.ParseWhitelist, map[string][]string{
		"203.0.113.7\n2001:db8::/32": {
			"203.0.113.7, 2001:DB8::/32",
			"::ffff:203.0.113.7;\r\n\r\n2001:db8::/32 203.0.113.7/32",
		},
		"error.whitelist_everyone":  {"0.0.0.0/0", "::/0", "::ffff:0:0/96"},
		"error.whitelist_ambiguous": {"10.1.2.3/24"},
		"error.whitelist_entry":     {"10.1.2", "010.1.2.3", "host.example"},
	})
	list, err := models.ParseWhitelist("10.1.2.0/24 2001:db8::1")
	Must(t, err)
	allowed := map[string]bool{
		"10.1.2.255":      true,
		"::ffff:10.1.2.0": true,
		"10.1.3.0":        false,
		"2001:db8::1":     true,
		"2001:db8::2":     false,
	}
	for address, want := range allowed {
		Equal(t, address, list.Allows(netip.MustParseAddr(address)), want)
	}
	Equal(t, "no address", list.Allows(netip.Addr{}), false)
}

func TestAFailureAmongRefusalsIsNotHiddenByThem(t *testing.T) {
	var problems models.Problems
	problems.Add("name", models.ErrRequired)
	Equal(t, "refusals alone", models.KindOf(problems.Err()), models.Invalid)
	problems.Add("email", errors.Join(models.ErrChoice, errors.New("the database has gone")))
	Equal(t, "with a failure", models.KindOf(problems.Err()), models.Internal)
}
