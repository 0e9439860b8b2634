package snap

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
)

// Text is a string that some systems send as a number.
type Text string

// UnmarshalJSON reads a string or a number.
func (t *Text) UnmarshalJSON(value []byte) error {
	if _, err := strconv.ParseFloat(string(value), 64); err == nil {
		*t = Text(value)
		return nil
	}
	return json.Unmarshal(value, (*string)(t))
}

// StatusFields is where another system's answer or notification may tell a payment's status.
type StatusFields struct {
	LatestTransactionStatus Text
	AdditionalInfo          json.RawMessage // whose shape is each provider's own
}

// TransactionStatus returns latestTransactionStatus, which some systems put in
// additionalInfo. Two that differ are pending.
func (f StatusFields) TransactionStatus() Text {
	var info struct{ LatestTransactionStatus Text }
	if bytes.HasPrefix(f.AdditionalInfo, []byte("{")) {
		if err := json.Unmarshal(f.AdditionalInfo, &info); err != nil {
			return StatusPending
		}
	}
	outer := f.LatestTransactionStatus
	inner := info.LatestTransactionStatus
	if outer != "" && inner != "" && outer != inner {
		return StatusPending
	}
	return cmp.Or(outer, inner)
}

// GenericCode returns another system's response code with xx for its service. It is
// empty unless the code is of the service that was called, and the HTTP status agrees,
// as it will not if a proxy has answered. Some systems put every answer under 200.
func GenericCode(called models.Service, status int, code string) string {
	if len(code) != 7 || !answersFor(called, code) {
		return ""
	}
	if status != http.StatusOK && code[:3] != strconv.Itoa(status) {
		return ""
	}
	return code[:3] + "xx" + code[5:]
}

func answersFor(called models.Service, code string) bool {
	const transferStatus = "36" // at which Midtrans tells of top-ups too
	switch models.Service(code[3:5]) {
	case called:
		return true
	case transferStatus:
		return called == models.ServiceTopupStatus
	case anyService: // the request was turned down before its service was known
		return called != models.ServiceTopupStatus && code[0] == '4'
	default:
		return false
	}
}

// ambiguousRefusals can follow a payment: one is under way, or the reference has been used.
var ambiguousRefusals = []string{"403xx16", "404xx18"}

// ProvesUnpaid reports whether a GenericCode says that its call has moved nothing.
// Ambiguous is the refusals that this system, beside all others, may send after a payment.
func ProvesUnpaid(code string, ambiguous []string) bool {
	if code == "" || slices.Contains(ambiguousRefusals, code) || slices.Contains(ambiguous, code) {
		return false
	}
	return slices.Contains([]string{"400", "401", "403", "404", "405", "429"}, code[:3])
}

// Reply is a backend's answer: an HTTP status, and a JSON object.
type Reply struct {
	Status int
	Body   []byte

	fields replyFields
}

type replyFields struct {
	ResponseCode Text
	StatusFields

	// The backend's own name for a payment.
	ReferenceNo, RefundNo, CaptureNo, BulkID Text
}

// ReadReply refuses a body that is not a JSON object.
func ReadReply(status int, body []byte) (*Reply, bool) {
	if status < http.StatusOK || !bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) {
		return nil, false
	}
	reply := &Reply{Status: status, Body: body}
	if json.Unmarshal(body, &reply.fields) == nil {
		return reply, true
	}
	// A field has a type of its own, so the answer says nothing that Gerbang can rely on.
	reply.fields = replyFields{}
	return reply, json.Valid(body)
}

var responseCode = regexp.MustCompile(`^\d{3}[0-9A-Z]{4}$`)

// Code returns the reply's responseCode, or its HTTP status if it has none.
func (r *Reply) Code() string {
	if code := string(r.fields.ResponseCode); responseCode.MatchString(code) {
		return code
	}
	return strconv.Itoa(r.Status)
}

func (r *Reply) is(called models.Service, answer Case) bool {
	return GenericCode(called, r.Status, r.Code()) == answer.Code("xx")
}

// Outcome returns what the reply to a payment says of it. Ambiguous is as for ProvesUnpaid.
func (r *Reply) Outcome(called models.Service, ambiguous []string) models.CallOutcome {
	own := cmp.Or(r.fields.RefundNo, r.fields.CaptureNo, r.fields.BulkID, r.fields.ReferenceNo)
	outcome := models.CallOutcome{Status: models.TransactionUnknown, ResponseCode: r.Code()}
	if isText(string(own), maxID) {
		outcome.BackendReference = string(own)
	}
	status := r.fields.TransactionStatus()
	switch {
	case ProvesUnpaid(GenericCode(called, r.Status, r.Code()), ambiguous):
		outcome.Status = models.TransactionFailed
	case r.is(called, Successful) && (status == "" || status == StatusSuccess):
		outcome.Status = models.TransactionSucceeded
	case r.is(called, InProgress):
		outcome.Status = models.TransactionPending
	case r.is(called, Successful) && reportedStatuses[status] == models.TransactionPending:
		outcome.Status = models.TransactionPending
	}
	return outcome
}
