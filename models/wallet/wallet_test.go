package wallet_test

import (
	"context"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

func TestMain(m *testing.M) { Main(m) }

// crashing credits, and then panics.
type crashing struct{ *core }

func (c crashing) TopUp(ctx context.Context, order wallet.Order) (wallet.Outcome, error) {
	_, _ = c.core.TopUp(ctx, order)
	panic("the core has crashed")
}

func TestAPluggedWalletIsToppedUpOnceEvenIfItPanics(t *testing.T) {
	const amount = 50_000 * models.Rupiah
	own := newCore()
	w := New(t, func(c *instance.Config) {
		c.Wallets = map[string]wallet.Wallet{"CORE": own, "SHAKY": crashing{own}}
	})
	order := func(code, number string) models.Topup {
		o := Order(number, amount)
		o.Wallet = code
		topup, err := w.Topups.Order(t.Context(), w.Caller(w.Alfa), o)
		Must(t, err)
		return topup
	}
	Equal(t, "a known customer's status", order("CORE", customer).Status, models.TopupSucceeded)
	Equal(t, "a stranger's refusal", order("CORE", Wallet).Refusal, "refusal.customer_unknown")
	Equal(t, "the status after a panic", order("SHAKY", customer).Status, models.TopupPending)

	w.Clock.Advance(time.Second)
	Eventually(t, "it is settled", func() bool {
		return Value[int](w, `select count(*) from topups where status = 'succeeded'`) == 2
	})
	Equal(t, "the customer's balance", own.balances[customer], 2*amount)
	Equal(t, "what the partner has spent", Balance-w.BalanceOf(w.Alfa), 2*(amount+Fee))
	Must(t, w.Verify())
}
