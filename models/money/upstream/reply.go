package upstream

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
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

// ambiguousRefusals can follow a payment: one is under way, or the reference has been used.
var ambiguousRefusals = []string{"403xx16", "404xx18"}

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
	ResponseCode, ResponseMessage                   text
	AccessToken, ExpiresIn                          text
	ReferenceNo, PartnerReferenceNo                 text
	OriginalReferenceNo, OriginalPartnerReferenceNo text
	TransactionStatusDesc                           text
	CustomerName                                    text
	Amount, FeeAmount                               amount
	statusFields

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

// code returns the response code with xx for its service. It is empty unless the
// HTTP status agrees, as it will not if a proxy has answered. Some providers put
// every answer under 200.
func (r reply) code() string {
	code := string(r.ResponseCode)
	if len(code) != 7 || !r.answersFor(code) {
		return ""
	}
	if r.status != 200 && code[:3] != strconv.Itoa(r.status) {
		return ""
	}
	return code[:3] + "xx" + code[5:]
}

// answersFor reports whether a response code is of the service that was called.
func (r reply) answersFor(code string) bool {
	const transferStatus = "36" // at which Midtrans tells of top-ups too
	switch models.Service(code[3:5]) {
	case r.service:
		return true
	case transferStatus:
		return r.service == models.ServiceTopupStatus
	case snap.NoService: // the upstream has turned the request down before it knew the service
		return r.service != models.ServiceTopupStatus && code[0] == '4'
	default:
		return false
	}
}

func (r reply) is(answer snap.Case) bool { return r.code() == answer.Code("xx") }

// statusFields is where an answer or a notification may tell a top-up's status.
type statusFields struct {
	LatestTransactionStatus text
	AdditionalInfo          json.RawMessage // whose shape is each provider's own
}

// transactionStatus returns latestTransactionStatus, which some upstreams put in
// additionalInfo. Two that differ are pending.
func (r statusFields) transactionStatus() text {
	var info struct{ LatestTransactionStatus text }
	if bytes.HasPrefix(r.AdditionalInfo, []byte("{")) {
		if err := json.Unmarshal(r.AdditionalInfo, &info); err != nil {
			return snap.StatusPending
		}
	}
	outer := r.LatestTransactionStatus
	inner := info.LatestTransactionStatus
	if outer != "" && inner != "" && outer != inner {
		return snap.StatusPending
	}
	return cmp.Or(outer, inner)
}

// rejection returns the outcome of a request that has certainly paid nothing. It
// reports false for any other.
func (r reply) rejection(settings models.UpstreamSettings) (wallet.Outcome, bool) {
	code := r.code()
	if code == "" || slices.Contains(ambiguousRefusals, code) ||
		slices.Contains(settings.UnknownCodes, code) {
		return wallet.Outcome{}, false
	}
	switch code[:3] {
	case "401", "429":
		return wallet.Outcome{State: wallet.Unavailable, Said: r.message()}, true
	case "400", "403", "404", "405":
		// Any other cause is about the provider's own account there, as its
		// funds or its settings, and not about the partner's.
		refusal := cmp.Or(customerRefusals[code], models.ErrWalletUnavailable)
		return wallet.Outcome{State: wallet.Refused, Refusal: refusal, Said: r.message()}, true
	}
	return wallet.Outcome{}, false
}

// message returns the reply in the upstream's own words, for finance to read.
func (r reply) message() string {
	if r.ResponseCode == "" {
		return fmt.Sprint("HTTP ", r.status)
	}
	message := r.ResponseMessage
	status := r.transactionStatus()
	if status != "" && r.is(snap.Successful) {
		// "Successful" describes the request, and would be read as describing the top-up.
		message = ""
	}
	return sentence(r.ResponseCode, message, status, r.TransactionStatusDesc, r.Amount.Value)
}

func sentence(parts ...text) string {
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
	status := r.transactionStatus()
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
		outcome.State = stateOf(r.transactionStatus())
		outcome.Amount = r.Amount.money()
		outcome.Reference = string(r.OriginalReferenceNo)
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
