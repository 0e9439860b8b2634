package models_test

import (
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// field reads one input of the dossier's form, and returns it as the dossier shows it, with any warning.
func field(name string) models.Parser[string] {
	return func(typed string) (string, error) {
		read, err := models.Dossier{}.Edit(
			models.Form{name: typed},
			func(f models.Field) bool { return f.Name == name },
			time.Time{},
		)
		if err != nil {
			return "", &models.Error{Key: models.Refusals(err)[0].Key}
		}
		var shown strings.Builder
		shown.WriteString(read.Facts()[name])
		for _, warning := range read.Warnings() {
			shown.WriteString(" " + warning.Key)
		}
		return shown.String(), nil
	}
}

func TestACompanysNumbersAreReadAsPeopleTypeThem(t *testing.T) {
	reads(t, field("npwp"), map[string][]string{
		"012345674901000": {
			"01.234.567.4-901.000",
			"012345674901000",
			" 01 234 567 4 901 000 ",
			"01.234.567.4–901.000",
		},
		"0012345674901000":             {"0012 3456 7490 1000"},
		"3171234567890001":             {"3171234567890001"}, // a NIK, which has no check digit
		"012345678901000 warning.npwp": {"01.234.567.8-901.000"},
		"error.npwp":                   {"01234567490100", "01234567490100012", "01.234.567.X-901.000"},
		"error.stored_as_number":       {"1.23457E+13", "1,23457e+13"},
	})
	reads(
		t,
		field("nib"),
		map[string][]string{
			"9120001234567":     {"9120 0012 34567"},
			"error.nib":         {"912000123456"},
			"error.nib_or_siup": {""},
		},
	)
	reads(
		t,
		field("nmid"),
		map[string][]string{
			"ID1020012345678": {"ID1020012345678", "id 1020-0123-45678", "1020012345678"},
			"error.nmid":      {"ID102001234567", "XX1020012345678"},
		},
	)
	reads(
		t,
		field("mcc"),
		map[string][]string{"0742": {"0742", " 0742 Dokter hewan"}, "error.mcc": {"742", "toko"}, "": {""}},
	)
	reads(t, field("criteria"), map[string][]string{"uke": {"UKE", " uke "}, "error.choice": {"UKM"}})
	reads(
		t,
		field("bank_account"),
		map[string][]string{
			"0071234567":         {"007-123-4567", "007 123 4567", "007.123.4567"},
			"error.bank_account": {"12", "BCA 0071234567"},
		},
	)
	reads(
		t,
		field("signatory_phone"),
		map[string][]string{"+628115550199": {"0811-5550-199", "62 811 5550 199", "+62 811-5550-199"}},
	)
	reads(
		t,
		field("fee_rate"),
		map[string][]string{
			"0.7%":       {"0,7", "0.70%", " 0,7 % "},
			"":           {"0", ""},
			"error.rate": {"100", "0,125", "-1"},
		},
	)
	reads(t, field("whitelist"), map[string][]string{
		"203.0.113.1\n203.0.113.2/31":      {"203.0.113.1-203.0.113.3", "203.0.113.1 – 203.0.113.3"},
		"10.0.0.0/16 warning.wide_range":   {"10.0.0.0/16", "10.0.0.0-10.0.255.255"},
		"2001:db8::/32 warning.wide_range": {"2001:db8::/32"},
		"error.whitelist_everyone": {
			"0.0.0.0/0",
			"::/0",
			"0.0.0.0-255.255.255.255",
			"0.0.0.0/1, 128.0.0.0/1",
		},
		"error.whitelist_entry": {"203.0.113.9-203.0.113.1"},
	})
	reads(t, field("agreement_signed"), map[string][]string{
		"2026-08-17": {
			"2026-08-17",
			"17/08/2026",
			"17 Agustus 2026",
			"Aug 17, 2026",
			"17-Agt-2026",
		},
		"error.date_ambiguous": {"03/04/2026"},
	})
	reads(t, models.ParseMoment, map[string][]string{
		"2026-10-17 22:30:00 +0700 WIB": {
			"2026-10-17T22:30",
			"2026-10-17T22:30:00",
			"17 Okt 2026, 22.30 WIB",
			"17/10/2026 22:30",
		},
		"error.moment": {"2026-10-17", "2026-10-17 25:00"},
	})
}

func TestAnyOneWrongDigitOfAnNPWPsFirstNineIsWarnedAbout(t *testing.T) {
	const right = "012345674901000"
	for at := range 9 {
		for digit := range 10 {
			typed := fmt.Sprint(right[:at], digit, right[at+1:])
			shown, err := field("npwp")(typed)
			Must(t, err)
			Equal(t, typed, strings.Contains(shown, "warning"), typed != right)
		}
	}
}

func TestAPercentageFeeIsExactToTheNearestSen(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		net := rapid.Int64Range(0, 1e18-1).Draw(t, "net")
		flat := rapid.Int64Range(0, 1e9).Draw(t, "flat")
		rate, err := models.ParseRate(models.Rate(rapid.IntRange(0, 9999).Draw(t, "rate")).String())
		if err != nil {
			t.Fatal(err)
		}
		exact := new(big.Rat).Mul(big.NewRat(net, 1), big.NewRat(int64(rate), 10_000))
		want := exact.Add(exact, big.NewRat(flat, 1)).FloatString(0) // which rounds halves up
		terms := models.Terms{Fee: models.Money(flat), FeeRate: rate}
		if got := terms.FeeFor(models.Money(net)); fmt.Sprint(int64(got)) != want {
			t.Fatalf("the fee is %d, want %s", got, want)
		}
	})
}

func TestADocumentIsJudgedByItsContent(t *testing.T) {
	reads(
		t,
		func(content string) (string, error) { return models.DetectMediaType([]byte(content)) },
		map[string][]string{
			"application/pdf":     {"%PDF-1.7", "\r\n%PDF-1.4"},
			"image/jpeg":          {"\xff\xd8\xff\xe1"},
			"image/png":           {"\x89PNG\r\n\x1a\n"},
			"error.document_heic": {"\x00\x00\x00\x18ftypheic\x00\x00", "\x00\x00\x00\x18ftypmif1\x00\x00"},
			"error.document_kind": {
				"",
				"<html>%PDF-1.7",
				`<svg xmlns="http://www.w3.org/2000/svg"/>`,
				"PK\x03\x04",
				"GIF89a",
			},
		},
	)
	largest := append([]byte("%PDF-"), make([]byte, models.MaxDocumentSize-5)...)
	_, err := models.DetectMediaType(largest)
	Must(t, err)
	_, err = models.DetectMediaType(append(largest, 0))
	Refused(t, err, "error.document_large")
}

func TestAnNIBReplacesTheSIUPAndTheTDP(t *testing.T) {
	needed := func(form models.Form) (names []string) {
		for _, name := range []string{"doc_nib", "doc_siup", "doc_tdp"} {
			if item, _ := models.DocumentItemNamed(name); item.Needed(form, models.Online) {
				names = append(names, name)
			}
		}
		return names
	}
	withNIB := needed(models.Form{"nib": "1", "siup": "2"})
	Equal(t, "papers with an NIB", fmt.Sprint(withNIB), "[doc_nib]")
	withoutNIB := needed(models.Form{"siup": "2"})
	Equal(t, "papers without one", fmt.Sprint(withoutNIB), "[doc_siup doc_tdp]")
}
