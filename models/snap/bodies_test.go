package snap_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

func TestAnOrdersDetailsKeepNoSecret(t *testing.T) {
	secret := keys.RandomToken().RevealText()
	order, err := snap.Request{
		Channel: secret,
		Body: []byte(`{"partnerReferenceNo":"1","customerNumber":"6281234567890",
		"amount":{"value":"10000.00","currency":"IDR"},"customerName":"` + secret + `","notes":"key ` + secret + `."}`),
	}.Order()
	if err != nil {
		t.Fatal(err)
	}
	want := models.OrderDetails{
		Channel:      "[secret]",
		CustomerName: "[secret]",
		Notes:        "key [secret].",
	}
	if order.Details != want {
		t.Errorf("got %+v, want %+v", order.Details, want)
	}
}
