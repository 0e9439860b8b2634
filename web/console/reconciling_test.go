package console_test

import (
	"net/http"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func TestAReconciliationSaysWhatWasComparedAndCanBeMappedAgainOrDiscarded(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.fillBooks()
	finance := s.visitAs(models.Finance)
	file := paths.Reconciliation(1)
	result := finance.get(file).
		expect(t, http.StatusOK, "“ref”", "every row is taken as succeeded", "Not compared")

	mapping := result.link(t, "Map again")
	finance.get(mapping).expect(t, http.StatusOK, "stays closed")
	columns := models.Form{"reference_column": "ref", "amount_column": "amount"}
	columns["from"] = "2026-03-09"
	columns["to"] = "2026-03-10"
	finance.post(mapping, columns).expect(t, http.StatusSeeOther)
	finance.get(file).expect(t, http.StatusOK, "Not read")

	finance.post(result.link(t, "Discard this file"), models.Form{"reason": "Wrong partner."}).
		expect(t, http.StatusSeeOther)
	finance.get(file).expect(t, http.StatusOK, "its breaks do not count: “Wrong partner.”")
}
