package wallet_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider"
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

const customer = "6281234567890"

func newCore() *core {
	return &core{
		balances: map[string]models.Money{customer: 0},
		credited: map[string]bool{},
	}
}

// A provider gives its wallet a code in its configuration. Requests then pick it
// with "additionalInfo": {"walletCode": "CORE"}.
func Example() {
	own := newCore()
	config := provider.Config{Wallets: map[string]wallet.Wallet{"CORE": own}}

	// A real program passes config to provider.Open, and its partners send the orders.
	gerbang := startGerbang(config)
	defer gerbang.stop()
	topup := gerbang.order("CORE", customer, 50_000*models.Rupiah)

	fmt.Println("top-up:", topup.Status)
	fmt.Println("balance:", own.balances[customer])
	// Output:
	// top-up: succeeded
	// balance: 50000.00
}
