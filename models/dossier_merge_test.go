package models_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
)

// edited returns a dossier with some fields typed anew. Its other fields may be blank.
func edited(d models.Dossier, edits models.Form) models.Dossier {
	form := d.Form()
	maps.Copy(form, edits)
	next, _ := d.Edit(form, models.AnyField, time.Time{})
	return next
}

var mergeBase = edited(models.Dossier{}, models.Form{
	"whitelist": "10.0.0.1 10.0.0.2", "services": "38", "min_amount": "10000", "max_amount": "900000",
	"bank_name": "Bank Contoh", "bank_account": "1234567890",
})

func TestTwoEditsOfADossier(t *testing.T) {
	type form = models.Form
	for name, test := range map[string]struct {
		first, second form
		want          form
		clashes       string
	}{
		"of different fields": {
			first: form{"brand": "Satu"}, second: form{"fee": "500"},
			want: form{"brand": "Satu", "fee": "500.00"},
		},
		"that agree": {
			first: form{"brand": "Satu"}, second: form{"brand": "Satu"}, want: form{"brand": "Satu"},
		},
		"of different entries": {
			first: form{"whitelist": "10.0.0.2"}, second: form{"whitelist": "10.0.0.1 10.0.0.2 10.0.0.3"},
			want: form{"whitelist": "10.0.0.2\n10.0.0.3"},
		},
		"of one field": {first: form{"brand": "Satu"}, second: form{"brand": "Dua"}, clashes: "brand"},
		"of one account": {
			first: form{"bank_name": "Bank Lain"}, second: form{"bank_account": "9876543210"},
			clashes: "bank_account",
		},
		"that leave no entry": {
			first: form{"whitelist": "10.0.0.1"}, second: form{"whitelist": "10.0.0.2"},
			clashes: "whitelist",
		},
		"that cross two limits": {
			first: form{"min_amount": "500000"}, second: form{"max_amount": "100000"},
			clashes: "max_amount",
		},
	} {
		edit := models.DossierEdit{Base: mergeBase, Proposed: edited(mergeBase, test.second)}
		merged, clashes := edit.On(edited(mergeBase, test.first))
		if got := models.Join(clashes); got != test.clashes {
			t.Errorf("edits %s clash in %q, want %q", name, got, test.clashes)
		}
		for field, want := range test.want {
			if got := merged.Form()[field]; got != want {
				t.Errorf("edits %s leave %s as %q, want %q", name, field, got, want)
			}
		}
	}
}

func TestEditsThatDoNotClashGiveTheSameInEitherOrder(t *testing.T) {
	fields := []string{"brand", "business", "signatory", "siup", "switcher", "plan"}
	values := rapid.SampledFrom([]string{"Satu", "Dua"})
	edits := rapid.MapOfN(rapid.SampledFrom(fields), values, 0, 3)
	rapid.Check(t, func(t *rapid.T) {
		first := edits.Draw(t, "first")
		second := edits.Draw(t, "second")
		a := edited(mergeBase, first)
		b := edited(mergeBase, second)
		ab, clashes := models.DossierEdit{Base: mergeBase, Proposed: b}.On(a)
		ba, _ := models.DossierEdit{Base: mergeBase, Proposed: a}.On(b)

		var want []string
		for field, value := range second {
			if other, both := first[field]; both && other != value {
				want = append(want, field)
			}
		}
		slices.Sort(want)
		slices.Sort(clashes)
		if fmt.Sprint(clashes) != fmt.Sprint(want) {
			t.Fatalf("got the clashes %v, want %v", clashes, want)
		}
		both := edited(a, second)
		if differing := slices.Concat(ab.Differing(both), ba.Differing(both)); len(want) == 0 && len(differing) > 0 {
			t.Fatalf("the merges differ from both edits in %v", differing)
		}
	})
}
