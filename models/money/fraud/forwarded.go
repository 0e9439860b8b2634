package fraud

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/transactions"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Screener returns the rules as the gateway applies them to forwarded payments.
func (f *Fraud) Screener() transactions.Screener { return screener{fraud: f} }

type screener struct{ fraud *Fraud }

func (s screener) QueueScreen(
	batch *store.Batch,
	payments []models.ForwardedTransaction,
) (transactions.Screen, error) {
	rules, err := s.fraud.InForce(batch.Tx.DB)
	if err != nil {
		return nil, fmt.Errorf("reading the fraud rules: %w", err)
	}
	attempts := make([]models.Attempt, len(payments))
	for i, payment := range payments {
		attempts[i] = payment.Attempt()
	}
	return forwardedScreen{s.fraud.queueScreen(batch, rules, attempts)}, nil
}

type forwardedScreen struct{ *Screen }

// Blocks also remembers a payment that may go, whatever its backend then answers.
func (s forwardedScreen) Blocks(payment models.ForwardedTransaction) bool {
	attempt := payment.Attempt()
	if action, _ := s.Judge(&attempt); action == models.RuleBlock {
		return true
	}
	s.Remember(&attempt)
	return false
}
