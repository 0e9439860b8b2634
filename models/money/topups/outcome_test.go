package topups

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

func TestWhateverAnUpstreamSaysMoneyGoesBackAtMostOnceAndOnlyOnItsWord(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		topup := models.Topup{Status: models.TopupPending, Order: models.Order{Net: 100}}
		returns := 0
		amounts := []*models.Money{nil, new(models.Money(100)), new(models.Money(0))}
		for range 12 {
			mayBePaid := rapid.Bool().Draw(t, "may be paid")
			said := wallet.Outcome{
				State:  wallet.State(rapid.IntRange(-1, 8).Draw(t, "state")),
				Amount: rapid.SampledFrom(amounts).Draw(t, "amount"),
			}
			status, alarm := judge(topup, mayBePaid, said)
			if status == models.TopupFailed || status == models.TopupRefunded {
				returns++
				surelyRefused := said.State == wallet.Refused && !mayBePaid
				if said.State != wallet.Failed && said.State != wallet.Refunded && !surelyRefused {
					t.Fatalf("%v gave money back; may be paid: %t", said.State, mayBePaid)
				}
			}
			agrees := said.Amount == nil || *said.Amount == topup.Net
			switch {
			case returns > 1:
				t.Fatalf("%+v gave the money back a second time", said)
			case status != "" && alarm != "":
				t.Fatalf("%s became %s, with the alarm %q", topup.Status, status, alarm)
			case status != "" && !agrees:
				t.Fatalf("%s became %s on a reply of another amount", topup.Status, status)
			case said.State == wallet.Succeeded && returns > 0 && alarm == "":
				t.Fatal("a success after a refund raised no alarm")
			case status != "":
				topup.Status = status
			}
		}
	})
}
