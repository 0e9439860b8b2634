package models

import "time"

// Figures is what moved a balance in some period. A top-up counts when its
// gross is held, and a refund when that comes back.
type Figures struct {
	Opening     Money
	Funding     Money
	Withdrawals Money
	Corrections Money // which alone may be negative
	Topups      int64
	Net         Money
	Fees        Money
	Refunds     Money
}

// Closing is the balance after them.
func (f Figures) Closing() Money {
	return f.Opening + f.Funding - f.Withdrawals + f.Corrections - f.Net - f.Fees + f.Refunds
}

// Adjustments is the corrections less the withdrawals, for a table that has no
// room for both.
func (f Figures) Adjustments() Money { return f.Corrections - f.Withdrawals }

// Add counts the movements of more, and keeps the opening balance.
func (f *Figures) Add(more Figures) {
	f.Funding += more.Funding
	f.Withdrawals += more.Withdrawals
	f.Corrections += more.Corrections
	f.Topups += more.Topups
	f.Net += more.Net
	f.Fees += more.Fees
	f.Refunds += more.Refunds
}

// FigureLine is one of Figures, by the name of its field.
type FigureLine struct {
	Name   string
	Amount Money
}

// Lines returns the figures with their signs, so that all but the last add up
// to the last.
func (f Figures) Lines() []FigureLine {
	return []FigureLine{
		{Name: "opening", Amount: f.Opening},
		{Name: "funding", Amount: f.Funding},
		{Name: "withdrawals", Amount: -f.Withdrawals},
		{Name: "corrections", Amount: f.Corrections},
		{Name: "topups", Amount: -f.Net},
		{Name: "fees", Amount: -f.Fees},
		{Name: "refunds", Amount: f.Refunds},
		{Name: "closing", Amount: f.Closing()},
	}
}

// ClientDay is one client's figures for one business day.
type ClientDay struct {
	ClientID    int64
	PartnerID   int64  `gorm:"->"`
	PartnerName string `gorm:"->"`
	Day         string
	LastEntry   int64
	Figures
}

// ClosedDay is the figures of all live clients for a business day that is over.
// They never change.
type ClosedDay struct {
	Day string
	Figures
	Pending  int64 // its top-ups whose outcome was not known when it closed
	ClosedAt time.Time
}

// Statement is a client's balance over whole business days.
type Statement struct {
	Client            Client
	FirstDay, LastDay string
	Figures
	Days  []ClientDay // on which it moved
	Final bool        // every day of it has closed

	// Its entries are the balance's after AfterEntry, up to LastEntry.
	AfterEntry, LastEntry int64

	// Spender, if it has an id, narrows the entries to one client's top-ups. The
	// figures are still the whole balance's.
	Spender Client
}
