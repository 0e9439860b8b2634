package views_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/views"
)

func TestAFilesNameHasNoPartOfAMessagesKey(t *testing.T) {
	day := time.Date(2026, time.March, 10, 3, 0, 0, 0, time.UTC)
	if got := views.RuleHitsTable.FileName(day); got != "caught-2026-03-10" {
		t.Errorf("a rule's hits: got %q", got)
	}
	if got := views.FirewallTable.FileName(day); got != "firewall-2026-03-10" {
		t.Errorf("the firewall's events: got %q", got)
	}
}
