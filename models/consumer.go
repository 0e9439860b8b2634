package models

import (
	"cmp"
	"strconv"
	"time"
)

// ObjectCustomer is a consumer, whose id is their number.
const ObjectCustomer ObjectKind = "customer"

// CustomerObject names a consumer in the audit log.
func CustomerObject(number string) Object {
	return Object{Kind: ObjectCustomer, ID: number, Name: number}
}

// What a consumer does on Gerbang's own pages, with a live wallet. The fraud
// rules count these.
var (
	ConsumerSignedIn = NewAction("consumer_signed_in")
	ConsumerRefused  = NewAction("consumer_refused") // for a wrong code or PIN
)

var consumerFacts = []Fact{
	{"scopes", ShapeTerms},
	{"redirect_url", ShapeCode},
	{"unlinked_by", ShapeTerms},
	{"factor", ShapeTerms},
	{"pin", ShapeTerms},
	{"locked_until", ShapeMoment},
	{"sms_format", ShapeTerms},
	{"sms_url", ShapeCodeLines},
	{"sms_headers", ShapeCodeLines},
	{"sms_body", ShapeCodeLines},
	{"sms_success", ShapeCode},
	{"sms_secret", ShapeTerms},
}

// Every sandbox wallet has this code and this PIN, and is sent no message.
const (
	SandboxCode = "123456"
	SandboxPIN  = "246810"
)

// LinkRequest is what a consumer has come for: to link their wallet to a partner
// or, with no RedirectURL, to see their links.
type LinkRequest struct {
	Client  Client // zero for seeing a live wallet's links
	Partner Partner

	RedirectURL string
	Scopes      []Scope
	State       string // the partner's own, which it gets back
}

// Linking reports whether a partner has sent the consumer.
func (e LinkRequest) Linking() bool { return e.RedirectURL != "" }

// Mode says whether the request is about a real wallet.
func (e LinkRequest) Mode() Mode {
	if e.Client.Mode == Sandbox {
		return Sandbox
	}
	return Live
}

// Step is what a consumer is asked for next.
type Step string

// The steps, in their order. A consumer meets one of the two that ask for a PIN.
const (
	AskNumber Step = ""
	AskCode   Step = "code"
	AskPIN    Step = "pin"
	AskNewPIN Step = "new_pin"
	Admitted  Step = "admitted"
)

// Visit is how far a consumer has come in proving who they are.
type Visit struct {
	Step     Step
	Customer string // as they typed it, which proves nothing while the step is AskCode
}

// PINStatus is what staff may know of a wallet's PIN.
type PINStatus struct {
	SetAt       time.Time // zero if it has none
	LockedUntil time.Time
}

// ParseSixDigits reads an SMS code or a PIN (§2.1.8).
func ParseSixDigits(typed string) (string, error) {
	digits := withoutPunctuation(typed)
	if len(digits) != 6 || !isDigits(digits) {
		return "", Refuse(Invalid, "error.six_digits")
	}
	return digits, nil
}

// Wait refuses until a moment, and says how many minutes that is from now.
func Wait(key string, now, until time.Time) *Error {
	minutes := (until.Sub(now) + time.Minute - 1) / time.Minute // rounded up
	return Refuse(Throttled, key).With("Minutes", strconv.Itoa(int(minutes)))
}

// Consumer is whom a customer token stands for.
type Consumer struct {
	Consent Consent
	Wallet  Wallet
}

// TradeName is what consumers know the partner as.
func (p Partner) TradeName() string { return cmp.Or(p.Dossier.Company.Brand, p.Name) }
