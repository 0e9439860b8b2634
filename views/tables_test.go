package views_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/views"
)

func TestAFilesNameHasNoPartOfAMessagesKey(t *testing.T) {
	day := time.Date(2026, time.March, 10, 3, 0, 0, 0, time.UTC)
	if got := views.CatchesTable.FileName(
		day,
	) + " " + views.FirewallTable.FileName(
		day,
	); got != "caught-2026-03-10 firewall-2026-03-10" {
		t.Error(got)
	}
}
