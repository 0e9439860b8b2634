package ledger_test

import (
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/balances"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestACorrectionReportsEveryProblemOnceAndOnlyToWhoMayProposeIt(t *testing.T) {
	w := New(t)
	propose := func(actor models.Actor, input balances.CorrectionInput) error {
		_, err := w.Balances.ProposeCorrection(t.Context(), actor, w.Alfa.ID, input)
		return err
	}
	finance := w.As(models.Finance)

	unparsed := forms.Correction(models.Form{"amount": "banyak", "direction": "credit"})
	want := "amount: error.money\nreason: error.required"
	Equal(t, "what finance is told", propose(finance, unparsed).Error(), want)
	stranger := w.Bravo.PIC.Actor
	Equal(t, "what a stranger is told", propose(stranger, unparsed).Error(), "error.not_found")

	forbidden := balances.CorrectionInput{
		Amount:    -models.Rupiah,
		Direction: "sideways",
		Reason:    strings.Repeat("x", 1001),
	}
	want = "amount: error.money\ndirection: error.choice\nreason: error.too_long"
	Equal(t, "values that only their types allow", propose(finance, forbidden).Error(), want)
}
