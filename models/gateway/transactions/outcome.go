package transactions

import (
	"cmp"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// answered returns a transaction as the end of one of its calls leaves it. It fails,
// and so gives its amount back, only when none of its calls can have moved anything.
func answered(
	t models.ForwardedTransaction,
	outcome models.CallOutcome,
) models.ForwardedTransaction {
	before := t.Status
	t.CallsUnderWay--
	switch outcome.Status {
	case models.TransactionFailed:
		t.UnpaidCalls++
		if t.UnpaidCalls == t.Calls && before == models.TransactionUnknown {
			t.Status = models.TransactionFailed
		}
	case models.TransactionSucceeded:
		if before != models.TransactionRefunded {
			t.Status = models.TransactionSucceeded
		}
	default:
		if before == models.TransactionUnknown || before == models.TransactionFailed {
			t.Status = outcome.Status
		}
	}
	if t.Status != before || t.ResponseCode == "" {
		t.ResponseCode = outcome.ResponseCode
	}
	t.BackendReference = cmp.Or(t.BackendReference, outcome.BackendReference)
	return t
}

// maxNamed is how many transactions one of a report's ids is looked up in.
const maxNamed = 50

// subjectOf returns the transaction that a report is about, among those that have any
// of its ids, or nil if that is in doubt. The partner chooses those ids, and could
// otherwise have one payment's failure give back another's amount.
func subjectOf(
	report models.StatusReport,
	named []*models.ForwardedTransaction,
) *models.ForwardedTransaction {
	if len(named) >= maxNamed {
		return nil
	}
	var newest *models.ForwardedTransaction
	for _, t := range named {
		otherAmount := report.Amount != 0 && t.AmountRead && t.Amount != report.Amount
		if t.Refusal != "" || otherAmount || !slices.Contains(report.Services, t.Service) {
			continue
		}
		// A payment that has failed and been sent again has two transactions.
		if newest != nil && newest != t && (keyOf(*t) != keyOf(*newest) || !canBeRepeated(*t)) {
			return nil
		}
		if newest == nil || t.ID > newest.ID {
			newest = t
		}
	}
	if newest == nil || differ(newest.BackendReference, report.BackendReference) ||
		differ(newest.PartnerReference, report.PartnerReference) {
		return nil
	}
	return newest
}

// differ reports whether two ids are both known, and not the same.
func differ(a, b string) bool { return a != "" && b != "" && a != b }

// lostAfter is when a call that has had no answer is known to have died with its node.
const lostAfter = 2 * models.MaxBackendSeconds * time.Second

// shouldApply reports whether a report is news of a transaction.
func shouldApply(t models.ForwardedTransaction, report models.StatusReport, now time.Time) bool {
	if report.Status == t.Status {
		return false
	}
	isOpen := t.Status == models.TransactionUnknown || t.Status == models.TransactionPending
	if isOpen && report.Status == models.TransactionSucceeded {
		return true
	}
	if report.Notified && !isOpen && comesBefore(report.Status, t.Status) {
		return false
	}
	if t.UpdatedAt.After(report.AskedAt) {
		return false
	}
	mayYetPay := t.CallsUnderWay > 0 && now.Sub(t.UpdatedAt) < lostAfter
	return report.Status != models.TransactionFailed || !mayYetPay
}

// comesBefore reports whether a payment passes through a status on its way to a final one.
func comesBefore(status, final models.TransactionStatus) bool {
	wasPaid := status == models.TransactionSucceeded && final == models.TransactionRefunded
	return status == models.TransactionPending || wasPaid
}
