package models

import (
	"regexp"
	"strings"
	"time"
)

// APIRequest is one line of the request log. Its tokens and signatures have been cut short, and it holds no secret.
type APIRequest struct {
	ID          int64         `json:"id"`
	At          time.Time     `json:"at"`
	RequestID   string        `json:"request_id"`
	PartnerID   int64         `json:"partner_id"` // of the client that it claimed to be, or zero
	PartnerName string        `json:"-" gorm:"->"`
	Mode        Mode          `json:"mode"`
	Workbench   bool          `json:"workbench,omitempty"`
	Service     Service       `json:"service"`
	Method      string        `json:"method"`
	Target      string        `json:"target"`
	Address     string        `json:"address"`
	Headers     string        `json:"headers"` // one on each line
	Body        string        `json:"body"`
	Code        string        `json:"code"`
	Answer      string        `json:"answer"`
	Reference   string        `json:"reference,omitempty"` // the partner's, of the top-up that it was about
	Took        time.Duration `json:"nanoseconds"`
	Explanation Explanation   `json:"explanation,omitzero" gorm:"serializer:json"`
}

// TableName says where they are stored.
func (APIRequest) TableName() string { return "api_requests" }

// Explanation is why a request was refused, which its sender was told only the class of.
type Explanation struct {
	Cause       string        `json:"cause,omitempty"`   // the key of the refusal
	Mistake     string        `json:"mistake,omitempty"` // that was recognised
	SignedText  string        `json:"signed_text,omitempty"`
	Skew        time.Duration `json:"skew,omitempty"`        // how far ahead its timestamp was
	WellSigned  bool          `json:"well_signed,omitempty"` // although its address was refused
	NotExamined bool          `json:"not_examined,omitempty"`
	Dropped     int64         `json:"dropped,omitempty"` // it stands for this many requests that a flood kept out of the log
}

// Outcomes is what the log can be narrowed to.
var Outcomes = []string{"refused", "answered"}

// Refused reports whether the answer was anything but a success or "in progress".
func (r APIRequest) Refused() bool { return !strings.HasPrefix(r.Code, "2") }

// A body may be no JSON at all, so customers' data is found by its shape as well as by its name.
var (
	personalField = regexp.MustCompile(`(?i)("(?:customer\w*(?:number|name|no)|notes|e-?mail|(?:phone|mobile)\w*)"\s*:\s*")((?:\\.|[^"\\])+)`)
	mobileNumber  = regexp.MustCompile(`\b(?:62|0)8\d{7,12}\b`)
)

// Masked returns the request without its customers' numbers, names and notes, but for their last characters.
func (r APIRequest) Masked() APIRequest {
	hide := func(value string) string {
		shown := []rune(value)
		return "•••" + string(shown[len(shown)-min(len(shown)/4, 3):])
	}
	for _, text := range []*string{&r.Target, &r.Headers, &r.Body, &r.Answer} {
		*text = personalField.ReplaceAllStringFunc(*text, func(field string) string {
			parts := personalField.FindStringSubmatch(field)
			return parts[1] + hide(parts[2])
		})
		*text = mobileNumber.ReplaceAllStringFunc(*text, hide)
	}
	return r
}
