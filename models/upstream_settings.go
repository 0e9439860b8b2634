package models

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// UpstreamSettings is how to call a SNAP provider. Its secret and its private
// key are in the vault.
type UpstreamSettings struct {
	Name           string             `json:"name"`
	URL            string             `json:"url"`
	Paths          map[Service]string `json:"paths"`
	ClientID       string             `json:"client_id"`
	Channel        string             `json:"channel"`
	Signature      string             `json:"signature"`
	AdditionalInfo string             `json:"additional_info,omitempty"` // JSON for each request
	KeyFingerprint string             `json:"key_fingerprint"`
	KeyName        string             `json:"key_name"`
	SecretName     string             `json:"secret_name,omitempty"`

	Preset    string           `json:"preset,omitzero"`
	PartnerID string           `json:"partner_id,omitzero"` // X-PARTNER-ID, if not ClientID
	Options   []UpstreamOption `json:"options,omitzero"`

	// UnknownCodes is the refusals, as 403xx15, that may follow a payment.
	UnknownCodes []string `json:"unknown_codes,omitzero"`

	StatusDelayMinutes int `json:"status_delay_minutes,omitzero"`
}

// UpstreamOption is a way in which an upstream differs from the plain standard.
type UpstreamOption string

// The options.
const (
	// InquireFirst has an order take its customer's name and its fee from service 37.
	InquireFirst UpstreamOption = "inquire_first"

	// NominalInquiry has service 37 asked with an amount of 1.00.
	NominalInquiry UpstreamOption = "nominal_inquiry"

	// LocalNumbers has numbers written as 08….
	LocalNumbers UpstreamOption = "local_numbers"

	// AcceptsOnly means that 2003800 says that an order is accepted, not that it is paid.
	AcceptsOnly UpstreamOption = "accepts_only"
)

// UpstreamOptions lists them all.
var UpstreamOptions = []UpstreamOption{InquireFirst, NominalInquiry, LocalNumbers, AcceptsOnly}

// Has reports whether the upstream has that option.
func (s UpstreamSettings) Has(option UpstreamOption) bool {
	return slices.Contains(s.Options, option)
}

// Account returns what the upstream knows the provider by in a transaction.
func (s UpstreamSettings) Account() string { return cmp.Or(s.PartnerID, s.ClientID) }

// StatusDelay is how long after an order the upstream wants to be left before it
// is asked for status.
func (s UpstreamSettings) StatusDelay() time.Duration {
	return time.Duration(s.StatusDelayMinutes) * time.Minute
}

// The kinds of signature on a transaction.
const (
	Symmetric  = "symmetric"
	Asymmetric = "asymmetric"
)

// SignatureKinds lists both.
var SignatureKinds = []string{Symmetric, Asymmetric}

// UpstreamPaths names the field that holds each service's path.
var UpstreamPaths = []struct {
	Field   string
	Service Service
}{
	{Field: "token_path", Service: ServiceToken},
	{Field: "inquiry_path", Service: ServiceAccountInquiry},
	{Field: "topup_path", Service: ServiceTopup},
	{Field: "status_path", Service: ServiceTopupStatus},
}

// Facts returns the settings as they are shown, and as a form has them.
func (s UpstreamSettings) Facts() Facts {
	facts := Facts{
		"name":                s.Name,
		"base_url":            s.URL,
		"client_id":           s.ClientID,
		"channel":             s.Channel,
		"signature_kind":      s.Signature,
		"additional_info":     s.AdditionalInfo,
		"fingerprint":         s.KeyFingerprint,
		"preset":              s.Preset,
		"upstream_partner_id": s.PartnerID,
		"upstream_options":    Join(s.Options),
		"unknown_codes":       strings.Join(s.UnknownCodes, "\n"),
	}
	if s.StatusDelayMinutes > 0 {
		facts["status_delay"] = strconv.Itoa(s.StatusDelayMinutes)
	}
	for _, path := range UpstreamPaths {
		facts[path.Field] = s.Paths[path.Service]
	}
	if s.SecretName != "" {
		facts["upstream_secret"] = "stored"
	}
	return facts
}

