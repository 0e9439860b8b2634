package upstream

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
)

func TestAnInquirysOwnSuccessIsNotShownAsTheTopups(t *testing.T) {
	for body, want := range map[string]string{
		`{"responseCode":"2003900","responseMessage":"Successful","latestTransactionStatus":"03","transactionStatusDesc":"Pending"}`: "2003900 03 Pending",
		`{"responseCode":"4043901","responseMessage":"Transaction Not Found","latestTransactionStatus":"07"}`:                        "4043901 Transaction Not Found 07",
	} {
		answer := egress.Answer{Status: 200, Body: []byte(body)}
		if got := readReply(models.ServiceTopupStatus, answer).message(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
