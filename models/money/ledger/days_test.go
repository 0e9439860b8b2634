package ledger_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

const thousand = 1000 * models.Rupiah

func statement(t *testing.T, w *World, from, to string) models.Statement {
	t.Helper()
	s, err := w.Balances.Statement(
		t.Context(),
		w.Alfa.PIC.Actor,
		w.Alfa.ID,
		forms.Statement(models.Form{"from": from, "to": to}),
	)
	Must(t, err)
	return s
}

func TestADayClosesIntoFiguresThatNeverChange(t *testing.T) {
	w, ctx := New(t), t.Context()
	midnight := models.StartOfDay(Start).AddDate(0, 0, 1)
	move := func(propose func(models.Actor) (int64, error)) {
		change, err := propose(w.As(models.Finance))
		Must(t, w.Approve(ctx, change, err))
	}
	w.Topup(w.Alfa, Wallet, 50*thousand)
	w.Topup(w.Alfa, NoWallet, 50*thousand)
	move(func(finance models.Actor) (int64, error) {
		return w.Balances.ProposeWithdrawal(
			ctx,
			finance,
			w.Alfa.ID,
			forms.Transfer(models.Form{"amount": "7.000", "bank_reference": "OUT-1"}),
		)
	})
	move(func(finance models.Actor) (int64, error) {
		return w.Balances.ProposeCorrection(
			ctx,
			finance,
			w.Alfa.ID,
			forms.Correction(models.Form{"amount": "500", "direction": "debit", "reason": "Mistyped."}),
		)
	})
	w.Clock.Set(midnight.Add(-time.Microsecond))
	late := w.Topup(w.Alfa, Wallet, 20*thousand)
	w.Clock.Set(midnight)
	Must(t, w.Settle(ctx, late.Reference, models.TopupRefunded))
	Must(t, w.Books.CloseDays(ctx))
	Equal(t, "at midnight itself", statement(t, w, "2026-03-10", "2026-03-10").Final, false)

	w.Clock.Advance(5 * time.Minute)
	var nodes sync.WaitGroup
	for range 3 {
		nodes.Go(func() { Equal(t, "closing", w.Books.CloseDays(ctx), nil) })
	}
	nodes.Wait()
	const tenth = "[{opening 1000000000.00} {funding 0.00} {withdrawals -7000.00} {corrections -500.00} {topups -70000.00} {fees -2000.00} {refunds 0.00} {closing 999920500.00}] true"
	shown := func(day string) string {
		s := statement(t, w, day, day)
		return fmt.Sprint(s.Lines(), s.Final)
	}
	Equal(t, "the tenth", shown("2026-03-10"), tenth)

	w.Clock.Set(midnight.Add(-time.Hour)) // a node whose clock is behind
	w.Topup(w.Alfa, Wallet, 30*thousand)
	w.Clock.Set(midnight.AddDate(0, 0, 2).Add(time.Hour))
	Must(t, w.Books.CloseDays(ctx))
	Equal(t, "the tenth, later", shown("2026-03-10"), tenth)
	Equal(
		t,
		"the eleventh",
		shown("2026-03-11"),
		"[{opening 999920500.00} {funding 0.00} {withdrawals 0.00} {corrections 0.00} {topups -30000.00} {fees -1000.00} {refunds 21000.00} {closing 999910500.00}] true",
	)
	days, err := w.Books.Days(ctx, w.As(models.Finance), ledger.DayFilter{})
	Must(t, err)
	Equal(
		t,
		"the provider's",
		fmt.Sprint(len(days.Items), days.Items[0].Closing(), days.Items[3].Funding),
		fmt.Sprint(4, w.BalanceOf(w.Alfa)+Balance, 2*Balance),
	)
	Must(t, w.Verify())

	_, err = w.Connect().Exec(ctx, `update client_days set fees = 0`)
	Equal(t, "the database refuses an edit", err != nil && strings.Contains(err.Error(), "append-only"), true)
	for _, table := range []string{"closed_days", "client_days"} {
		w.SQL(
			`alter table ` + table + ` disable trigger all; update ` + table + ` set fees = fees - 1, net = net + 1 where day = '2026-03-10'`,
		)
		Equal(
			t,
			table,
			strings.Contains(
				fmt.Sprint(w.Verify()),
				map[string]string{"closed_days": "figures of 2026-03-10", "client_days": "figures of client"}[table],
			),
			true,
		)
	}
}

