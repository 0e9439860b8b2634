package models

import (
	"strings"
	"time"
)

// AccountKind is what a ledger account stands for.
type AccountKind string

// Money enters from a bank or test-money account, which alone may go below
// zero.
const (
	AccountBank      AccountKind = "bank"
	AccountTestMoney AccountKind = "test_money"
	AccountPrefund   AccountKind = "prefund"
	AccountFees      AccountKind = "fees"
	AccountWallet    AccountKind = "wallet"
	AccountUpstream  AccountKind = "upstream"
	AccountHeld      AccountKind = "held" // the net of the top-ups that a fraud rule holds
)

// Entry is one line of the ledger. It belongs to a top-up or to a funding,
// whose entries add up to zero.
type Entry struct {
	ID           int64
	At           time.Time
	AccountID    int64
	AccountKind  AccountKind `gorm:"->"`
	Amount       Money
	BalanceAfter Money
	TopupID      int64
	FundingID    int64

	ClientPublicID   string      `gorm:"->"` // that made the top-up
	TopupReference   string      `gorm:"->"`
	PartnerReference string      `gorm:"->"`
	Fee              Money       `gorm:"->"` // of the top-up
	FundingKind      FundingKind `gorm:"->"`
	ChangeID         int64       `gorm:"->"` // that approved the funding
	BankReference    string      `gorm:"->"`
}

// Movement is the word for what an entry does to a balance.
func (e Entry) Movement() string {
	switch {
	case e.TopupID == 0:
		return string(e.FundingKind)
	case (e.Amount < 0) == (e.AccountKind == AccountPrefund):
		return "topup"
	}
	return "refund"
}

// FundingKind is a way for a balance to move without a top-up.
type FundingKind string

// A correction undoes a mistake, and has no bank transfer of its own.
const (
	PaidIn     FundingKind = "funding"
	PaidOut    FundingKind = "withdrawal"
	Correction FundingKind = "correction"
)

// Direction says whether a correction adds to a balance or takes from it.
type Direction string

// The values of Direction.
const (
	Credit Direction = "credit"
	Debit  Direction = "debit"
)

// Directions lists both.
var Directions = []Direction{Credit, Debit}

// Funding is money that has come into a balance or, with a negative amount,
// left it. A sandbox's test money has no change and no bank reference.
type Funding struct {
	ID            int64
	Kind          FundingKind
	ClientID      int64
	ChangeID      int64  `gorm:"default:null"`
	BankReference string `gorm:"default:null"`
	Amount        Money
	CreatedAt     time.Time
	Seal          string
}

// Turnover is how much has been topped up from, or into, an account in its
// latest business day and month.
type Turnover struct {
	Day     string // 2026-01-31
	Daily   Money
	Monthly Money
}

// On returns the turnover as it stands on day. It never goes back to an earlier
// day, so a node whose clock is behind at midnight cannot start a limit afresh.
func (t Turnover) On(day string) Turnover {
	const month = len("2026-01")
	switch {
	case day <= t.Day:
		return t
	case t.Day != "" && day[:month] == t.Day[:month]:
		return Turnover{Day: day, Monthly: t.Monthly}
	}
	return Turnover{Day: day}
}

// Add counts amount on day.
func (t *Turnover) Add(day string, amount Money) {
	*t = t.On(day)
	t.Daily += amount
	t.Monthly += amount
}

// TakeBack uncounts an amount that was counted on day, from whichever of the
// day and the month is still being counted.
func (t *Turnover) TakeBack(day string, amount Money) {
	if day == t.Day {
		t.Daily = max(t.Daily-amount, 0)
	}
	if strings.HasPrefix(t.Day, day[:len("2026-01")]) {
		t.Monthly = max(t.Monthly-amount, 0)
	}
}
