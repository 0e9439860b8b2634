package models

import (
	"strconv"
	"time"
)

// TransactionStatus is what is known of a call that moves money.
type TransactionStatus string

// The statuses. A top-up has all but the last.
const (
	TransactionSucceeded TransactionStatus = "succeeded"
	TransactionPending   TransactionStatus = "pending"
	TransactionFailed    TransactionStatus = "failed" // nothing can have moved
	TransactionRefunded  TransactionStatus = "refunded"
	TransactionUnknown   TransactionStatus = "unknown" // no answer has said
)

// TransactionStatuses lists them all.
var TransactionStatuses = []TransactionStatus{
	TransactionSucceeded,
	TransactionPending,
	TransactionUnknown,
	TransactionFailed,
	TransactionRefunded,
}

// Payment is what Gerbang reads of a forwarded call that moves money.
type Payment struct {
	PartnerReference string // empty if the call has none
	ExternalID       string
	Amount           Money
	AmountRead       bool         // or else Amount is zero
	Details          OrderDetails `gorm:"serializer:json"`

	// Customer is the first phone or account number that the call names, if any. Of a
	// card number it has the last four digits.
	Customer string

	// CustomerKind says which of the two that is. It is empty where Customer does not
	// tell who the payment is about: for a card, and for a bulk to several people.
	CustomerKind ListingKind

	// PartiesDigest stands for every such number, so that a call to someone else
	// is never taken for a repeat.
	PartiesDigest string

	// Parties is all in the body that a watch list can name. It is not stored.
	Parties Suspects `gorm:"-"`
}

// ForwardedTransaction is a payment that a backend was asked to make, or that
// Gerbang refused to ask for. A repeat of its call belongs to it too. Its amount
// counts towards its partner's limits unless it has failed.
type ForwardedTransaction struct {
	ID        int64
	Reference string // Gerbang's
	Payment
	ClientID       int64
	PartnerID      int64
	PartnerName    string `gorm:"->"`
	Mode           Mode
	Service        Service
	Backend        string
	DossierVersion int    // whose limits it was counted under
	Refusal        string // the key of Gerbang's own refusal, if it was never forwarded
	CreatedAt      time.Time

	Status           TransactionStatus
	ResponseCode     string // of the answer that its status comes from
	BackendReference string
	Calls            int // each is counted before it is forwarded
	CallsUnderWay    int
	UnpaidCalls      int // that are known to have moved nothing
	UpdatedAt        time.Time
}

// Object names the transaction in the audit log.
func (t ForwardedTransaction) Object() Object {
	return Object{Kind: ObjectTransaction, ID: t.Reference}
}

// Counts reports whether the transaction's amount counts towards limits.
func (t ForwardedTransaction) Counts() bool { return t.Status != TransactionFailed }

// StateFacts returns all of the transaction that can change.
func (t ForwardedTransaction) StateFacts() Facts {
	return Facts{
		"status":            string(t.Status),
		"response_code":     t.ResponseCode,
		"backend_reference": t.BackendReference,
		"calls":             strconv.Itoa(t.Calls),
		"calls_under_way":   strconv.Itoa(t.CallsUnderWay),
		"unpaid_calls":      strconv.Itoa(t.UnpaidCalls),
	}
}

// CallOutcome is how one call of a transaction has ended. Its status is failed
// only if that call has certainly moved nothing.
type CallOutcome struct {
	Status           TransactionStatus
	ResponseCode     string // that the partner was given
	BackendReference string
}

// StatusReport is what a backend has said of an earlier payment, in a status
// answer or a notification. An id that it does not give is empty.
type StatusReport struct {
	Via      Service
	Services []Service // that the payment may be of
	Status   TransactionStatus
	AskedAt  time.Time // the backend has said nothing of what happened after this

	// Notified says that it is a notification, and those can overtake each other.
	Notified bool

	PartnerReference string
	BackendReference string
	ExternalID       string
	Amount           Money // zero unless it is given
}

// forwardingFacts is those of the catalogue, backends and their transactions.
var forwardingFacts = []Fact{
	{"service", ShapeServices},
	{"service_name", ShapeLine},
	{"service_group", ShapeMessage},
	{"called_by", ShapeMessage},
	{"service_methods", ShapeLine},
	{"service_paths", ShapeCodeLines},
	{"extra_paths", ShapeCodeLines},
	{"amount_field", ShapeCode},
	{"reference_field", ShapeCode},
	{"routes", ShapeRoutes},
	{"backend", ShapeCode},
	{"sandbox_url", ShapeCode},
	{"backend_ranges", ShapeCodeLines},
	{"timeout_seconds", ShapeLine},
	{"max_calls", ShapeLine},
	{"backend_authorities", ShapeCodeLines},
	{"backend_certificate", ShapeCodeLines},
	{"backend_reference", ShapeCode},
	{"response_code", ShapeCode},
	{"answer_code", ShapeCode},
	{"reported_by", ShapeServices},
	{"calls", ShapeLine},
	{"calls_under_way", ShapeLine},
	{"unpaid_calls", ShapeLine},
	{"parties_digest", ShapeCode},
	{"customer_kind", ShapeMessage},
}
