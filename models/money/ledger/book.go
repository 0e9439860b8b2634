package ledger

import (
	"errors"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
)

// Account is a balance, as it stands in a Book.
type Account struct {
	ID       int64
	Balance  models.Money
	Turnover models.Turnover

	moved        bool
	overdrawable bool
	opensAs      models.AccountKind // set if it has no row yet
}

// Line is one side of a posting. A positive amount adds to the account.
type Line struct {
	Account int64
	Amount  models.Money
}

// Cause is the top-up or the funding that a posting belongs to.
type Cause struct{ TopupID, FundingID int64 }

// SharedHeldAccount has the net of the top-ups that a rule held before schema
// 15. Later ones are in HeldAccountOf.
const SharedHeldAccount = -1

// Book is some accounts in memory, and the entries that have been posted to
// them there. It does no I/O.
type Book struct {
	Accounts map[int64]*Account
	Entries  []models.Entry
}

// ErrOverflow refuses a posting that would take a balance beyond what can be
// counted.
var ErrOverflow = errors.New("a balance would overflow")

// AllowOverdraft lets an account go below zero, as the one that a client's
// money comes from must. The caller knows that from the sealed client: an
// account's own row has no seal.
func (b *Book) AllowOverdraft(id int64) {
	if account, held := b.Accounts[id]; held {
		account.overdrawable = true
	}
}

// Post moves money between distinct accounts. It does all of it, or refuses and
// does none.
func (b *Book) Post(cause Cause, lines ...Line) error {
	var sum models.Money
	for _, line := range lines {
		account, held := b.Accounts[line.Account]
		if !held {
			return fmt.Errorf("account %d is not in the book", line.Account)
		}
		after := account.Balance + line.Amount
		if (after < account.Balance) != (line.Amount < 0) {
			return ErrOverflow
		}
		if after < 0 && line.Amount < 0 && !account.overdrawable {
			return models.ErrNoFunds
		}
		sum += line.Amount
	}
	if sum != 0 {
		return fmt.Errorf("a posting is out of balance by %s", sum)
	}
	for _, line := range lines {
		if line.Amount == 0 {
			continue
		}
		account := b.Accounts[line.Account]
		account.Balance += line.Amount
		account.moved = true
		b.Entries = append(b.Entries, models.Entry{
			AccountID:    account.ID,
			Amount:       line.Amount,
			BalanceAfter: account.Balance,
			TopupID:      cause.TopupID,
			FundingID:    cause.FundingID,
		})
	}
	return nil
}
