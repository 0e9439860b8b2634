package snap_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

func TestAFailureWithNoCodeOfItsOwnIsStillAFailure(t *testing.T) {
	webhook := snap.WebhookOf(
		models.Topup{Status: models.TopupFailed, Refusal: models.ErrSuspended.Key},
		time.Time{},
		"",
	)
	if got := webhook.ResponseCode + " " + webhook.Data.FailedCode + " " + webhook.Data.TransactionStatus.Code; got != "SP001 REFUSED 06" {
		t.Errorf("got %s", got)
	}
}
