package upstream

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// customerRefusals is the refusals that reach the partner with their own cause.
var customerRefusals = map[string]*models.Error{
	"404xx13": models.ErrBelowMinimum,
	"403xx02": models.ErrAboveMaximum,
	"404xx11": models.ErrUnknownCustomer,
	"403xx05": models.ErrWalletFrozen,
	"403xx09": models.ErrWalletDormant,
	"403xx18": models.ErrWalletClosed,
	"403xx23": models.ErrWalletFull,
	"403xx03": models.ErrWalletFraud,
	"403xx15": models.ErrWalletRefused,
}

type amount struct{ Value, Currency snap.Text }

// money returns nil if no amount was given. One that cannot be read, or is not
// in rupiah, equals no order's.
func (a amount) money() *models.Money {
	if a.Value == "" {
		return nil
	}
	whole, sen, _ := strings.Cut(string(a.Value), ".")
	sum, ok := models.ParseDecimal(whole + "." + sen + strings.Repeat("0", max(2-len(sen), 0)))
	if !ok || a.Currency != "" && a.Currency != snap.Currency {
		sum = -1
	}
	return &sum
}

// reply is as much of an answer as is needed. One that cannot be read has no code.
type reply struct {
	ResponseCode, ResponseMessage                   snap.Text
	AccessToken, ExpiresIn                          snap.Text
	ReferenceNo, PartnerReferenceNo                 snap.Text
	OriginalReferenceNo, OriginalPartnerReferenceNo snap.Text
	TransactionStatusDesc                           snap.Text
	CustomerName                                    snap.Text
	Amount, FeeAmount                               amount
	snap.StatusFields

	service models.Service
	status  int
}

func readReply(service models.Service, answer egress.Answer) reply {
	var r reply
	body := bytes.TrimPrefix(answer.Body, []byte("\uFEFF"))
	if err := json.Unmarshal(body, &r); err != nil {
		r = reply{}
	}
	r.service = service
	r.status = answer.Status
	return r
}

func (r reply) code() string {
	return snap.GenericCode(r.service, r.status, string(r.ResponseCode))
}

func (r reply) is(answer snap.Case) bool { return r.code() == answer.Code("xx") }

// rejection returns the outcome of a request that has certainly paid nothing. It
// reports false for any other.
func (r reply) rejection(settings models.UpstreamSettings) (wallet.Outcome, bool) {
	code := r.code()
	if !snap.ProvesUnpaid(code, settings.UnknownCodes) {
		return wallet.Outcome{}, false
	}
	if code[:3] == "401" || code[:3] == "429" {
		return wallet.Outcome{State: wallet.Unavailable, Said: r.message()}, true
	}
	// Any other cause is about the provider's own account there, as its
	// funds or its settings, and not about the partner's.
	refusal := cmp.Or(customerRefusals[code], models.ErrWalletUnavailable)
	return wallet.Outcome{State: wallet.Refused, Refusal: refusal, Said: r.message()}, true
}

// message returns the reply in the upstream's own words, for finance to read.
func (r reply) message() string {
	if r.ResponseCode == "" {
		return fmt.Sprint("HTTP ", r.status)
	}
	message := r.ResponseMessage
	status := r.TransactionStatus()
	if status != "" && r.is(snap.Successful) {
		// "Successful" describes the request, and would be read as describing the top-up.
		message = ""
	}
	return sentence(r.ResponseCode, message, status, r.TransactionStatusDesc, r.Amount.Value)
}

func sentence(parts ...snap.Text) string {
	return strings.Join(strings.Fields(strings.Join(models.Strings(parts), " ")), " ")
}

// isAbout reports whether the answer names the order, or names none.
func (r reply) isAbout(order wallet.Order) bool {
	named := string(cmp.Or(r.OriginalPartnerReferenceNo, r.PartnerReferenceNo))
	return named == "" || named == order.Reference
}

// orderOutcome reads an answer of service 38.
func (r reply) orderOutcome(order wallet.Order, settings models.UpstreamSettings) wallet.Outcome {
	if !r.isAbout(order) {
		return wallet.Outcome{Said: r.message()}
	}
	outcome, unpaid := r.rejection(settings)
	outcome.Said = r.message()
	outcome.Reference = string(r.ReferenceNo)
	status := r.TransactionStatus()
	paid := status == snap.StatusSuccess || status == "" && !settings.Has(models.AcceptsOnly)
	if !unpaid && paid && r.is(snap.Successful) {
		outcome.State = wallet.Succeeded
		outcome.Amount = r.Amount.money()
	}
	return outcome
}

// statusOutcome reads an answer of service 39.
func (r reply) statusOutcome(order wallet.Order) wallet.Outcome {
	outcome := wallet.Outcome{Said: r.message()}
	if !r.isAbout(order) {
		return outcome
	}
	switch {
	case r.is(snap.CaseOf(models.ErrNoTopup)):
		outcome.State = wallet.NotFound
	case r.is(snap.Successful):
		outcome.State = stateOf(r.TransactionStatus())
		outcome.Amount = r.Amount.money()
		outcome.Reference = string(r.OriginalReferenceNo)
	}
	return outcome
}

func stateOf(status snap.Text) wallet.State {
	switch status {
	case snap.StatusSuccess:
		return wallet.Succeeded
	case snap.StatusFailed, snap.StatusCancelled:
		return wallet.Failed
	case snap.StatusRefunded:
		return wallet.Refunded
	case snap.StatusNotFound:
		return wallet.NotFound
	}
	return wallet.Pending
}
