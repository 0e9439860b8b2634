// Package wallet is the interface that a provider implements to top up the
// accounts in its own core system. Give an implementation a code in
// provider.Config.Wallets, and requests can pick it by that code.
package wallet

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Wallet holds customers' money. Gerbang has taken the partner's before it calls
// TopUp, and calls from many goroutines. Each call has 8 seconds. An error, like
// a panic, means only that the outcome is not known: it never gives money back.
type Wallet interface {
	// Inquire returns the customer's name, or the business refusal that the
	// order would get, such as models.ErrUnknownCustomer.
	Inquire(ctx context.Context, order Order) (name string, err error)

	// TopUp credits the customer. It may be called again with the same
	// reference, which must credit nothing more.
	TopUp(ctx context.Context, order Order) (Outcome, error)

	// Status says what has become of an order.
	Status(ctx context.Context, order Order) (Outcome, error)
}

// Order is one top-up.
type Order struct {
	// Reference is Gerbang's, and names the top-up for ever. It follows from the
	// partner's client and its own reference, so it is the same if the partner
	// repeats an order that a restore has made Gerbang forget.
	Reference string
	Customer  string // as 62…
	Amount    models.Money

	CustomerName string // as the partner gave it, if it did
	OrderedAt    time.Time

	// AttemptID is new for each call of TopUp. Status gets that of the call
	// which the wallet may have taken up, if that is known.
	AttemptID string

	// WalletReference is the Outcome.Reference that the wallet has given the
	// order, if it has. Only Status gets it.
	WalletReference string
}

// State is what a wallet knows of an order.
type State int

// Failed and Refunded give the partner its money back. Refused and Unavailable
// do so only if no other call of TopUp may have been paid.
const (
	Pending     State = iota // not known yet
	Succeeded                // the customer has the money
	Refused                  // this request was turned down, which says nothing of an earlier one
	Failed                   // the order has failed, or was cancelled, for good
	Refunded                 // it succeeded, and has been taken back from the customer
	NotFound                 // it has not arrived, and will be sent again
	Unavailable              // this request certainly paid nothing; it is retried for two minutes
)

// Outcome is a wallet's answer. Only its state is needed.
type Outcome struct {
	State     State
	Refusal   *models.Error // the business refusal that the partner is told of
	Reference string        // the wallet's own
	Said      string        // its words, for finance to read

	// What the wallet has for the order. If either is given and differs, nothing
	// is settled, and finance gets an alarm.
	Customer string
	Amount   *models.Money
}
