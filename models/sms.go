package models

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
)

// SMSGatewaySetting names the gateway in the audit log.
var SMSGatewaySetting = Object{Kind: ObjectSetting, ID: "sms_gateway"}

// SMSFormat is how a gateway takes a message.
type SMSFormat string

// The first is a GET, and the others are POSTs.
const (
	SMSInQuery SMSFormat = "sms_query"
	SMSAsForm  SMSFormat = "sms_form"
	SMSAsJSON  SMSFormat = "sms_json"
)

// SMSFormats lists every format.
var SMSFormats = []SMSFormat{SMSAsJSON, SMSAsForm, SMSInQuery}

// SMSGateway is the HTTP request that sends one message. Its URL, headers and
// body are templates.
type SMSGateway struct {
	Format  SMSFormat `json:"format"`
	URL     string    `json:"url"`
	Headers string    `json:"headers"` // one on each line
	Body    string    `json:"body"`

	// Success is what an answer must hold, for a gateway that refuses with a 200.
	Success    string `json:"success"`
	SecretName string `json:"secret_name"` // in the vault
}

// SMS is a text for a number, which is spelled 62….
type SMS struct{ To, Text string }

// SMSRequest is a gateway's templates, filled in.
type SMSRequest struct {
	Method, URL, Body string
	Headers           [][2]string
}

