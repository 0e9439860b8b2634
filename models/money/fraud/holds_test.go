package fraud_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func holding(t *testing.T, upstream *core) *World {
	t.Helper()
	w := New(t, upstream.plug)
	w.SetRule(
		models.LargeAmount,
		formstest.EditRule(models.Form{"rule_action": "hold", "above_amount": "10.000", "hold_hours": "2"}),
	)
	return w
}

func review(t *testing.T, w *World, topup models.Topup, verdict string) error {
	t.Helper()
	return w.Topups.Review(
		t.Context(),
		w.As(models.Risk),
		topup.Reference,
		forms.Review(models.Form{"verdict": verdict, "reason": "Checked."}),
	)
}

func outcome(w *World, topup models.Topup) string {
	return Value[string](
		w,
		`select status || ' ' || refusal from topups where reference = '`+topup.Reference+`'`,
	)
}

func checkHeldAndPaid(t *testing.T, w *World, held, paid models.Money) {
	t.Helper()
	const sum = `select sum(balance) from accounts where kind in `
	Equal(t, "held", models.Money(Value[int64](w, sum+`('held')`)), held)
	Equal(t, "paid", models.Money(Value[int64](w, sum+`('wallet', 'upstream')`)), paid)
}

func TestAHeldTopupIsReleasedRefusedOrLapses(t *testing.T) {
	for _, code := range []string{models.BuiltInWallet, "CORE"} {
		t.Run(code, func(t *testing.T) {
			upstream := new(core)
			w := holding(t, upstream)
			ctx := t.Context()
			var held [3]models.Topup
			for i := range held {
				order := Order(Wallet, million)
				order.Wallet = code
				held[i] = place(t, w, order)
				Equal(t, "status", held[i].Status, models.TopupPending)
				Equal(t, "until", held[i].HeldUntil.Sub(Start), 2*time.Hour)
				order.ExternalID += "again"
				Equal(t, "a repeat is held", place(t, w, order).Held(), true)
			}
			Equal(t, "balance", w.BalanceOf(w.Alfa), Balance-3*(million+Fee))
			checkHeldAndPaid(t, w, 3*million, 0)
			Equal(t, "transfers", Value[int](w, `select count(*) from transfers`), 0)
			verify(t, w)

			w.Clock.Advance(5 * time.Minute)
			stuck, err := w.Topups.CountStuck(ctx, w.As(models.Finance))
			Must(t, err)
			Equal(t, "stuck", stuck, 0)
			Equal(t, "finance is refused",
				w.Settle(ctx, held[0].Reference, models.TopupSucceeded) != nil, true)
			Refused(
				t,
				w.Topups.Review(
					ctx,
					w.As(models.Finance),
					held[0].Reference,
					forms.Review(models.Form{"verdict": "release", "reason": "Mine."}),
				),
				"error.forbidden",
			)
			closing := models.Form{"outcome": "fraud", "finding": "Seen."}
			Refused(t, w.Fraud.Close(ctx, w.As(models.Risk), openCases(t, w)[0].ID, forms.CloseCase(closing)),
				"error.case_holds")

			Must(t, review(t, w, held[0], "release"))
			Must(t, w.Verify())
			Eventually(t, "it is paid", func() bool { return outcome(w, held[0]) == "succeeded " })
			Refused(t, review(t, w, held[0], "refuse"), "error.not_held")
			verify(t, w)

			Must(t, review(t, w, held[1], "refuse"))
			Refused(t, review(t, w, held[1], "release"), "error.not_held")
			Equal(t, "refused", outcome(w, held[1]), "failed refusal.fraud")
			checkHeldAndPaid(t, w, million, million)
			verify(t, w)

			w.Clock.Set(held[2].HeldUntil)
			Refused(t, review(t, w, held[2], "release"), "error.not_held")
			Eventually(t, "it lapses", func() bool { return outcome(w, held[2]) == "failed refusal.fraud" })
			checkHeldAndPaid(t, w, 0, million)
			Equal(t, "balance", w.BalanceOf(w.Alfa), Balance-million-Fee)
			wantSent := map[string]int{models.BuiltInWallet: 0, "CORE": 1}[code]
			Equal(t, "orders sent", int(upstream.sent.Load()), wantSent)
			Equal(t, "statuses asked", upstream.asked.Load(), 0)
			Must(t, w.Fraud.Close(ctx, w.As(models.Risk), openCases(t, w)[0].ID, forms.CloseCase(closing)))
			verify(t, w)

			Must(t, w.Settle(ctx, held[0].Reference, models.TopupRefunded))
			Equal(t, "after a refund", w.BalanceOf(w.Alfa), Balance)
			verify(t, w)
		})
	}
}

func TestAReleaseAsksTheWalletAndThePartnerAgain(t *testing.T) {
	w := holding(t, new(core))
	first := w.Topup(w.Alfa, UnregisteredWallet, 3*million/2)
	second := w.Topup(w.Alfa, UnregisteredWallet, 3*million/2)
	bravos := w.Topup(w.Bravo, Wallet, million)
	Must(t, review(t, w, first, "release"))
	Refused(t, review(t, w, second, "release"), "error.release_failed")
	Equal(t, "the second", outcome(w, second), "failed refusal.wallet_balance")
	Must(t, w.Partners.Halt(t.Context(), w.Bravo.PIC.Actor, w.Bravo.ID, "Our key is out."))
	Refused(t, review(t, w, bravos, "release"), "error.release_suspended")
	Must(t, review(t, w, bravos, "refuse"))
	verify(t, w)
}

func TestVerificationFindsAHoldThatWasEdited(t *testing.T) {
	w := holding(t, new(core))
	w.Topup(w.Alfa, Wallet, million)
	w.SQL(`update topups set held_until = held_until + interval '1 day'`)
	Equal(t, "the audit finds a longer hold", w.VerifyAudit() != nil, true)
	w.SQL(`update topups set held_until = null`)
	Equal(t, "the ledger finds an ended hold", w.Verify() != nil, true)
}

func TestAHeldTopupIsNotSentForARowInTransfersAndCanBeReleasedOnALaterDay(t *testing.T) {
	upstream := new(core)
	w := New(t, upstream.plug)
	w.SetRule(
		models.LargeAmount,
		formstest.EditRule(models.Form{"rule_action": "hold", "above_amount": "10.000", "hold_hours": "72"}),
	)
	order := Order(Wallet, million)
	order.Wallet = "CORE"
	elsewhere := place(t, w, order)
	own := w.Topup(w.Alfa, Wallet, million)
	w.SQL(
		`insert into transfers (topup_id, wallet, due_at) select id, wallet, created_at from topups where wallet = 'CORE'`,
	)
	Eventually(t, "the row is taken up", func() bool {
		return Value[bool](
			w,
			`select not exists (select from transfers join topups on id = topup_id where due_at = created_at)`,
		)
	})
	w.Clock.Advance(48 * time.Hour)
	Must(t, w.Books.CloseDays(t.Context()))
	Must(t, review(t, w, own, "release"))
	Must(t, review(t, w, elsewhere, "refuse"))
	Equal(t, "sent", upstream.sent.Load(), 0)
	checkHeldAndPaid(t, w, 0, million)
	verify(t, w)
}
