package ledger_test

import (
	"fmt"
	"math/rand/v2"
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
	filter := forms.Statement(models.Form{"from": from, "to": to})
	s, err := w.Balances.Statement(t.Context(), w.Alfa.PIC.Actor, w.Alfa.ID, filter)
	Must(t, err)
	return s
}

// checkClosedDay compares each line of a day's statement with want.
func checkClosedDay(t *testing.T, w *World, day string, want [][2]string) {
	t.Helper()
	s := statement(t, w, day, day)
	Equal(t, day+" is final", s.Final, true)
	lines := s.Lines()
	if len(lines) != len(want) {
		t.Fatalf("%s has %d lines, want %d", day, len(lines), len(want))
	}
	for i, line := range lines {
		Equal(t, fmt.Sprint("the name of line ", i), line.Name, want[i][0])
		Equal(t, line.Name+" on "+day, line.Amount.String(), want[i][1])
	}
}

func TestADayClosesIntoFiguresThatNeverChange(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	finance := w.As(models.Finance)
	midnight := models.StartOfDay(Start).AddDate(0, 0, 1)
	w.Topup(w.Alfa, Wallet, 50*thousand)
	w.Topup(w.Alfa, NoWallet, 50*thousand)
	transfer := forms.Transfer(models.Form{"amount": "7.000", "bank_reference": "OUT-1"})
	change, err := w.Balances.ProposeWithdrawal(ctx, finance, w.Alfa.ID, transfer)
	Must(t, w.Approve(ctx, change, err))
	debit := models.Form{"amount": "500", "direction": "debit", "reason": "Mistyped."}
	change, err = w.Balances.ProposeCorrection(ctx, finance, w.Alfa.ID, forms.Correction(debit))
	Must(t, w.Approve(ctx, change, err))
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
	tenth := [][2]string{
		{"opening", "1000000000.00"},
		{"funding", "0.00"},
		{"withdrawals", "-7000.00"},
		{"corrections", "-500.00"},
		{"topups", "-70000.00"},
		{"fees", "-2000.00"},
		{"refunds", "0.00"},
		{"closing", "999920500.00"},
	}
	checkClosedDay(t, w, "2026-03-10", tenth)

	w.Clock.Set(midnight.Add(-time.Hour)) // a node whose clock is behind
	w.Topup(w.Alfa, Wallet, 30*thousand)
	w.Clock.Set(midnight.AddDate(0, 0, 2).Add(time.Hour))
	Must(t, w.Books.CloseDays(ctx))
	checkClosedDay(t, w, "2026-03-10", tenth)
	checkClosedDay(t, w, "2026-03-11", [][2]string{
		{"opening", "999920500.00"},
		{"funding", "0.00"},
		{"withdrawals", "0.00"},
		{"corrections", "0.00"},
		{"topups", "-30000.00"},
		{"fees", "-1000.00"},
		{"refunds", "21000.00"},
		{"closing", "999910500.00"},
	})
	days, err := w.Books.Days(ctx, w.As(models.Finance), ledger.DayFilter{})
	Must(t, err)
	Equal(t, "the provider's closed days", len(days.Items), 4)
	Equal(t, "the last day's closing", days.Items[0].Closing(), w.BalanceOf(w.Alfa)+Balance)
	Equal(t, "the first day's funding", days.Items[3].Funding, 2*Balance)
	Must(t, w.Verify())

	_, err = w.Connect().Exec(ctx, `update client_days set fees = 0`)
	errorSays(t, "an edit of a closed day", err, "append-only")
	edit := func(table string) {
		w.SQL(`alter table ` + table + ` disable trigger all;
			update ` + table + ` set fees = fees - 1, net = net + 1 where day = '2026-03-10'`)
	}
	edit("closed_days")
	errorSays(t, "an edit of closed_days", w.Verify(), "figures of 2026-03-10")
	edit("client_days")
	errorSays(t, "an edit of client_days", w.Verify(), "figures of client")
}

func TestAnyStatementAddsUpWhetherOrNotItsDaysHaveClosed(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	dice := rand.New(rand.NewPCG(3, 3))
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
		period := s.FirstDay + " to " + s.LastDay
		lines, err := w.Balances.Lines(models.ForExport(ctx), w.Alfa.PIC.Actor, s, "")
		Must(t, err)
		balance := s.Opening
		for _, line := range lines.Items {
			balance += line.Amount
			Equal(t, period+": the running balance", line.BalanceAfter, balance)
			if day := models.Day(line.At); day < s.FirstDay || day > s.LastDay {
				t.Errorf("%s has an entry of %s", period, day)
			}
		}
		const sumUntil = `
			select coalesce(sum(amount), 0)::bigint from ledger_entries
			where account_id = %d and at < '%s 24:00+07'`
		byTime := Value[models.Money](w, fmt.Sprintf(sumUntil, s.Client.PrefundAccount, s.LastDay))
		Equal(t, period+": the closing, by its lines", s.Closing(), balance)
		Equal(t, period+": the closing, by the entries' times", s.Closing(), byTime)
	}
	Must(t, w.Verify())
}

func TestMoneyLeavesOnlyIfItIsThere(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	withdraw := func(amount models.Money, reference string) (int64, error) {
		input := forms.Transfer(models.Form{"amount": amount.String(), "bank_reference": reference})
		return w.Balances.ProposeWithdrawal(ctx, w.As(models.Finance), w.Alfa.ID, input)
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
	w := New(t)
	ctx := t.Context()
	input := forms.LowBalance(models.Form{"low_balance": "Rp 999.999.000,50"})
	Must(t, w.Balances.SetLowBalance(ctx, w.Alfa.PIC.Actor, w.Alfa.ID, input))
	markedLow := func() bool { return Value[bool](w, `select bool_or(low_told) from clients`) }
	mails := func() int {
		return Value[int](w, `select count(*) from mails where template = 'low_balance'`)
	}

	topup := w.Topup(w.Alfa, Wallet, 10*thousand)
	w.AwaitMail(w.Alfa.PIC.Email, "Rp 999.989.000, di bawah batas peringatan Rp 999.999.000,50")
	Must(t, w.Settle(ctx, topup.Reference, models.TopupRefunded))
	Eventually(t, "the balance is no longer marked low", func() bool { return !markedLow() })
	Equal(t, "mails after one fall", mails(), 1)

	w.Clock.Advance(time.Hour)
	w.Topup(w.Alfa, Wallet, 10*thousand)
	Eventually(t, "the balance is marked low again", markedLow)
	Equal(t, "mails after two falls", mails(), 2)
}