func TestAnyStatementAddsUpWhetherOrNotItsDaysHaveClosed(t *testing.T) {
	w, ctx, dice := New(t), t.Context(), rand.New(rand.NewPCG(3, 3))
	for i := range 60 {
		w.Clock.Advance(time.Duration(dice.IntN(6*3600)) * time.Second)
		topup := w.Topup(w.Alfa, ActiveWallet(i), 10*thousand+models.Money(dice.IntN(999_999)))
		switch dice.IntN(6) {
		case 0:
			w.Clock.Advance(time.Duration(dice.IntN(12)) * time.Hour)
			Must(t, w.Settle(ctx, topup.Reference, models.TopupRefunded))
		case 1:
			change, err := w.ProposeFunding(ctx, w.Alfa, models.Money(1+dice.IntN(1e9)))
			Must(t, w.Approve(ctx, change, err))
		}
		if i == 35 {
			Must(t, w.Books.CloseDays(ctx))
		}
	}
	for range 25 {
		first := Start.AddDate(0, 0, dice.IntN(9)-2)
		last := first.AddDate(0, 0, dice.IntN(12))
		s := statement(t, w, models.Day(first), models.Day(last))
		lines, err := w.Balances.Lines(models.ForExport(ctx), w.Alfa.PIC.Actor, s, "")
		Must(t, err)
		balance := s.Opening
		for _, line := range lines.Items {
			balance += line.Amount
			Equal(
				t,
				"a running balance, within the period",
				line.BalanceAfter == balance && models.Day(line.At) >= s.FirstDay &&
					models.Day(line.At) <= s.LastDay,
				true,
			)
		}
		byTime := Value[models.Money](
			w,
			fmt.Sprintf(
				`select coalesce(sum(amount), 0)::bigint from ledger_entries where account_id = %d and at < '%s 24:00+07'`,
				s.Client.PrefundAccount,
				s.LastDay,
			),
		)
		Equal(
			t,
			s.FirstDay+" to "+s.LastDay,
			fmt.Sprint(s.Closing(), s.Closing()),
			fmt.Sprint(balance, byTime),
		)
	}
	Must(t, w.Verify())
}

func TestMoneyLeavesOnlyIfItIsThere(t *testing.T) {
	w, ctx := New(t), t.Context()
	withdraw := func(amount models.Money, reference string) (int64, error) {
		return w.Balances.ProposeWithdrawal(
			ctx,
			w.As(models.Finance),
			w.Alfa.ID,
			forms.Transfer(models.Form{"amount": amount.String(), "bank_reference": reference}),
		)
	}
	_, err := withdraw(Balance+1, "OUT-1")
	Refused(t, err, "error.overdrawn")
	all, err := withdraw(Balance, "OUT-1")
	Must(t, err)
	w.Topup(w.Alfa, Wallet, 10*thousand)
	Refused(t, w.Approve(ctx, all, nil), "error.overdrawn")
	rest, err := withdraw(w.BalanceOf(w.Alfa), "OUT-2")
	Must(t, w.Approve(ctx, rest, err))
	Equal(t, "left", w.BalanceOf(w.Alfa), 0)
	Must(t, w.Verify())
}

func TestALowBalanceIsMailedOnceEachTimeItFalls(t *testing.T) {
	w, ctx := New(t), t.Context()
	Must(
		t,
		w.Balances.SetLowBalance(
			ctx,
			w.Alfa.PIC.Actor,
			w.Alfa.ID,
			forms.LowBalance(models.Form{"low_balance": "Rp 999.999.000,50"}),
		),
	)
	await := func(want string) {
		t.Helper()
		Eventually(t, want, func() bool {
			return Value[string](
				w,
				`select bool_or(low_told) || ' ' || (select count(*) from mails where template = 'low_balance') from clients`,
			) == want
		})
	}
	topup := w.Topup(w.Alfa, Wallet, 10*thousand)
	w.Letter(w.Alfa.PIC.Email, "Rp 999.989.000, di bawah batas peringatan Rp 999.999.000,50")
	Must(t, w.Settle(ctx, topup.Reference, models.TopupRefunded))
	await("false 1")
	w.Clock.Advance(time.Hour)
	w.Topup(w.Alfa, Wallet, 10*thousand)
	await("true 2")
}
