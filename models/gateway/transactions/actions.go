package transactions

import "github.com/gerbang-snap/gerbang/models"

// What this package records in the audit log. Each event has its transaction's
// StateFacts, and the first has all the rest of its row too.
var (
	actionForwarded = models.NewAction("transaction_forwarded")
	actionRefused   = models.NewAction("transaction_refused")
	actionRepeated  = models.NewAction("transaction_repeated")
	actionAnswered  = models.NewAction("transaction_answered")
	actionReported  = models.NewAction("transaction_reported")
)
