package models

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/url"
	"regexp"
	"strings"
	"time"
)

// BuiltInWallet is the code of the provider's own e-money.
const BuiltInWallet = "EMONEY"

var walletCode = regexp.MustCompile(`^[A-Z][A-Z0-9_]{1,19}$`)

// ParseWalletCode reads the name by which a request picks a wallet, such as OVO.
func ParseWalletCode(typed string) (string, error) {
	code := strings.ToUpper(strings.TrimSpace(typed))
	if !walletCode.MatchString(code) {
		return "", Refuse(Invalid, "error.wallet_code")
	}
	return code, nil
}

// Upstream is a wallet that another system holds.
type Upstream struct {
	ID        int64
	Code      string
	Plugged   bool // it is the provider's own code, not a SNAP provider
	Paused    bool
	Settings  UpstreamSettings `gorm:"serializer:json"`
	AccountID int64            // all that has been sent to it, and has not come back
	CreatedAt time.Time
	Seal      string
	Pending   int64 `gorm:"->"`
}

// Object names the upstream in the audit log.
func (u Upstream) Object() Object { return Object{Kind: ObjectUpstream, ID: u.Code, Name: u.Code} }

// Standing is the word for whether it takes top-ups.
func (u Upstream) Standing() string {
	if u.Paused {
		return "paused"
	}
	return "active"
}

// WebhookPath is where the upstream sends its webhooks.
func (u Upstream) WebhookPath() string { return "/webhooks/" + u.Code }

// UpstreamSettings is how to call a SNAP provider. Its secret and its private key are in the vault.
type UpstreamSettings struct {
	Name           string             `json:"name"`
	URL            string             `json:"url"`
	Paths          map[Service]string `json:"paths"`
	ClientID       string             `json:"client_id"`
	Channel        string             `json:"channel"`
	Signature      string             `json:"signature"`
	AdditionalInfo string             `json:"additional_info,omitempty"` // a JSON object that every request carries
	KeyFingerprint string             `json:"key_fingerprint"`
	KeyName        string             `json:"key_name"`
	SecretName     string             `json:"secret_name,omitempty"`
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
}{{"token_path", ServiceToken}, {"inquiry_path", ServiceAccountInquiry}, {"topup_path", ServiceTopup}, {"status_path", ServiceTopupStatus}}

// Facts returns the settings as they are shown, and as a form has them.
func (s UpstreamSettings) Facts() Facts {
	facts := Facts{
		"name": s.Name, "base_url": s.URL, "client_id": s.ClientID, "channel": s.Channel,
		"signature_kind": s.Signature, "additional_info": s.AdditionalInfo, "fingerprint": s.KeyFingerprint,
	}
	for _, path := range UpstreamPaths {
		facts[path.Field] = s.Paths[path.Service]
	}
	if s.SecretName != "" {
		facts["upstream_secret"] = "stored"
	}
	return facts
}

// ReadUpstream reads the fields of Facts, but for the credentials.
func ReadUpstream(problems *Problems, form Form) UpstreamSettings {
	s := UpstreamSettings{
		Name:           Read(problems, "name", form["name"], ParseName),
		URL:            Read(problems, "base_url", form["base_url"], parseBaseURL),
		Paths:          map[Service]string{},
		ClientID:       Read(problems, "client_id", form["client_id"], Line(64)),
		Channel:        Read(problems, "channel", form["channel"], Line(64)),
		Signature:      Read(problems, "signature_kind", form["signature_kind"], OneOf(SignatureKinds)),
		AdditionalInfo: Read(problems, "additional_info", form["additional_info"], Optional(parseObject)),
	}
	for _, path := range UpstreamPaths {
		s.Paths[path.Service] = Read(problems, path.Field, form[path.Field], parsePath)
	}
	return s
}

func parseBaseURL(typed string) (string, error) {
	text, err := ParseURL(typed)
	if strings.ContainsAny(text, "?#") {
		return "", Refuse(Invalid, "error.url")
	}
	return strings.TrimRight(text, "/"), err
}

func parsePath(typed string) (string, error) {
	text, err := Line(200)(typed)
	parsed, parseErr := url.ParseRequestURI("/" + strings.TrimPrefix(text, "/"))
	if err != nil || parseErr != nil || strings.ContainsAny(text, " #") || strings.Contains(text, "//") {
		return "", cmp.Or(err, error(Refuse(Invalid, "error.path")))
	}
	return parsed.RequestURI(), nil
}

func parseObject(typed string) (string, error) {
	text, err := Paragraph(1000)(typed)
	var compact bytes.Buffer
	if err != nil || json.Compact(&compact, []byte(text)) != nil || text[0] != '{' {
		return "", cmp.Or(err, error(Refuse(Invalid, "error.json_object")))
	}
	return compact.String(), nil
}

// Via is how an upstream came to say something.
type Via string

// The ways.
const (
	ViaOrder   Via = "order"
	ViaInquiry Via = "inquiry"
	ViaWebhook Via = "webhook"
)

// Saying is something that an upstream has said of a top-up, once or more.
type Saying struct {
	TopupID         int64
	Via             Via
	Text            string // its own words, or the key of why it gave none
	Times           int
	FirstAt, LastAt time.Time
}

// Probe is one step of a connection test.
type Probe struct {
	Service Service
	Passed  bool
	Said    string // as a Saying's text
}

// ResendFor is how long an order that an upstream does not know of is sent again. After that it is for finance.
const ResendFor = 30 * time.Minute

// StuckTopup is a live one that is still pending.
type StuckTopup struct {
	Topup
	Said     string // the last thing
	ChangeID int64  // that would settle it, if one waits
}

// AlarmKind is a way in which an upstream contradicts the books.
type AlarmKind string

// The kinds.
const (
	PaidAfterRefund    AlarmKind = "paid_after_refund"
	FailedAfterSuccess AlarmKind = "failed_after_success"
	OrderDiffers       AlarmKind = "order_differs"
)

// AlarmKinds lists them all.
var AlarmKinds = []AlarmKind{PaidAfterRefund, FailedAfterSuccess, OrderDiffers}

// Alarm moves no money. It waits for finance to find out which side is right.
type Alarm struct {
	ID        int64
	TopupID   int64
	Reference string `gorm:"->"`
	Kind      AlarmKind
	Said      string
	CreatedAt time.Time
	Closure
}

// Closure is who has finished working on something, when, and with what finding.
type Closure struct {
	ClosedAt time.Time
	ClosedBy string
	Note     string
}

// Closed reports whether anyone has.
func (c Closure) Closed() bool { return !c.ClosedAt.IsZero() }
