package topups

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

func TestWhateverAnUpstreamSaysMoneyGoesBackAtMostOnceAndOnlyOnItsWord(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		topup, returns := models.Topup{Status: models.TopupPending, Order: models.Order{Net: 100}}, 0
		for range 12 {
			mayBePaid := rapid.Bool().Draw(t, "may be paid")
			said := wallet.Outcome{
				State: wallet.State(rapid.IntRange(-1, 8).Draw(t, "state")),
				Amount: rapid.SampledFrom([]*models.Money{nil, new(models.Money(100)), new(models.Money(0))}).
					Draw(t, "amount"),
			}
			status, alarm := judge(topup, mayBePaid, said)
			if status == models.TopupFailed || status == models.TopupRefunded {
				returns++
				if said.State != wallet.Failed && said.State != wallet.Refunded &&
					(said.State != wallet.Refused || mayBePaid) {
					t.Fatalf("%v gave money back, while an attempt may be paid: %t", said.State, mayBePaid)
				}
			}
			agrees := said.Amount == nil || *said.Amount == topup.Net
			switch {
			case returns > 1, status != "" && (alarm != "" || !agrees):
				t.Fatalf("%s became %s on %+v, with the alarm %q", topup.Status, status, said, alarm)
			case said.State == wallet.Succeeded && returns > 0 && alarm == "":
				t.Fatal("a success after a refund raised no alarm")
			case status != "":
				topup.Status = status
			}
		}
	})
}