func smsValues(message SMS, secret keys.Secret) map[string]string {
	return map[string]string{
		"{to}":            message.To,
		"{to_plus}":       "+" + message.To,
		"{to_local}":      "0" + strings.TrimPrefix(message.To, "62"),
		"{text}":          message.Text,
		"{secret}":        secret.RevealText(),
		"{secret_base64}": base64.StdEncoding.EncodeToString(secret.Reveal()),
	}
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

// Request fills in the templates. Each value is escaped for its place, so none
// can add a field or a header.
func (g SMSGateway) Request(message SMS, secret keys.Secret) SMSRequest {
	values := smsValues(message, secret)
	fill := func(template string, escape func(string) string) string {
		return placeholder.ReplaceAllStringFunc(template, func(name string) string {
			return escape(values[name])
		})
	}
	request := SMSRequest{Method: "POST", URL: fill(g.URL, escapeInURL)}
	switch g.Format {
	case SMSAsJSON:
		request.Body = fill(g.Body, escapeInJSON)
		request.setHeader("Content-Type", "application/json")
	case SMSAsForm:
		request.Body = fill(g.Body, url.QueryEscape)
		request.setHeader("Content-Type", "application/x-www-form-urlencoded")
	case SMSInQuery:
		request.Method = "GET"
	}
	for line := range strings.Lines(g.Headers) {
		name, value, _ := strings.Cut(line, ":")
		request.setHeader(name, fill(strings.TrimSpace(value), escapeInHeader))
	}
	return request
}

// setHeader adds a header, in place of any of the same name.
func (r *SMSRequest) setHeader(name, value string) {
	r.Headers = slices.DeleteFunc(r.Headers, func(header [2]string) bool {
		return strings.EqualFold(header[0], name)
	})
	r.Headers = append(r.Headers, [2]string{name, value})
}

func escapeInURL(value string) string {
	return strings.ReplaceAll(url.QueryEscape(value), "+", "%20")
}

func escapeInHeader(value string) string { return strings.Join(strings.Fields(value), " ") }

func escapeInJSON(value string) string {
	quoted, _ := json.Marshal(value) // a string always can be
	return string(quoted[1 : len(quoted)-1])
}

// Configured reports whether there is a gateway at all.
func (g SMSGateway) Configured() bool { return g.URL != "" }

// Facts returns the gateway as it is shown, typed and audited.
func (g SMSGateway) Facts() Facts {
	if !g.Configured() {
		return Facts{}
	}
	facts := Facts{
		"sms_format":  string(g.Format),
		"sms_url":     g.URL,
		"sms_headers": g.Headers,
		"sms_body":    g.Body,
		"sms_success": g.Success,
	}
	if g.SecretName != "" {
		facts["sms_secret"] = "stored"
	}
	return facts
}

// Checked returns the gateway normalised and without its secret's name, and
// checks that it goes with the secret.
func (g SMSGateway) Checked(secret keys.Secret) (SMSGateway, error) {
	var problems Problems
	checked := SMSGateway{
		Format:  Choice(&problems, "sms_format", g.Format, SMSFormats),
		URL:     Read(&problems, "sms_url", g.URL, smsTemplate(parseSMSURL)),
		Headers: Read(&problems, "sms_headers", g.Headers, Optional(smsTemplate(parseHeaders))),
		Success: Read(&problems, "sms_success", g.Success, Optional(Line(200))),
	}
	if checked.Format != SMSInQuery {
		checked.Body = Read(&problems, "sms_body", g.Body, smsTemplate(Paragraph(4000)))
	}
	if len(problems) > 0 {
		return checked, problems.Err()
	}
	return checked, checked.checkTemplates(secret)
}

// checkTemplates refuses templates that are each well formed, but that could
// not send a message with that secret.
func (g SMSGateway) checkTemplates(secret keys.Secret) error {
	var problems Problems
	templates := g.URL + g.Headers + g.Body
	if !strings.Contains(templates, "{to") || !strings.Contains(templates, "{text}") {
		problems.Add("", Refuse(Invalid, "error.sms_incomplete"))
	}
	sample := g.Request(SMS{To: "628", Text: "x"}, secret)
	if g.Format == SMSAsJSON && !json.Valid([]byte(sample.Body)) {
		problems.Add("sms_body", Refuse(Invalid, "error.sms_json"))
	}
	if g.Format == SMSAsForm && strings.ContainsAny(g.Body, " \n") {
		problems.Add("sms_body", Refuse(Invalid, "error.sms_form"))
	}
	usesSecret := strings.Contains(templates, "{secret")
	if usesSecret && secret.IsZero() {
		problems.Add("sms_secret", ErrRequired)
	}
	if !usesSecret && !secret.IsZero() {
		problems.Add("sms_secret", Refuse(Invalid, "error.sms_secret_unused"))
	}
	return problems.Err()
}

// smsTemplate adds to parse that every placeholder must be a known one.
func smsTemplate(parse Parser[string]) Parser[string] {
	return func(typed string) (string, error) {
		for _, name := range placeholder.FindAllString(typed, -1) {
			if _, known := smsValues(SMS{}, keys.Secret{})[name]; !known {
				return "", Refuse(Invalid, "error.sms_placeholder").With("Word", name)
			}
		}
		return parse(typed)
	}
}

// parseSMSURL keeps the text as it was typed, braces and all. No host can hold
// one, so no value decides where a request goes.
func parseSMSURL(typed string) (string, error) {
	text, err := Line(2000)(typed)
	if err != nil {
		return "", err
	}
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	if _, err := ParseURL(text); err != nil {
		return "", err
	}
	return text, nil
}

var headerLine = regexp.MustCompile(`^[A-Za-z][\w-]*: *\S`)

func parseHeaders(typed string) (string, error) {
	text, err := Paragraph(2000)(typed)
	for line := range strings.Lines(text) {
		if !headerLine.MatchString(line) {
			return "", Refuse(Invalid, "error.sms_header")
		}
	}
	return text, err
}

// SMSAttempt is the record of one message that was given to the gateway. It
// holds neither the text nor the whole number.
type SMSAttempt struct {
	ID        int64
	CreatedAt time.Time
	Recipient string
	Status    int    // of HTTP, or zero with no answer
	Trouble   string // the key of what went wrong, if anything did
}

// CaughtSMS is a message that the demo's own gateway has received.
type CaughtSMS struct {
	To   string    `json:"to"`
	Text string    `json:"text"`
	At   time.Time `json:"at"`
}

// Code returns the SMS code that the message begins with.
func (m CaughtSMS) Code() keys.Secret {
	code, _, _ := strings.Cut(m.Text, " ")
	return keys.SecretText(code)
}
