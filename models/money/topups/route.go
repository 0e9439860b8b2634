package topups

import (
	"cmp"
	"context"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// route is the way to one top-up's upstream, as it stands now.
type route struct {
	models.Upstream
	wallet wallet.Wallet

	halted    bool // it may only be asked for status: it is paused, or live traffic is closed
	maybeLost bool // the upstream may have paid an attempt that a restore has lost
}

func (t *Topups) routeOf(ctx context.Context, topup models.Topup) (route, error) {
	at, holder, err := t.upstreams.Wallet(ctx, topup.Wallet)
	if err != nil {
		return route{}, fmt.Errorf("finding the upstream %s: %w", topup.Wallet, err)
	}
	restore, err := t.restores.Last(ctx)
	if err != nil {
		return route{}, fmt.Errorf("reading the last restore: %w", err)
	}
	return route{
		Upstream:  at,
		wallet:    holder,
		halted:    at.Paused || restore.Closed(),
		maybeLost: restore.MayHaveLost(topup.CreatedAt),
	}, nil
}

// askStatus is service 39. It names an attempt only if no other can be the one
// that the upstream has: asked about the wrong one, an upstream may deny an
// order that it has paid.
func (r route) askStatus(ctx context.Context, tr transfer) wallet.Outcome {
	order := orderOf(tr.Topup)
	order.WalletReference = cmp.Or(tr.WalletReference, tr.AttemptReference)
	onlyAttempt := tr.unknownAttempts() == 1 && !r.maybeLost
	if tr.AttemptReference != "" || onlyAttempt {
		order.AttemptID = tr.AttemptID
	}
	status := call(ctx, r.wallet.Status, order)
	if status.State == wallet.Refused || status.State == wallet.Unavailable {
		status.State = wallet.Pending // it is the inquiry that was turned down
	}
	return status
}

func orderOf(topup models.Topup) wallet.Order {
	return wallet.Order{
		Reference:    topup.Reference,
		Customer:     topup.Customer,
		Amount:       topup.Net,
		CustomerName: topup.Details.CustomerName,
		OrderedAt:    topup.CreatedAt,
	}
}

// call turns every way of not answering into an outcome that is pending.
func call(
	ctx context.Context,
	method func(context.Context, wallet.Order) (wallet.Outcome, error),
	order wallet.Order,
) (outcome wallet.Outcome) {
	ctx, cancel := context.WithTimeout(ctx, upstream.Timeout)
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			outcome = wallet.Outcome{Said: fmt.Sprint("panic: ", cause)}
		}
	}()
	outcome, err := method(ctx, order)
	if err != nil {
		return wallet.Outcome{Said: err.Error()}
	}
	return outcome
}
