package models

import (
	"regexp"
	"strings"
	"time"
)

// BuiltInWallet is the code of the provider's own e-money.
const BuiltInWallet = "EMONEY"

var walletCode = regexp.MustCompile(`^[A-Z][A-Z0-9_]{1,19}$`)

// ParseWalletCode reads the name by which a request picks a wallet, such as OVO.
func ParseWalletCode(typed string) (string, error) {
	code := strings.ToUpper(strings.TrimSpace(typed))
	if !walletCode.MatchString(code) {
		return "", Refuse(Invalid, "error.wallet_code")
	}
	return code, nil
}

// Upstream is a wallet that another system holds.
type Upstream struct {
	ID       int64
	Code     string
	Plugged  bool // it is the provider's own code, not a SNAP provider
	Paused   bool
	Settings UpstreamSettings `gorm:"serializer:json"`

	// AccountID has the net of top-ups from before schema 15. For later ones, each
	// client has its own account.
	AccountID int64

	CreatedAt time.Time
	Seal      string
	Pending   int64 `gorm:"->"`
}

// Object names the upstream in the audit log.
func (u Upstream) Object() Object { return Object{Kind: ObjectUpstream, ID: u.Code, Name: u.Code} }

// Status is the word for whether it takes top-ups.
func (u Upstream) Status() string {
	if u.Paused {
		return "paused"
	}
	return "active"
}

// WebhookPath is where the upstream sends its webhooks.
func (u Upstream) WebhookPath() string { return "/webhooks/" + u.Code }

// Via is how an upstream came to say something.
type Via string

// The ways.
const (
	ViaOrder   Via = "order"
	ViaInquiry Via = "inquiry"
	ViaWebhook Via = "webhook"
)

// UpstreamReply is something that an upstream has said of a top-up, once or more.
type UpstreamReply struct {
	TopupID         int64
	Via             Via
	Text            string // its own words, or the key of why it gave none
	Times           int
	FirstAt, LastAt time.Time
}

// TableName tells GORM where replies are stored.
func (UpstreamReply) TableName() string { return "sayings" }

// Probe is one step of a connection test.
type Probe struct {
	Service Service
	Passed  bool
	Said    string // as UpstreamReply.Text
}

// These two run from an order's first attempt, and start again after a pause.
const (
	// ResendFor is how long an order that an upstream does not know of is sent
	// again. After that it is for finance.
	ResendFor = 30 * time.Minute
)

// StuckTopup is a live one that is still pending.
type StuckTopup struct {
	Topup
	Said        string // the last thing
	ChangeID    int64  // that would settle it, if one waits
	TryingSince time.Time
}

// NeedsFinance reports whether Gerbang has stopped sending the order.
func (s StuckTopup) NeedsFinance(now time.Time) bool {
	return !s.TryingSince.IsZero() && now.Sub(s.TryingSince) >= ResendFor
}

// AlarmKind is a way in which an upstream contradicts the books.
type AlarmKind string

// The kinds.
const (
	PaidAfterRefund    AlarmKind = "paid_after_refund"
	FailedAfterSuccess AlarmKind = "failed_after_success"
	OrderDiffers       AlarmKind = "order_differs"
)

// AlarmKinds lists them all.
var AlarmKinds = []AlarmKind{PaidAfterRefund, FailedAfterSuccess, OrderDiffers}

// Alarm moves no money. It waits for finance to find out which side is right.
type Alarm struct {
	ID        int64
	TopupID   int64
	Reference string `gorm:"->"`
	Kind      AlarmKind
	Said      string
	CreatedAt time.Time
	Closure
}

// Closure is who has finished working on something, when, and with what finding.
type Closure struct {
	ClosedAt time.Time
	ClosedBy string
	Note     string
}

// Closed reports whether anyone has.
func (c Closure) Closed() bool { return !c.ClosedAt.IsZero() }
