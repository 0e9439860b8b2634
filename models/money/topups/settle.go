package topups

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// verdict is a top-up's next status, and whose word that is.
type verdict struct {
	status  models.TopupStatus
	refusal *models.Error
	by      models.Agent
	reason  string
}

var verdictActions = map[models.TopupStatus]models.Action{
	models.TopupPending:   actionTopupPending,
	models.TopupSucceeded: actionTopupSucceeded,
	models.TopupFailed:    models.TopupRefused,
	models.TopupRefunded:  actionTopupRefunded,
}

// settle gives a top-up its next status, and tells its partner. Its gross has been held since it was ordered, and all but a success gives that back.
func (t *Topups) settle(tx *store.Tx, h *locked, v verdict) error {
	before := h.Topup
	event := models.Event{
		Action:    verdictActions[v.status],
		Actor:     v.by,
		Object:    h.Object(),
		PartnerID: h.PartnerID,
		Reason:    v.reason,
		Before: models.Facts{
			"status": string(h.Status),
		},
		After: models.Facts{
			"status": string(v.status),
			"amount": h.Net.String(),
			"mode":   string(h.Mode),
		},
	}
	if h.Status = v.status; v.status == models.TopupFailed {
		h.Refusal = cmp.Or(v.refusal, models.ErrWalletRefused).Key
		event.After["cause"] = h.Refusal
	}
	if v.status != models.TopupSucceeded {
		if err := h.giveBack(); err != nil {
			return err
		}
		event.Before["balance"], event.After["balance"] = (h.BalanceAfter - h.Gross()).String(), h.BalanceAfter.String()
		event.After["fee_charged"] = h.Fee.String()
	}
	h.HeldUntil = time.Time{}
	if h.WalletReference != "" {
		event.After["wallet_reference"] = h.WalletReference
	}
	partner, err := partners.Find(tx.DB, h.PartnerID)
	if err == nil && h.client.Endpoint(partner.Dossier).On() {
		err = callbacks.Announce(tx, callbackOf(h.Topup))
	}
	return errors.Join(err,
		tx.Run(`with settled as (delete from transfers where topup_id = $1)
			update topups set status = $2, refusal = $3, balance_after = $4, wallet_reference = $5, held_until = null,
				settled_at = case when $2 = 'refunded' then settled_at else $6 end, refunded_at = case when $2 = 'refunded' then $6::timestamptz end
			where id = $1`, h.ID, h.Status, h.Refusal, h.BalanceAfter, h.WalletReference, tx.Now),
		t.ledger.Save(tx, h.book), moveTotals(tx, before, h.Status), audit.Record(tx, event),
	)
}

func (h *locked) giveBack() error {
	holder := h.walletAccount
	if h.Held() {
		holder = h.heldAccount
	}
	err := h.book.Post(ledger.Cause{TopupID: h.ID},
		ledger.Line{Account: h.client.PrefundAccount, Amount: h.Gross()},
		ledger.Line{Account: holder, Amount: -h.Net},
		ledger.Line{Account: h.client.FeeAccount, Amount: -h.Fee},
	)
	if err != nil {
		return err
	}
	for _, id := range []int64{h.client.PrefundAccount, holder} {
		h.book.Accounts[id].Turnover.TakeBack(models.Day(h.CreatedAt), h.Net)
	}
	h.BalanceAfter = h.book.Accounts[h.client.PrefundAccount].Balance
	return nil
}

// moveTotals counts a top-up under its new status, on the day that it was ordered.
func moveTotals(tx *store.Tx, topup models.Topup, to models.TopupStatus) error {
	day := models.Day(topup.CreatedAt)
	return errors.Join(
		tx.Run(
			`insert into topup_days as d select $1::text::date, $2, status, $3, $4, sign, sign * $5::bigint, sign * $6::bigint from (values ($7, -1), ($8, 1)) moves (status, sign)
			on conflict (day, client_id, status) do update set count = d.count + excluded.count, net = d.net + excluded.net, fee = d.fee + excluded.fee`,
			day,
			topup.ClientID,
			topup.PartnerID,
			topup.Mode,
			topup.Net,
			topup.Fee,
			topup.Status,
			to,
		),
		tx.Run(
			`delete from topup_days where day = $1::text::date and client_id = $2 and count = 0`,
			day,
			topup.ClientID,
		),
	)
}

// ErrSettled refuses to settle by hand a top-up that has moved on.
var ErrSettled = models.Refuse(models.Conflict, "error.settled")

// settleByHand carries out what two people have decided of a top-up.
func (t *Topups) settleByHand(
	tx *store.Tx,
	by models.Agent,
	reference string,
	status models.TopupStatus,
	evidence string,
) error {
	topup, err := Find(tx.DB, reference)
	if err != nil {
		return err
	}
	h, err := t.lockTopup(tx, topup)
	if err == nil && !slices.Contains(h.Settlements(), status) {
		err = ErrSettled
	}
	if err != nil {
		return err
	}
	return t.settle(tx, &h, verdict{status: status, by: by, reason: evidence})
}

// settleSandbox gives the sandbox's pending top-ups the outcomes that their numbers call for, once they are due.
func (t *Topups) settleSandbox(ctx context.Context) error {
	var numbers []string
	for _, script := range models.SandboxNumbers {
		if script.Settles != "" {
			numbers = append(numbers, script.Number)
		}
	}
	due, err := store.All[models.Topup](t.db.Session(ctx).
		Where("status = 'pending' and mode = 'sandbox' and customer in ? and created_at <= ?", numbers, t.db.Now().Add(-models.SandboxDelay)).
		Order("created_at").Limit(200))
	for _, topup := range due {
		err = errors.Join(err, t.db.Write(ctx, func(tx *store.Tx) error {
			h, err := t.lockTopup(tx, topup)
			if err != nil || h.Status != models.TopupPending {
				return err
			}
			return t.settle(
				tx,
				&h,
				verdict{status: models.SandboxScript(topup.Customer).Settles, by: models.System},
			)
		}))
	}
	return err
}
