package cli_test

import (
	"context"
	"sync"

	"github.com/gerbang-snap/gerbang/cmd/cli"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// This is the whole main of a bank's own build. It has every command of
// gerbang, and a request picks its wallet with the walletCode CORE.
func ExampleMain() {
	cli.Main(cli.Host{
		Wallets: map[string]wallet.Wallet{"CORE": new(coreBanking)},
	})
}

// coreBanking stands for the bank's own system.
type coreBanking struct {
	credits sync.Map // by Gerbang's reference, so that each is made once
}

func (*coreBanking) Inquire(context.Context, wallet.Order) (string, error) {
	return "Citra Contoh", nil
}

func (c *coreBanking) TopUp(_ context.Context, order wallet.Order) (wallet.Outcome, error) {
	c.credits.LoadOrStore(order.Reference, order.Amount)
	return wallet.Outcome{State: wallet.Succeeded}, nil
}

func (c *coreBanking) Status(_ context.Context, order wallet.Order) (wallet.Outcome, error) {
	if _, credited := c.credits.Load(order.Reference); credited {
		return wallet.Outcome{State: wallet.Succeeded}, nil
	}
	return wallet.Outcome{State: wallet.NotFound}, nil
}
