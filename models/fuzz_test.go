package models_test

import (
	"slices"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func FuzzAmounts(f *testing.F) {
	for _, seed := range []string{
		"10000.00", "Rp 1.250.000,50", "1,250,000.5", "1.234", "9999999999999999.99",
		"-1", "1e4", "Rp. 10.000,-",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		amount, err := models.ParseMoney(typed)
		if err != nil {
			if models.KindOf(err) != models.Invalid {
				t.Fatalf("%q: %v is no message for a person", typed, err)
			}
			return
		}
		if amount < 0 {
			t.Fatalf("%q is %d sen, which is negative", typed, amount)
		}
		spellings := []string{amount.String(), amount.In(models.English), amount.In(models.Indonesian)}
		for _, spelled := range spellings {
			again, err := models.ParseMoney(spelled)
			if err != nil {
				continue
			}
			if again != amount {
				t.Fatalf("%q is %d sen, and %q is %d", typed, amount, spelled, again)
			}
		}
	})
}

func FuzzWhitelist(f *testing.F) {
	for _, seed := range []string{
		"203.0.113.7", "10.0.0.0/8, 2001:db8::/48\r\n", "::ffff:1.2.3.4",
		"10.0.0.1 - 10.0.0.9", "0.0.0.0/0", "fe80::1%eth0",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		list, err := models.ParseWhitelist(typed)
		if err != nil {
			return
		}
		if again, err := models.ParseWhitelist(list.String()); err != nil || !slices.Equal(list, again) {
			t.Fatalf("%q is %v, which reads back as %v (%v)", typed, list, again, err)
		}
		for _, entry := range list {
			if !list.Allows(entry.Addr()) {
				t.Fatalf("%q does not allow its own %v", typed, entry)
			}
		}
	})
}
