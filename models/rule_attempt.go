package models

import (
	"slices"
	"time"
)

// Attempt is a live top-up or forwarded payment, and all that the fraud rules know of it.
type Attempt struct {
	Reference   string
	Service     Service
	Forwarded   bool
	PartnerID   int64
	PartnerName string
	CreatedAt   time.Time
	Details     OrderDetails

	Customer   Object // it has no id if a forwarded payment is about no one customer
	Amount     Money  // what the customer is to receive
	AmountRead bool
	Parties    Suspects // all whom a forwarded payment names

	Fee     Money
	Balance Money // the partner's, before a top-up
	Today   Money // what the partner has moved today, before this attempt

	// LastActive is the day of the wallet's last top-up, or else of its opening.
	// It is empty unless the wallet is built in.
	LastActive string

	Country string        // of the consumer's address, if that is known
	Events  map[int64]int // by rule, how many of its events the customer has lately had

	// Each of these costs a query, so it is filled in only while some rule needs it.
	Usual  Money     // the partner's average day; zero if it is too new to have one
	Listed []Listing // that name any of its Suspects
}

// Attempt returns what the top-up itself tells the rules.
func (t Topup) Attempt() Attempt {
	return Attempt{
		Reference:   t.Reference,
		Service:     ServiceTopup,
		PartnerID:   t.PartnerID,
		PartnerName: t.PartnerName,
		CreatedAt:   t.CreatedAt,
		Details:     t.Details,
		Customer:    CustomerObject(t.Customer),
		Amount:      t.Net,
		AmountRead:  true,
		Fee:         t.Fee,
	}
}

// Attempt returns what the transaction itself tells the rules. Once it has been
// stored, its only party is its customer.
func (t ForwardedTransaction) Attempt() Attempt {
	a := Attempt{
		Reference:   t.Reference,
		Service:     t.Service,
		Forwarded:   true,
		PartnerID:   t.PartnerID,
		PartnerName: t.PartnerName,
		CreatedAt:   t.CreatedAt,
		Details:     t.Details,
		Amount:      t.Amount,
		AmountRead:  t.AmountRead,
		Parties:     t.Parties,
	}
	switch t.CustomerKind {
	case ListedNumber:
		a.Customer = CustomerObject(t.Customer)
	case ListedAccount:
		a.Customer = Object{Kind: ObjectBankAccount, ID: t.Customer, Name: t.Customer}
	default:
		return a
	}
	if a.Parties == nil {
		a.Parties = a.Parties.Add(t.CustomerKind, t.Customer)
	}
	return a
}

// Object names the attempt's top-up or transaction in the audit log.
func (a Attempt) Object() Object {
	if a.Forwarded {
		return ForwardedTransaction{Reference: a.Reference}.Object()
	}
	return Topup{Reference: a.Reference}.Object()
}

// Suspects returns all of the attempt that the blacklist rule looks up.
func (a Attempt) Suspects() Suspects {
	suspects := Suspects{}.
		Add(ListedDevice, a.Details.DeviceID).
		Add(ListedAddress, a.Details.CustomerAddress)
	if a.Forwarded {
		return slices.Concat(a.Parties, suspects)
	}
	return slices.Insert(suspects, 0, Listing{Kind: ListedNumber, Key: a.Customer.ID})
}

// RuleLacks lists all that an attempt can lack for a rule to judge it.
var RuleLacks = []string{
	"address",
	"amount",
	"balance",
	"country",
	"customer",
	"device",
	"place",
	"sign_ins",
	"wallet_history",
	"partner_history",
}
