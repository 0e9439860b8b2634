package models

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
)

// Backend is one of the provider's own systems, to which checked calls are forwarded.
type Backend struct {
	ID        int64
	Code      string
	Paused    bool
	Settings  BackendSettings `gorm:"serializer:json"`
	CreatedAt time.Time
	Seal      string
}

// Object names the backend in the audit log.
func (b Backend) Object() Object {
	return Object{Kind: ObjectBackend, ID: b.Code, Name: b.Code}
}

// Status is the term for whether the backend takes calls.
func (b Backend) Status() string {
	if b.Paused {
		return "paused"
	}
	return "active"
}

// ParseBackendCode reads the name that a backend has in its assertions, such as CORE.
func ParseBackendCode(typed string) (string, error) {
	code, err := ParseWalletCode(typed)
	if err != nil {
		return "", Refuse(Invalid, "error.backend_code")
	}
	return code, nil
}

// ParseBackendURL reads a backend's address. Inside a provider's network, a host's name
// may have no dot.
func ParseBackendURL(typed string) (string, error) {
	text, err := parseURL(typed, true)
	if err != nil {
		return "", err
	}
	return asBaseURL(text)
}

// The defaults and the bounds of a backend's settings.
const (
	DefaultBackendSeconds = 7 // partners give up after 8
	MaxBackendSeconds     = 60
	DefaultBackendCalls   = 512
	MaxBackendCalls       = 2048
)

// BackendSettings is how to call a backend.
type BackendSettings struct {
	Name       string `json:"name"`
	URL        string `json:"url"`
	SandboxURL string `json:"sandbox_url,omitzero"`

	// Ranges is the private addresses that the backend may be at. They are its
	// own, so that allowing them lets no partner aim a callback at the backend.
	Ranges Whitelist `json:"ranges,omitzero"`

	TimeoutSeconds int `json:"timeout_seconds"`
	MaxCalls       int `json:"max_calls"` // under way at once, on one node, in each mode

	// UnknownCodes is the refusals, as 403xx15, that may follow a payment.
	UnknownCodes []string `json:"unknown_codes,omitzero"`

	// Authorities, in PEM, are trusted for this backend in place of the system's.
	Authorities string `json:"authorities,omitzero"`

	// Certificate, in PEM, is shown to a backend that asks for one. Its private
	// key is in the vault, under KeyName.
	Certificate string `json:"certificate,omitzero"`
	KeyName     string `json:"key_name,omitzero"`
}

// URLFor returns where a mode's calls go. It is empty if the backend has no sandbox.
func (s BackendSettings) URLFor(mode Mode) string {
	if mode == Sandbox {
		return s.SandboxURL
	}
	return s.URL
}

// Timeout is how long the backend has to answer.
func (s BackendSettings) Timeout() time.Duration {
	return time.Duration(s.TimeoutSeconds) * time.Second
}

// Facts returns the settings as they are shown. A certificate is shown by its
// subject, its expiry and its fingerprint.
func (s BackendSettings) Facts() Facts {
	return Facts{
		"name":                s.Name,
		"base_url":            s.URL,
		"sandbox_url":         s.SandboxURL,
		"backend_ranges":      s.Ranges.String(),
		"timeout_seconds":     strconv.Itoa(s.TimeoutSeconds),
		"max_calls":           strconv.Itoa(s.MaxCalls),
		"unknown_codes":       lines(s.UnknownCodes),
		"backend_authorities": keys.DescribeCertificates(s.Authorities),
		"backend_certificate": keys.DescribeCertificates(s.Certificate),
	}
}

// Checked returns the settings normalised, with their defaults and without their
// private key, and adds what is wrong with them to problems.
func (s BackendSettings) Checked(problems *Problems) BackendSettings {
	seconds := cmp.Or(s.TimeoutSeconds, DefaultBackendSeconds)
	calls := cmp.Or(s.MaxCalls, DefaultBackendCalls)
	codes := lines(s.UnknownCodes)
	certificates := Optional(parseCertificateChain)

	var next BackendSettings
	next.Name = Read(problems, "name", s.Name, ParseName)
	next.URL = Read(problems, "base_url", s.URL, ParseBackendURL)
	next.SandboxURL = Read(problems, "sandbox_url", s.SandboxURL, Optional(ParseBackendURL))
	next.Ranges = Validate(problems, "backend_ranges", s.Ranges, Whitelist.Check)
	next.TimeoutSeconds = Validate(problems, "timeout_seconds", seconds, ruleOf(Count(MaxBackendSeconds)))
	next.MaxCalls = Validate(problems, "max_calls", calls, ruleOf(Count(MaxBackendCalls)))
	next.UnknownCodes = Read(problems, "unknown_codes", codes, Optional(parseRefusalCodes))
	next.Authorities = Read(problems, "backend_authorities", s.Authorities, certificates)
	next.Certificate = Read(problems, "backend_certificate", s.Certificate, certificates)
	return next
}

func parseCertificateChain(typed string) (string, error) {
	if keys.HoldsPrivateKey(typed) {
		return "", ErrPrivateKey
	}
	chain, ok := keys.NormaliseCertificates(strings.TrimSpace(typed))
	if !ok {
		return "", Refuse(Invalid, "error.certificate_chain")
	}
	return chain, nil
}
