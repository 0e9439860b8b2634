package upstream

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/models/wallet"
)

// businessRefusals is every answer to an order that says that it was not paid, and what the partner is told of it.
// Any other leaves the top-up pending: 409xx00, 409xx01 and 404xx18, above all, can mean that it was.
var businessRefusals = map[string]*models.Error{
	"404xx13": models.ErrBelowMinimum,
	"403xx02": models.ErrAboveMaximum,
	"404xx11": models.ErrUnknownCustomer,
	"403xx05": models.ErrWalletFrozen,
	"403xx09": models.ErrWalletDormant,
	"403xx18": models.ErrWalletClosed,
	"403xx23": models.ErrWalletFull,
	"403xx03": models.ErrWalletRefused,
	"403xx14": models.ErrWalletUnavailable, // these two are about the provider's own funds and limit there, not the partner's
	"403xx20": models.ErrWalletUnavailable,
}

// text is a string that some providers send as a number.
type text string

func (t *text) UnmarshalJSON(value []byte) error {
	if _, err := strconv.ParseFloat(string(value), 64); err == nil {
		*t = text(value)
		return nil
	}
	return json.Unmarshal(value, (*string)(t))
}

type amount struct{ Value, Currency text }

// money returns nil if no amount was given. One that cannot be read, or is not in rupiah, equals no order's.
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
	ResponseCode, ResponseMessage                   text
	AccessToken, ExpiresIn                          text
	ReferenceNo, PartnerReferenceNo                 text
	OriginalReferenceNo, OriginalPartnerReferenceNo text
	LatestTransactionStatus, TransactionStatusDesc  text
	CustomerName                                    text
	Amount                                          amount

	service models.Service
	status  int
}

func readReply(service models.Service, answer egress.Answer) (r reply) {
	if json.Unmarshal(answer.Body, &r) != nil {
		r = reply{}
	}
	r.service, r.status = service, answer.Status
	return r
}

// code returns the response code with xx for its service. It is empty unless the HTTP status agrees, as it will not if a proxy has answered.
// Some providers put every answer under 200.
func (r reply) code() string {
	code := string(r.ResponseCode)
	if len(code) != 7 || code[3:5] != string(r.service) || code[:3] != strconv.Itoa(r.status) && r.status != 200 {
		return ""
	}
	return code[:3] + "xx" + code[5:]
}

func (r reply) is(answer snap.Case) bool { return r.code() == answer.Code("xx") }

func (r reply) refusal() *models.Error { return businessRefusals[r.code()] }

func (r reply) said() string {
	if r.ResponseCode == "" {
		return fmt.Sprint("HTTP ", r.status)
	}
	if r.LatestTransactionStatus != "" && r.is(snap.Successful) { // which is said of the inquiry, and would be read as said of the top-up
		r.ResponseMessage = ""
	}
	return sentence(r.ResponseCode, r.ResponseMessage, r.LatestTransactionStatus, r.TransactionStatusDesc, r.Amount.Value)
}

func sentence(parts ...text) string {
	return strings.Join(strings.Fields(strings.Join(models.Strings(parts), " ")), " ")
}

// isAbout reports whether the answer names the order, or names none.
func (r reply) isAbout(order wallet.Order) bool {
	return string(cmp.Or(r.OriginalPartnerReferenceNo, r.PartnerReferenceNo, text(order.Reference))) == order.Reference
}

// ofOrder reads an answer of service 38.
func (r reply) ofOrder(order wallet.Order) wallet.Outcome {
	outcome := wallet.Outcome{Said: r.said()}
	switch {
	case !r.isAbout(order):
		return outcome
	case r.is(snap.Successful):
		outcome.State, outcome.Amount = wallet.Succeeded, r.Amount.money()
	case r.refusal() != nil:
		outcome.State, outcome.Refusal = wallet.Refused, r.refusal()
	}
	outcome.Reference = string(r.ReferenceNo)
	return outcome
}

// ofInquiry reads an answer of service 39.
func (r reply) ofInquiry(order wallet.Order) wallet.Outcome {
	outcome := wallet.Outcome{Said: r.said()}
	switch {
	case !r.isAbout(order):
	case r.is(snap.CaseOf(models.ErrNoTopup)):
		outcome.State = wallet.NotFound
	case r.is(snap.Successful):
		outcome.State, outcome.Amount, outcome.Reference = stateOf(r.LatestTransactionStatus), r.Amount.money(), string(r.OriginalReferenceNo)
	}
	return outcome
}

func stateOf(status text) wallet.State {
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
