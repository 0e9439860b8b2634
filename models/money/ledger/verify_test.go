package ledger_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func traded(t *testing.T) *World {
	t.Helper()
	w := New(t)
	for _, customer := range []string{Wallet, Wallet, NoWallet, Wallet} {
		w.Topup(w.Alfa, customer, 10_000*models.Rupiah)
	}
	Must(t, w.Verify())
	return w
}

func TestVerifyNamesWhatWasEdited(t *testing.T) {
	const (
		mendBalances = `update accounts set balance = (
			select coalesce(sum(amount), 0) from ledger_entries where account_id = accounts.id)`
		unlikeEntries = "does not match its entries"
	)
	for name, c := range map[string]struct{ edit, fault string }{
		"an entry": {
			`update ledger_entries set amount = amount + 1 where topup_id = 1 and amount < 0`,
			"does not match its seal",
		},
		"a whole posting, keeping it balanced": {
			`update ledger_entries set amount = amount * 2, balance_after = balance_after + amount
			where topup_id = 4;
			update topups set net = net * 2, fee = fee * 2 where id = 4;` + mendBalances,
			"does not match its seal",
		},
		"a top-up removed with its entries": {
			`delete from ledger_entries where topup_id = 2; delete from topups where id = 2`,
			"was removed or added",
		},
		"an entry copied": {
			`insert into ledger_entries (at, account_id, amount, balance_after, topup_id, seal)
			select at, account_id, amount, balance_after, topup_id, seal
			from ledger_entries where topup_id = 4`,
			"was removed or added",
		},
		"a balance": {
			`update accounts set balance = balance + 100 where kind = 'prefund'`,
			"but its entries add up to",
		},
		"one side of the last posting": {
			`delete from ledger_entries where topup_id = 4 and amount < 0;` + mendBalances,
			"not to zero",
		},
		"a top-up removed":  {`delete from topups where id = 1`, "that is missing"},
		"a top-up's amount": {`update topups set net = net + 1 where id = 1`, unlikeEntries},
		"a top-up's fee":    {`update topups set fee = 0 where id = 1`, unlikeEntries},
		"a top-up's customer": {
			`update topups set customer = '` + ActiveWallet(1) + `' where id = 1`,
			unlikeEntries,
		},
		"a top-up's partner": {
			`update topups set partner_id = partner_id + 1 where id = 1`,
			unlikeEntries,
		},
		"a success made a failure": {
			`update topups set status = 'failed' where id = 1`,
			unlikeEntries,
		},
		"a failure made a success": {
			`update topups set status = 'succeeded' where id = 3`,
			unlikeEntries,
		},
		"a funding": {`update fundings set amount = amount + 1`, "funding 1"},
		"a funding's approval": {
			`update changes set status = 'rejected' where kind = 'funding'`,
			"the change that approved it",
		},
		"a day's totals": {`update topup_days set count = count + 1`, "totals of client"},
	} {
		t.Run(name, func(t *testing.T) {
			w := traded(t)
			w.SQL(`set session_replication_role = replica; ` + c.edit) // with the triggers off
			err := w.Verify()
			fault, found := errors.AsType[ledger.Fault](err)
			if !found {
				t.Fatalf("got %v, want a fault of the ledger", err)
			}
			errorSays(t, "the fault", fault, c.fault)
		})
	}
}

func TestTheDatabaseItselfKeepsTheRules(t *testing.T) {
	w := traded(t)
	conn := w.Connect()
	for _, c := range []struct{ statement, refusal string }{
		{`update ledger_entries set amount = 1`, "append-only"},
		{`delete from audit_events`, "append-only"},
		{`truncate ledger_entries`, "append-only"},
		{`update accounts set balance = -1 where kind = 'prefund'`, "never_overdrawn"},
		{`update topups set partner_reference = 'same'`, "one_topup_for_a_reference"},
		{`update changes set decided_by = proposed_by where status = 'approved'`, "second_person"},
	} {
		_, err := conn.Exec(t.Context(), c.statement)
		errorSays(t, c.statement, err, c.refusal)
	}
}

func TestAPostingThatIsRefusedMovesNothing(t *testing.T) {
	book := ledger.Book{Accounts: map[int64]*ledger.Account{
		1: {ID: 1}, 2: {ID: 2, Balance: math.MaxInt64 - 5},
	}}
	post := func(from, to models.Money) error {
		return book.Post(
			ledger.Cause{},
			ledger.Line{Account: 1, Amount: from},
			ledger.Line{Account: 2, Amount: to},
		)
	}
	Refused(t, post(-5, 5), models.ErrNoFunds.Key)
	book.AllowOverdraft(1)
	Equal(t, "overflow", post(-6, 6), ledger.ErrOverflow)
	Equal(t, "unbalanced is refused", post(-1, 2) != nil, true)
	Equal(t, "the bank", book.Accounts[1].Balance, 0)
	Must(t, post(-5, 5))
	Equal(t, "entries", len(book.Entries), 2)
}

func errorSays(t *testing.T, what string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%s: got %v, want an error that says %q", what, err, want)
	}
}
