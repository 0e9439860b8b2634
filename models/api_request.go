package models

import (
	"strings"
	"time"
)

// APIRequest is one line of the request log. Its tokens and signatures have been
// cut short, and it holds nothing that Redact takes out.
type APIRequest struct {
	ID          int64         `json:"id"`
	At          time.Time     `json:"at"`
	RequestID   string        `json:"request_id"`
	PartnerID   int64         `json:"partner_id"` // of the client that it claimed to be, or zero
	PartnerName string        `json:"-" gorm:"->"`
	Mode        Mode          `json:"mode"`
	ClientName  string        `json:"client_name,omitzero"`
	Workbench   bool          `json:"workbench,omitempty"`
	Service     Service       `json:"service"`
	Method      string        `json:"method"`
	Target      string        `json:"target"`
	Address     string        `json:"address"`
	Headers     string        `json:"headers"` // one on each line
	Body        string        `json:"body"`
	Code        string        `json:"code"` // or the HTTP status, if a backend gave no code
	Answer      string        `json:"answer"`
	FromBackend bool          `json:"from_backend,omitzero"` // the answer is a backend's own
	Reference   string        `json:"reference,omitempty"`   // the partner's own
	Took        time.Duration `json:"nanoseconds"`
	Explanation Explanation   `json:"explanation,omitzero" gorm:"serializer:json"`

	TransactionReference string `json:"transaction_reference,omitzero"` // of a forwarded payment
}

// Client names the client that the request claimed to be.
func (r APIRequest) Client() ClientRef {
	return ClientRef{PartnerID: r.PartnerID, Mode: r.Mode, Name: r.ClientName}
}

// UnknownRoute stands for requests with no service, in a filter.
const UnknownRoute Service = "unknown_route"

// TableName says where they are stored.
func (APIRequest) TableName() string { return "api_requests" }

// Explanation is why a request was refused. Its sender was given only the class
// of the refusal.
type Explanation struct {
	Cause       string        `json:"cause,omitempty"`   // the key of the refusal
	Mistake     string        `json:"mistake,omitempty"` // that was recognised
	Trouble     string        `json:"trouble,omitempty"` // the key of a backend's failure, for staff
	SignedText  string        `json:"signed_text,omitempty"`
	Skew        time.Duration `json:"skew,omitempty"`        // how far ahead its timestamp was
	WellSigned  bool          `json:"well_signed,omitempty"` // although its address was refused
	NotExamined bool          `json:"not_examined,omitempty"`
	Dropped     int64         `json:"dropped,omitempty"` // requests that a flood kept out
}

// RequestOutcome is how a logged request ended.
type RequestOutcome string

// The values of RequestOutcome.
const (
	RequestRefused  RequestOutcome = "refused"
	RequestAnswered RequestOutcome = "answered"
)

// RequestOutcomes lists both.
var RequestOutcomes = []RequestOutcome{RequestRefused, RequestAnswered}

// Refused reports whether the answer was anything but a success or "in progress".
func (r APIRequest) Refused() bool { return !strings.HasPrefix(r.Code, "2") }

// Masked returns the request without its customers' numbers, accounts, names and notes,
// but for their last characters.
func (r APIRequest) Masked() APIRequest {
	r.Target = MaskCustomers(r.Target)
	r.Headers = MaskCustomers(r.Headers)
	r.Body = MaskCustomers(r.Body)
	r.Answer = MaskCustomers(r.Answer)
	r.Explanation.SignedText = MaskCustomers(r.Explanation.SignedText)
	if MaskCustomers(r.Reference) != r.Reference {
		r.Reference = ""
	}
	return r
}
