package verification_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestMain(m *testing.M) { Main(m) }

// traded is a World with four sealed top-ups, of which the third failed, and a
// funding that awaits approval.
func traded(t *testing.T, options ...func(*instance.Config)) *World {
	t.Helper()
	w := New(t, options...)
	for _, customer := range []string{Wallet, Wallet, NoWallet, Wallet} {
		w.Topup(w.Alfa, customer, 10_000*models.Rupiah)
	}
	_, err := w.Balances.ProposeFunding(
		t.Context(),
		w.As(models.Finance),
		w.Alfa.ID,
		forms.Transfer(models.Form{"amount": "5000", "bank_reference": "RTGS-9"}),
	)
	Must(t, err)
	Must(t, w.Audit.Seal(t.Context()))
	return w
}

// tamper runs SQL as the database's owner, with its triggers off.
func tamper(w *World, statements string) {
	w.SQL(`set session_replication_role = replica; ` + statements)
}

func faulty(t *testing.T, err error, says string) {
	t.Helper()
	if fault, found := errors.AsType[*models.Fault](err); !found || !strings.Contains(fault.Error(), says) {
		t.Errorf("got %v, want a fault that says %q", err, says)
	}
}

func checkpoint(t *testing.T, w *World) models.Checkpoint {
	t.Helper()
	head, err := w.Audit.Checkpoint(t.Context(), w.As(models.Auditor))
	Must(t, err)
	return head
}
