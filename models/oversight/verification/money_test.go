package verification_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/wallet"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// forgetful is an upstream that answers no order and has never heard of one, so
// each that is pending is sent again.
type forgetful struct{ orders atomic.Int64 }

func (*forgetful) Inquire(context.Context, wallet.Order) (string, error) { return "Citra Contoh", nil }

func (f *forgetful) TopUp(context.Context, wallet.Order) (wallet.Outcome, error) {
	f.orders.Add(1)
	return wallet.Outcome{State: wallet.Pending}, nil
}

func (*forgetful) Status(context.Context, wallet.Order) (wallet.Outcome, error) {
	return wallet.Outcome{State: wallet.NotFound}, nil
}

// pendingUpstream is a World whose only top-up has been sent once. Its clock
// stands, so nobody asks after it yet.
func pendingUpstream(t *testing.T) (*World, *forgetful, models.Topup) {
	t.Helper()
	holder := new(forgetful)
	w := New(t, func(c *instance.Config) { c.Wallets = map[string]wallet.Wallet{"CORE": holder} })
	order := Order(Wallet, 10_000*models.Rupiah)
	order.Wallet = "CORE"
	topup, err := w.Topups.Order(t.Context(), w.Caller(w.Alfa), order)
	Must(t, err)
	Equal(t, "the top-up", topup.Status, models.TopupPending)
	return w, holder, topup
}

func failByHand(t *testing.T, w *World, topup models.Topup) (approve func() error) {
	t.Helper()
	change, err := w.Topups.ProposeSettlement(
		t.Context(),
		w.As(models.Finance),
		topup.Reference,
		forms.Settlement(models.Form{"status": "failed", "evidence": "Their statement."}),
		topups.Evidence{},
	)
	Must(t, err)
	return func() error { return w.Approve(t.Context(), change, nil) }
}

func TestOnlyWhatWasOrderedAndIsPendingByTheLogIsSentUpstream(t *testing.T) {
	for name, c := range map[string]struct {
		failed      bool
		edit, alarm string
	}{
		"an inserted top-up": {edit: `create temp table t as select * from topups; update t set id = 9, reference = 'TU9', partner_reference = '9';
			insert into topups select * from t; update transfers set topup_id = 9`, alarm: "top-up TU9 is not in the log"},
		"another customer": {
			edit:  `update topups set customer = '628999', net = net * 2`,
			alarm: "differs from the log, in: customer, net",
		},
		"and in its event": {
			edit:  `update topups set customer = '628999'; update audit_events set after = replace(after::text, '` + Wallet + `', '628999')::json where object_kind = 'topup'`,
			alarm: "does not match its seal, in: after",
		},
		"one that was over": {
			failed: true,
			edit:   `update topups set status = 'pending'; insert into transfers values (1, 'CORE', 0, '2020-01-01')`,
			alarm:  "differs from the log, in: status",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w, holder, topup := pendingUpstream(t)
			if c.failed {
				Must(t, failByHand(t, w, topup)())
			}
			tamper(w, c.edit)
			w.Clock.Advance(time.Minute)
			w.AwaitMail(w.Staff[models.Auditor].Email, c.alarm)
			Equal(t, "orders sent", holder.orders.Load(), 1)
		})
	}
}

func TestARefundFollowsNoRowThatWasEdited(t *testing.T) {
	for name, edit := range map[string]string{
		"the client's account":   `update clients set prefund_account = (select min(account_id) from wallets) where mode = 'live' and partner_id = 1`,
		"the upstream's account": `update upstreams set account_id = (select min(account_id) from wallets)`,
		"the fee":                `update topups set fee = 0`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w, _, topup := pendingUpstream(t)
			approve := failByHand(t, w, topup)
			tamper(w, edit)
			Refused(t, approve(), "error.tampered")
			Equal(t, "the top-up's entries",
				Value[int](w, `select count(*) from ledger_entries where topup_id = 1`), 3)
		})
	}
}

func TestASettlementWhoseTopupAndOrderAreGoneIsAFault(t *testing.T) {
	w, _, topup := pendingUpstream(t)
	Must(
		t,
		w.Audit.RecordAccess(
			t.Context(),
			w.As(models.Finance),
			models.Event{
				Action: models.Action("topup_succeeded"),
				Object: models.Object{Kind: topup.Object().Kind, ID: "TU9"},
			},
		),
	)
	faulty(t, w.VerifyAudit(), "top-up TU9, which event")
}

func TestCallingAnAccountABanksGivesNoOverdraft(t *testing.T) {
	w := New(t)
	poor := w.NewPartner("PT Tipis Contoh", 20_000*models.Rupiah, nil)
	tamper(w, `update accounts set kind = 'bank' where kind = 'prefund'`)
	Equal(t, "the refusal",
		w.Topup(poor, Wallet, 50_000*models.Rupiah).Refusal, models.ErrNoFunds.Key)
	faulty(t, w.VerifyAudit(), "is of the kind bank")
}

func TestAClosedDayCannotBeRemovedOrRedated(t *testing.T) {
	for _, edit := range []string{
		`truncate closed_days, client_days`,
		`update closed_days set closed_at = closed_at - interval '1 hour'`,
	} {
		w := traded(t)
		w.Clock.Advance(25 * time.Hour)
		Must(t, w.Books.CloseDays(t.Context()))
		Must(t, w.VerifyAudit())
		tamper(w, edit)
		faulty(t, w.VerifyAudit(), "is not closed as the log tells")
	}
}

func TestSetUpStaysClosedWithoutItsSetting(t *testing.T) {
	w := New(t)
	tamper(w, `delete from settings where name = 'roles_set_up'`)
	links, err := w.Users.OfferSetup(t.Context())
	Must(t, err)
	Equal(t, "links", len(links), 0)
}
