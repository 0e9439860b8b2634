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
	if got := webhook.ResponseCode; got != "SP001" {
		t.Errorf("response_code: got %q, want SP001", got)
	}
	if got := webhook.Data.FailedCode; got != "REFUSED" {
		t.Errorf("failed_code: got %q, want REFUSED", got)
	}
	if got := webhook.Data.TransactionStatus.Code; got != "06" {
		t.Errorf("transaction_status: got %q, want 06", got)
	}
}