// Checked returns the settings normalised and without their credentials, and
// adds what is wrong with them to problems.
func (s UpstreamSettings) Checked(problems *Problems) UpstreamSettings {
	options := Optional(SomeOf(UpstreamOptions))
	codes := strings.Join(s.UnknownCodes, "\n")
	delay := UnlessZero(ruleOf(Count(MaxStatusDelayMinutes)))
	next := UpstreamSettings{
		Name:      Read(problems, "name", s.Name, ParseName),
		URL:       Read(problems, "base_url", s.URL, parseBaseURL),
		Paths:     map[Service]string{},
		ClientID:  Read(problems, "client_id", s.ClientID, Line(64)),
		Channel:   Read(problems, "channel", s.Channel, Line(64)),
		Signature: Choice(problems, "signature_kind", s.Signature, SignatureKinds),
	}
	next.AdditionalInfo = Read(problems, "additional_info", s.AdditionalInfo, Optional(parseObject))
	next.Preset = OptionalChoice(problems, "preset", s.Preset, upstreamPresetNames())
	next.PartnerID = Read(problems, "upstream_partner_id", s.PartnerID, Optional(Line(64)))
	next.Options = Read(problems, "upstream_options", Join(s.Options), options)
	next.UnknownCodes = Read(problems, "unknown_codes", codes, Optional(parseRefusalCodes))
	next.StatusDelayMinutes = Validate(problems, "status_delay", s.StatusDelayMinutes, delay)
	for _, path := range UpstreamPaths {
		parse := parsePath
		if path.Service == ServiceAccountInquiry && !next.Has(InquireFirst) {
			parse = Optional(parsePath) // some upstreams have no such service
		}
		next.Paths[path.Service] = Read(problems, path.Field, s.Paths[path.Service], parse)
	}
	if preset, found := FindUpstreamPreset(next.Preset); found {
		preset.check(problems, next)
	}
	return next
}

// MaxStatusDelayMinutes leaves time, within ResendFor, to send again an order
// that has not arrived.
const MaxStatusDelayMinutes = 20

var refusalCode = regexp.MustCompile(`^(4\d\d)(?:\d\d|xx)(\d\d)$`)

// parseRefusalCodes reads response codes, and returns each with xx for its service.
func parseRefusalCodes(typed string) ([]string, error) {
	text, err := Paragraph(1000)(typed)
	if err != nil {
		return nil, err
	}
	var codes []string
	for word := range strings.FieldsSeq(strings.NewReplacer(",", " ", ";", " ").Replace(text)) {
		parts := refusalCode.FindStringSubmatch(strings.ToLower(word))
		if parts == nil {
			return nil, Refuse(Invalid, "error.refusal_code").With("Word", word)
		}
		codes = append(codes, parts[1]+"xx"+parts[2])
	}
	slices.Sort(codes)
	return slices.Compact(codes), nil
}

func parseBaseURL(typed string) (string, error) {
	text, err := ParseURL(typed)
	if err != nil {
		return "", err
	}
	return asBaseURL(text)
}

// asBaseURL returns a URL that a path can follow.
func asBaseURL(text string) (string, error) {
	if strings.ContainsAny(text, "?#") {
		return "", Refuse(Invalid, "error.url")
	}
	return strings.TrimRight(text, "/"), nil
}

func parsePath(typed string) (string, error) {
	text, err := Line(200)(typed)
	if err != nil {
		return "", err
	}
	parsed, err := url.ParseRequestURI("/" + strings.TrimPrefix(text, "/"))
	if err != nil || strings.ContainsAny(text, " #") || strings.Contains(text, "//") {
		return "", Refuse(Invalid, "error.path")
	}
	return parsed.RequestURI(), nil
}

func parseObject(typed string) (string, error) {
	text, err := Paragraph(1000)(typed)
	if err != nil {
		return "", err
	}
	var compact bytes.Buffer
	err = json.Compact(&compact, []byte(text))
	if err != nil || text[0] != '{' {
		return "", Refuse(Invalid, "error.json_object")
	}
	return compact.String(), nil
}
