package topups_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// countingWallet pays every order, and counts them.
type countingWallet struct{ paid atomic.Int64 }

func (*countingWallet) Inquire(context.Context, wallet.Order) (string, error) {
	return "Citra Contoh", nil
}

func (c *countingWallet) TopUp(context.Context, wallet.Order) (wallet.Outcome, error) {
	c.paid.Add(1)
	return wallet.Outcome{State: wallet.Succeeded}, nil
}

func (*countingWallet) Status(context.Context, wallet.Order) (wallet.Outcome, error) {
	return wallet.Outcome{State: wallet.NotFound}, nil
}

func TestANodeWithoutAPluggedWalletLeavesItsOrdersToAnother(t *testing.T) {
	core := new(countingWallet)
	w := New(t, func(c *instance.Config) { c.Wallets = map[string]wallet.Wallet{"CORE": core} })
	w.Config.Wallets = nil
	without := w.Node()
	alfa := w.Caller(w.Alfa)
	order := Order(Wallet, least)
	order.Wallet = "CORE"

	topup, err := without.Topups.Order(t.Context(), alfa, order)
	Equal(t, "the balance after the refusal", w.BalanceOf(w.Alfa), Balance)
	Equal(t, "top-ups stored", Value[int](w, `select count(*) from topups`), 0)
	if err == nil {
		t.Fatalf("the node took the order, which is %s", topup.Status)
	}
	Equal(t, "the answer", snap.CaseOf(err).Code(models.ServiceTopup), "5003801")

	order.ExternalID = "second"
	paid, err := w.Topups.Order(t.Context(), alfa, order)
	Must(t, err)
	Equal(t, "the repeat, on a node with the wallet", paid.Status, models.TopupSucceeded)

	order.ExternalID = "third"
	repeat, err := without.Topups.Order(t.Context(), alfa, order)
	Must(t, err)
	Equal(t, "a later repeat, on the node without it", repeat.Status, models.TopupSucceeded)
	Equal(t, "payments", core.paid.Load(), 1)
	Equal(t, "the balance at the end", w.BalanceOf(w.Alfa), Balance-paid.Gross())
	Must(t, w.Verify())
}
