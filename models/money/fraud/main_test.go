package fraud_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

const small, million = 10_000 * models.Rupiah, 1_000_000 * models.Rupiah

func place(t *testing.T, w *World, order models.Order) models.Topup {
	t.Helper()
	topup, err := w.Topups.Order(t.Context(), w.Caller(w.Alfa), order)
	Must(t, err)
	return topup
}

func openCases(t *testing.T, w *World) []models.Case {
	t.Helper()
	page, err := w.Fraud.Cases(t.Context(), w.As(models.Risk), fraud.CaseFilter{})
	Must(t, err)
	return page.Items
}

func verify(t *testing.T, w *World) {
	t.Helper()
	Must(t, w.Verify())
	Must(t, w.VerifyAudit())
}
