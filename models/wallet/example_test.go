package wallet_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// core stands for a provider's own system. All that Gerbang needs of it is that
// a reference credits once.
type core struct {
	mu       sync.Mutex
	balances map[string]models.Money
	credited map[string]bool
}

func (c *core) Inquire(_ context.Context, order wallet.Order) (string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, known := c.balances[order.Customer]; !known {
		return "", models.ErrUnknownCustomer
	}
	return "Citra Contoh", nil
}

func (c *core) TopUp(_ context.Context, order wallet.Order) (wallet.Outcome, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, known := c.balances[order.Customer]; !known {
		return wallet.Outcome{State: wallet.Refused, Refusal: models.ErrUnknownCustomer}, nil
	}
	if !c.credited[order.Reference] {
		c.credited[order.Reference] = true
		c.balances[order.Customer] += order.Amount
	}
	return wallet.Outcome{State: wallet.Succeeded}, nil
}

func (c *core) Status(_ context.Context, order wallet.Order) (wallet.Outcome, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.credited[order.Reference] {
		return wallet.Outcome{State: wallet.Succeeded}, nil
	}
	return wallet.Outcome{State: wallet.NotFound}, nil
}

func newCore() *core {
	return &core{balances: map[string]models.Money{"6281234567890": 0}, credited: map[string]bool{}}
}

// A provider gives its wallet a code in its configuration. Requests then pick it
// with "additionalInfo": {"walletCode": "CORE"}.
func Example() {
	config := instance.Config{Wallets: map[string]wallet.Wallet{"CORE": newCore()}}

	order := wallet.Order{
		Reference: "TU260131140500W6JPEGQ5PF",
		Customer:  "6281234567890",
		Amount:    50_000 * models.Rupiah,
	}
	outcome, err := config.Wallets["CORE"].TopUp(context.Background(), order) // as Gerbang will
	fmt.Println(outcome.State == wallet.Succeeded, err)
	// Output: true <nil>
}

func TestMain(m *testing.M) { Main(m) }

// crashing credits, and then panics.
type crashing struct{ *core }

func (c crashing) TopUp(ctx context.Context, order wallet.Order) (wallet.Outcome, error) {
	_, _ = c.core.TopUp(ctx, order)
	panic("the core has crashed")
}

func TestAPluggedWalletIsToppedUpOnceEvenIfItPanics(t *testing.T) {
	own := newCore()
	w := New(
		t,
		func(c *instance.Config) { c.Wallets = map[string]wallet.Wallet{"CORE": own, "SHAKY": crashing{own}} },
	)
	order := func(code, customer string) models.Topup {
		o := Order(customer, 50_000*models.Rupiah)
		o.Wallet = code
		topup, err := w.Topups.Order(t.Context(), w.Caller(w.Alfa), o)
		Must(t, err)
		return topup
	}
	Equal(
		t,
		"statuses",
		fmt.Sprint(
			order("CORE", "6281234567890").Status,
			" ",
			order("CORE", Wallet).Refusal,
			" ",
			order("SHAKY", "6281234567890").Status,
		),
		"succeeded refusal.customer_unknown pending",
	)
	w.Clock.Advance(time.Second)
	Eventually(
		t,
		"it is settled",
		func() bool { return Value[int](w, `select count(*) from topups where status = 'succeeded'`) == 2 },
	)
	Equal(
		t,
		"balances",
		fmt.Sprint(own.balances["6281234567890"], Balance-w.BalanceOf(w.Alfa)),
		"100000.00 102000.00",
	)
	Must(t, w.Verify())
}
