package models

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
)

// ObjectFeed is a destination of events. Its id is its code.
const ObjectFeed ObjectKind = "destination"

// Who may do what with a feed. An admin cannot stop one alone, since it watches admins.
var (
	ViewFeeds = ViewSettings
	StopFeed  = supervisor
)

// Feed sends events to one destination, such as a SIEM. People know it as that destination.
type Feed struct {
	ID       int64
	Code     string
	Settings FeedSettings `gorm:"serializer:json"`

	StoppedAt  time.Time `gorm:"default:null"`
	StoppedBy  string
	StopReason string
	ToldOfStop bool `seal:"passing"`

	// The cursor: how many of the audit log's leaves, and of the notices, are dealt with.
	// It is under the seal, so that the database's owner cannot make it skip events.
	AuditCursor  int64 `seal:"passing"`
	NoticeCursor int64 `seal:"passing"`

	CreatedAt time.Time
	Seal      string
}

// Object names the feed in the audit log.
func (f Feed) Object() Object { return Object{Kind: ObjectFeed, ID: f.Code, Name: f.Code} }

// Stopped reports whether the feed waits for two people to resume it.
func (f Feed) Stopped() bool { return !f.StoppedAt.IsZero() }

// FeedTransport is how events travel.
type FeedTransport string

// The transports.
const (
	FeedSyslog FeedTransport = "feed_syslog"
	FeedHTTPS  FeedTransport = "feed_https"
)

// FeedTransports lists both.
var FeedTransports = []FeedTransport{FeedSyslog, FeedHTTPS}

// FeedKind is a kind of event that a destination may take.
type FeedKind string

// The kinds of event.
const (
	FeedAudit    FeedKind = "feed_audit"   // all of the audit log but FeedTraffic
	FeedTraffic  FeedKind = "feed_traffic" // the audit events of each top-up and forwarded call
	FeedRefusals FeedKind = "feed_refusals"
	FeedAlarms   FeedKind = "feed_alarms"
)

// FeedKinds lists them all.
var FeedKinds = []FeedKind{FeedAudit, FeedRefusals, FeedAlarms, FeedTraffic}

// FeedNumbers is how a destination gets customers' numbers.
type FeedNumbers string

// The values of FeedNumbers.
const (
	FeedMasked   FeedNumbers = "feed_masked"
	FeedUnmasked FeedNumbers = "feed_unmasked"
)

// FeedNumberChoices lists both.
var FeedNumberChoices = []FeedNumbers{FeedMasked, FeedUnmasked}

// FeedSettings is where a feed goes, and what it carries.
type FeedSettings struct {
	Transport FeedTransport `json:"transport"`
	Address   string        `json:"address"` // a URL, or for syslog HOST:PORT
	Kinds     []FeedKind    `json:"kinds"`
	Numbers   FeedNumbers   `json:"numbers"`

	// Ranges is the private addresses that the destination may be at, and Authorities
	// who may vouch for it, as for a backend.
	Ranges      Whitelist `json:"ranges,omitzero"`
	Authorities string    `json:"authorities,omitzero"`

	// SecretID names the secret in the vault that signs HTTPS requests.
	SecretID string `json:"secret_id,omitzero"`
}

var feedFacts = []Fact{
	{"feed_transport", ShapeTerms},
	{"feed_address", ShapeCode},
	{"feed_kinds", ShapeTerms},
	{"feed_numbers", ShapeTerms},
	{"feed_secret_id", ShapeCode},
}

// Takes reports whether the destination gets that kind of event.
func (s FeedSettings) Takes(kind FeedKind) bool { return slices.Contains(s.Kinds, kind) }

// Facts returns the settings as they are shown.
func (s FeedSettings) Facts() Facts {
	return Facts{
		"feed_transport":      string(s.Transport),
		"feed_address":        s.Address,
		"feed_kinds":          Join(s.Kinds),
		"feed_numbers":        string(s.Numbers),
		"feed_secret_id":      s.SecretID,
		"backend_ranges":      s.Ranges.String(),
		"backend_authorities": keys.DescribeCertificates(s.Authorities),
	}
}

// Checked returns the settings normalised and without their secret, and adds what is
// wrong with them to problems.
func (s FeedSettings) Checked(problems *Problems) FeedSettings {
	parseAddress := parseSyslogAddress
	if s.Transport == FeedHTTPS {
		parseAddress = parseFeedURL
	}
	certificates := Optional(parseCertificateChain)

	var next FeedSettings
	next.Transport = Choice(problems, "feed_transport", s.Transport, FeedTransports)
	next.Address = Read(problems, "feed_address", s.Address, parseAddress)
	next.Kinds = Read(problems, "feed_kinds", Join(s.Kinds), SomeOf(FeedKinds))
	next.Numbers = Choice(problems, "feed_numbers", cmp.Or(s.Numbers, FeedMasked), FeedNumberChoices)
	next.Ranges = Validate(problems, "backend_ranges", s.Ranges, Whitelist.Check)
	next.Authorities = Read(problems, "backend_authorities", s.Authorities, certificates)
	return next
}

func parseFeedURL(typed string) (string, error) {
	text, err := parseURL(typed, true)
	if err != nil {
		return "", err
	}
	if !strings.HasPrefix(text, "https://") {
		return "", Refuse(Invalid, "error.feed_https")
	}
	return text, nil
}

// parseSyslogAddress reads a host, with a port unless it is RFC 5425's.
func parseSyslogAddress(typed string) (string, error) {
	text, err := Line(300)(typed)
	if err != nil {
		return "", err
	}
	text = strings.TrimPrefix(strings.ToLower(text), "tls://")
	parsed, err := url.Parse("tls://" + text)
	if err != nil || parsed.Host != text || parsed.Hostname() == "" || !hasUsablePort(parsed) {
		return "", Refuse(Invalid, "error.feed_host")
	}
	if strings.Contains(parsed.Hostname(), ":") && !strings.HasPrefix(text, "[") {
		return "", Refuse(Invalid, "error.feed_host")
	}
	if parsed.Port() == "" {
		return strings.TrimSuffix(text, ":") + ":6514", nil
	}
	return text, nil
}

// MaxFeedLag is how far behind a destination may be before it counts as failing.
const MaxFeedLag = 5 * time.Minute

// FeedOverview is a feed, and how its deliveries are going.
type FeedOverview struct {
	Feed
	Lag         time.Duration // the age of the oldest event that it has yet to deal with
	DeliveredAt time.Time
	Trouble     string // the key of why the last attempt failed, if it did
	HTTPStatus  int    // of that attempt, if it was answered
}

// State is the term for how the feed is doing.
func (f FeedOverview) State() string {
	switch {
	case f.Stopped():
		return "stopped"
	case f.Trouble != "" || f.Lag > MaxFeedLag:
		return "failing"
	}
	return "active"
}

// RefusedCall is an API call that Gerbang has refused.
type RefusedCall struct {
	Origin
	ClientID      string // that it claimed to be
	Authenticated bool
	Service       Service
	Cause         string // the key of the refusal

	// Account names the service account that made it, and AccountPartner is whose that is.
	Account        string
	AccountPartner int64
}
