package models

import "time"

// TopupStatus is the outcome of a top-up.
type TopupStatus string

// A top-up whose outcome is not known is pending, never failed.
const (
	TopupSucceeded TopupStatus = "succeeded"
	TopupPending   TopupStatus = "pending"
	TopupFailed    TopupStatus = "failed"
	TopupRefunded  TopupStatus = "refunded" // after it had succeeded
)

// TopupStatuses lists them all.
var TopupStatuses = []TopupStatus{TopupSucceeded, TopupPending, TopupFailed, TopupRefunded}

// Order is a top-up as the partner asks for it.
type Order struct {
	PartnerReference string
	ExternalID       string
	Customer         string
	Net              Money
	Wallet           string       // its code; an order that names none gets the client's default
	Details          OrderDetails `gorm:"serializer:json"`
}

// OrderDetails is what the partner said that is recorded, and moves no money.
type OrderDetails struct {
	Channel         string `json:"channel,omitempty"`
	CustomerName    string `json:"customer_name,omitempty"`
	PartnerFee      string `json:"partner_fee,omitempty"`
	TransactionDate string `json:"transaction_date,omitempty"`
	SessionID       string `json:"session_id,omitempty"`
	CategoryID      string `json:"category_id,omitempty"`
	Notes           string `json:"notes,omitempty"`

	// The consumer's device, from the headers of §2.1.6 b. The fraud rules read
	// these.
	CustomerAddress string `json:"customer_address,omitempty"`
	DeviceID        string `json:"device_id,omitempty"`
	Latitude        string `json:"latitude,omitempty"` // in decimal degrees
	Longitude       string `json:"longitude,omitempty"`
}

// Facts returns the details as they are shown.
func (d OrderDetails) Facts() Facts {
	return Facts{
		"channel":          d.Channel,
		"customer_name":    d.CustomerName,
		"partner_fee":      d.PartnerFee,
		"transaction_date": d.TransactionDate,
		"session_id":       d.SessionID,
		"category_id":      d.CategoryID,
		"notes":            d.Notes,
		"customer_address": d.CustomerAddress,
		"device_id":        d.DeviceID,
		"latitude":         d.Latitude,
		"longitude":        d.Longitude,
	}
}

// Topup is an order and what became of it. The partner pays the gross, and the
// customer receives the net.
type Topup struct {
	ID        int64
	Reference string
	Order
	ClientID       int64
	PartnerID      int64
	PartnerName    string `gorm:"->"`
	Mode           Mode
	DossierVersion int // whose settings it was decided under
	Fee            Money
	Status         TopupStatus
	Refusal        string // the key of the business refusal, if it failed
	BalanceAfter   Money  // the client's
	CreatedAt      time.Time

	WalletReference string    // what an upstream calls it
	SettledAt       time.Time // zero unless it was pending first
	RefundedAt      time.Time

	// HeldUntil is when the top-up is refused unless someone decides. It is
	// zero unless a fraud rule holds the top-up now.
	HeldUntil time.Time

	// Elsewhere says that another system answered the order. Such a top-up has
	// no id, and nothing in the books.
	Elsewhere bool `gorm:"-"`
}

// Held reports whether the top-up waits for risk staff to release or refuse it.
func (t Topup) Held() bool { return !t.HeldUntil.IsZero() }

// HoldVerdict is what a person decides about a held top-up.
type HoldVerdict string

// The values of HoldVerdict.
const (
	ReleaseHold HoldVerdict = "release"
	RefuseHold  HoldVerdict = "refuse"
)

// HoldVerdicts lists both.
var HoldVerdicts = []HoldVerdict{ReleaseHold, RefuseHold}

// AtUpstream reports whether the top-up goes to a wallet that another system
// holds.
func (t Topup) AtUpstream() bool { return t.Mode == Live && t.Wallet != BuiltInWallet }

// Settlements returns the statuses that two people can give the top-up by hand.
func (t Topup) Settlements() []TopupStatus {
	if t.Mode != Live || t.Held() {
		return nil
	}
	switch t.Status {
	case TopupPending:
		return []TopupStatus{TopupSucceeded, TopupFailed}
	case TopupSucceeded:
		return []TopupStatus{TopupRefunded}
	default:
		return nil
	}
}

// Gross is what the partner pays if the top-up succeeds.
func (t Topup) Gross() Money { return t.Net + t.Fee }

// Err returns the refusal that an order of a failed or refunded top-up gets,
// and nil for any other.
func (t Topup) Err() error {
	switch t.Status {
	case TopupFailed:
		return Refuse(Forbidden, t.Refusal)
	case TopupRefunded:
		return ErrRefunded
	default:
		return nil
	}
}

// Object names the top-up in the audit log.
func (t Topup) Object() Object { return Object{Kind: ObjectTopup, ID: t.Reference} }

// TopupRecord is a top-up, and all that has followed from it that its reader
// may see.
type TopupRecord struct {
	Topup
	Entries   []Entry
	Callbacks []Callback
	Sayings   []UpstreamReply
	Alarms    []Alarm
	Changes   []Change // that settle it by hand
}

// TopupQuery names a top-up by any of its three ids.
type TopupQuery struct{ PartnerReference, Reference, ExternalID string }

// Quote is what a top-up would come to, and who would receive it.
type Quote struct {
	Order
	CustomerName string
	MonthlyCap   Money // the most that the customer may receive in a month, if that is known
	Terms        Terms
}
