package models

import "time"

// Transaction is a top-up or a forwarded transaction, as lists show both.
type Transaction struct {
	Forwarded        bool
	ID               int64 // among those of its kind
	Reference        string
	PartnerReference string
	ExternalID       string
	ClientID         int64
	PartnerID        int64
	PartnerName      string
	Mode             Mode
	Service          Service
	DossierVersion   int
	Customer         string
	Amount           Money // a top-up's net
	AmountRead       bool
	Status           TransactionStatus
	Cause            string // the key of why it failed
	CreatedAt        time.Time

	// Only a top-up has these.
	Fee             Money
	Wallet          string
	WalletReference string
	Notes           string
	SettledAt       time.Time
	RefundedAt      time.Time

	// Only a forwarded transaction has these.
	Backend          string
	BackendReference string
	ResponseCode     string
}

// Object names the transaction in the audit log.
func (t Transaction) Object() Object {
	if t.Forwarded {
		return Object{Kind: ObjectTransaction, ID: t.Reference}
	}
	return Object{Kind: ObjectTopup, ID: t.Reference}
}

// FeeCharged is a top-up's fee, unless the top-up has failed or been refunded.
func (t Transaction) FeeCharged() Money {
	if t.Status == TransactionFailed || t.Status == TransactionRefunded {
		return 0
	}
	return t.Fee
}

// Transaction returns the top-up as lists show it.
func (t Topup) Transaction() Transaction {
	return Transaction{
		ID:               t.ID,
		Reference:        t.Reference,
		PartnerReference: t.PartnerReference,
		ExternalID:       t.ExternalID,
		ClientID:         t.ClientID,
		PartnerID:        t.PartnerID,
		PartnerName:      t.PartnerName,
		Mode:             t.Mode,
		Service:          ServiceTopup,
		DossierVersion:   t.DossierVersion,
		Customer:         t.Customer,
		Amount:           t.Net,
		AmountRead:       true,
		Status:           TransactionStatus(t.Status),
		Cause:            t.Refusal,
		CreatedAt:        t.CreatedAt,
		Fee:              t.Fee,
		Wallet:           t.Wallet,
		WalletReference:  t.WalletReference,
		Notes:            t.Details.Notes,
		SettledAt:        t.SettledAt,
		RefundedAt:       t.RefundedAt,
	}
}

// NotCarriedOut is the cause of a forwarded transaction that failed, but that
// Gerbang did not refuse.
const NotCarriedOut = "refusal.not_carried_out"

// Transaction returns the forwarded transaction as lists show it.
func (t ForwardedTransaction) Transaction() Transaction {
	cause := t.Refusal
	if t.Status == TransactionFailed && cause == "" {
		cause = NotCarriedOut
	}
	return Transaction{
		Forwarded:        true,
		ID:               t.ID,
		Reference:        t.Reference,
		PartnerReference: t.PartnerReference,
		ExternalID:       t.ExternalID,
		ClientID:         t.ClientID,
		PartnerID:        t.PartnerID,
		PartnerName:      t.PartnerName,
		Mode:             t.Mode,
		Service:          t.Service,
		DossierVersion:   t.DossierVersion,
		Customer:         t.Customer,
		Amount:           t.Amount,
		AmountRead:       t.AmountRead,
		Status:           t.Status,
		Cause:            cause,
		CreatedAt:        t.CreatedAt,
		Backend:          t.Backend,
		BackendReference: t.BackendReference,
		ResponseCode:     t.ResponseCode,
	}
}

// forPartner leaves out which of the provider's systems was called.
func (t ForwardedTransaction) forPartner() ForwardedTransaction {
	t.Backend = ""
	return t
}

// ForwardedRecord is a forwarded transaction, and what has happened to it.
type ForwardedRecord struct {
	ForwardedTransaction
	Steps     []TransactionStep // oldest first
	MoreSteps bool              // came before those
}

// TransactionStep is a call, an answer or a later report, as the audit log has it.
type TransactionStep struct {
	At         time.Time
	Action     Action
	NewStatus  TransactionStatus // empty unless the step changed it
	AnswerCode string
	ReportedBy Service
	RequestID  string // empty unless the reader can open that request
	Forged     bool   // its event does not match its MAC
}

// TransactionChoices is what occurs among the transactions that someone may see, and
// so what is worth filtering them by.
type TransactionChoices struct {
	Topups, Forwarded bool
	Services          []Service
	Wallets           []string
	Backends          []string
	Causes            []string
}

// LimitUse is a limit on forwarded money, and how much counts towards it.
type LimitUse struct {
	ServiceLimit
	Today, ThisMonth Money
}

// MaxTotal is where a sum of amounts stops, since nothing bounds a forwarded amount
// that has no limit. Two of it still fit a Money.
const MaxTotal Money = 4_000_000_000_000_000_000

// Totals adds up some transactions. Only those that succeeded count towards the
// amounts, and only top-ups have a fee.
type Totals struct {
	Count, Succeeded, Failed, Unknown int64
	Net, Fee                          Money
}

// Add counts more transactions.
func (t *Totals) Add(more Totals) {
	t.Count += more.Count
	t.Succeeded += more.Succeeded
	t.Failed += more.Failed
	t.Unknown += more.Unknown
	t.Net = min(t.Net+more.Net, MaxTotal)
	t.Fee += more.Fee
}

// DayTotals is the totals of one business day.
type DayTotals struct {
	Day time.Time
	Totals
}

// UnknownDays is for how many business days, ending with today, staff are reminded of
// a transaction whose outcome is not known. Only its backend can settle it, so a
// reminder with no end might never go.
const UnknownDays = 7

// UnknownSince returns when the first of those days begins.
func UnknownSince(now time.Time) time.Time { return StartOfDay(now).AddDate(0, 0, 1-UnknownDays) }

// Trend is how live transactions have gone, day by day.
type Trend struct {
	Days     []DayTotals
	Speeds   []Speed // one for each of Days, or none where there are no top-ups
	Failures []Failure
}

// Speed is the times within which half of a day's top-ups were answered, and 95
// in a hundred. They are zero for a day with none.
type Speed struct{ Median, P95 time.Duration }

// Failure is one cause of failed transactions.
type Failure struct {
	Refusal string
	Count   int64
	ByDay   []int64 // one for each day of the trend
}
