package models

import (
	"time"

	"github.com/gerbang-snap/gerbang/keys"
)

// BackendOverview is a backend with what it answers, and how well.
type BackendOverview struct {
	Backend
	Services []Service
	Health   BackendHealth
}

// BackendHealth is what all nodes' calls to a backend have come to.
type BackendHealth struct {
	Recent, Hour, Day CallCounts // live calls; Recent is those of RecentCalls
	Sandbox           CallCounts // in a day
	AnsweredAt        time.Time  // of the day's last live call that went well
	Troubles          []BackendTrouble
}

// RecentCalls is how far back a backend's state is judged from.
const RecentCalls = 5 * time.Minute

// State is the term for how a backend's recent live calls went. One or two lost calls
// are no outage, however few there were.
func (h BackendHealth) State() string {
	lost := h.Recent.Failed + h.Recent.Busy
	all := h.Recent.Sent + h.Recent.Busy
	switch {
	case all == 0:
		return "no_calls"
	case lost >= 3 && 10*lost >= all:
		return "failing"
	case lost == all:
		return "unsteady"
	default:
		return "answering"
	}
}

// Failing reports whether at least three recent live calls, and a tenth of them, were lost.
func (h BackendHealth) Failing() bool { return h.State() == "failing" }

// CallCounts adds up some calls to a backend.
type CallCounts struct {
	Sent   int64
	Failed int64         // of those that were sent
	Busy   int64         // not sent, since too many were under way
	Took   time.Duration // all together
}

// Add counts calls that had one trouble, or none.
func (c *CallCounts) Add(trouble string, calls int64, took time.Duration) {
	if trouble == ErrBackendBusy.Key {
		c.Busy += calls
		return
	}
	c.Sent += calls
	c.Took += took
	if trouble != "" {
		c.Failed += calls
	}
}

// Mean is how long a call that was sent took.
func (c CallCounts) Mean() time.Duration { return c.Took / time.Duration(max(c.Sent, 1)) }

// BackendTrouble is one way in which a day's calls failed.
type BackendTrouble struct {
	Mode   Mode
	Key    string // of a message
	Calls  int64
	LastAt time.Time
}

// BackendProbe is what a connection test found at one of a backend's URLs.
type BackendProbe struct {
	Mode    Mode
	URL     string // empty if the backend has none for the mode
	Status  int    // of the answer, if one came
	Trouble string // a message's key, if none did
	Took    time.Duration
}

// Refused reports whether the backend would not accept the assertion.
func (p BackendProbe) Refused() bool { return p.Status == 401 || p.Status == 403 }

// Passed reports whether the backend answered, and did not refuse the assertion.
func (p BackendProbe) Passed() bool { return p.Status != 0 && !p.Refused() }

// CertificateNotice is how long before a client certificate expires that is warned of.
const CertificateNotice = 30 * 24 * time.Hour

// CertificateExpiry returns when the client certificate expires, or zero if there is none.
func (s BackendSettings) CertificateExpiry() time.Time {
	return keys.ChainExpiry(s.Certificate)
}

// Warnings returns what deserves a second look in a backend's settings, but may be right.
func (b Backend) Warnings(now time.Time) []*Error {
	var warnings []*Error
	warn := func(key string) *Error { return Refuse(Invalid, key).With("Backend", b.Code) }
	switch b.Settings.SandboxURL {
	case "":
		warnings = append(warnings, warn("warning.no_sandbox_url"))
	case b.Settings.URL:
		warnings = append(warnings, warn("warning.one_url"))
	}
	expiry := b.Settings.CertificateExpiry()
	if !expiry.IsZero() && expiry.Sub(now) < CertificateNotice {
		warnings = append(warnings, warn("warning.backend_certificate").With("Day", Day(expiry)))
	}
	return warnings
}
