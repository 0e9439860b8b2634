package models_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestANumberDialledFromAbroadIsTheSameCustomer(t *testing.T) {
	parsers := []models.Parser[string]{models.ParseCustomerNumber, models.ParseWalletNumber}
	for _, typed := range []string{"0062812345678", "00 62 812-345-678", "+62812345678", "0812345678"} {
		for _, parse := range parsers {
			if got, err := parse(typed); got != "62812345678" {
				t.Errorf("%s: got %q, %v", typed, got, err)
			}
		}
	}
}

func TestAURLsPortIsFromOneTo65535(t *testing.T) {
	for port, want := range map[string]bool{"": true, ":1": true, ":65535": true, ":0": false, ":99999": false} {
		url := "https://mitra.example" + port + "/snap"
		_, asCallback := models.ParseURL(url)
		_, asRedirect := models.ParseRedirectURLs(url)
		if (asCallback == nil) != want || (asRedirect == nil) != want {
			t.Errorf("%s: got %v and %v", url, asCallback, asRedirect)
		}
	}
}
