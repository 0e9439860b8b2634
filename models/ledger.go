package models

import "time"

// AccountKind is what a ledger account stands for.
type AccountKind string

// Money enters from a bank or test-money account, which alone may go below zero.
const (
	AccountBank      AccountKind = "bank"
	AccountTestMoney AccountKind = "test_money"
	AccountPrefund   AccountKind = "prefund"
	AccountFees      AccountKind = "fees"
	AccountWallet    AccountKind = "wallet"
)

// Entry is one line of the ledger. It belongs to a top-up or to a funding, whose entries add up to zero.
type Entry struct {
	ID           int64
	At           time.Time
	AccountID    int64
	AccountKind  AccountKind `gorm:"->"`
	Amount       Money
	BalanceAfter Money
	TopupID      int64
	FundingID    int64

	TopupReference string `gorm:"->"`
	ChangeID       int64  `gorm:"->"` // that approved the funding
	BankReference  string `gorm:"->"`
}

// Funding is money that a partner has paid in. A sandbox's test money has no change and no bank reference.
type Funding struct {
	ID            int64
	ClientID      int64
	ChangeID      int64  `gorm:"default:null"`
	BankReference string `gorm:"default:null"`
	Amount        Money
	CreatedAt     time.Time
}

// Turnover is how much has been topped up from, or into, an account in its latest business day and month.
type Turnover struct {
	Day     string // 2026-01-31
	Daily   Money
	Monthly Money
}

// On returns the turnover as it stands on day. It never goes back to an earlier day,
// so a node whose clock is behind at midnight cannot start a limit afresh.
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
