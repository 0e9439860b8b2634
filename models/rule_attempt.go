package models

// Attempt is a live order, and all that the fraud rules know of it.
type Attempt struct {
	Topup
	Balance Money // the partner's, before the order
	Today   Money // what the partner has topped up today, before the order

	// LastActive is the day of the wallet's last top-up, or else of its opening.
	// It is empty at an upstream.
	LastActive string

	Country string        // of the consumer's address, if that is known
	Events  map[int64]int // by rule, how many of its events the customer has lately had

	// Each of these costs a query, so it is filled in only while some rule needs it.
	Usual  Money     // the partner's average day; zero if it is too new to have one
	Listed []Listing // that name the order's number, device or address
}

// RuleLacks lists all that an order can lack for a rule to judge it.
var RuleLacks = []string{
	"address",
	"country",
	"device",
	"place",
	"wallet_history",
	"partner_history",
}
