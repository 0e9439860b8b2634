package models

import (
	"cmp"
	"slices"
	"time"
)

// CallbackFormat is the format in which a client gets a top-up's outcome.
type CallbackFormat string

// The formats.
const (
	EwalletFormat CallbackFormat = "ewallet-topup"
	SNAPFormat    CallbackFormat = "snap"
	NoCallbacks   CallbackFormat = "none"
)

// CallbackFormats lists them all, the default first.
var CallbackFormats = []CallbackFormat{EwalletFormat, SNAPFormat, NoCallbacks}

// Endpoint is where a client's callbacks go.
type Endpoint struct {
	URL    string
	Format CallbackFormat
}

// On reports whether any callbacks are sent.
func (e Endpoint) On() bool { return e.URL != "" && e.Format != NoCallbacks }

// Facts returns the endpoint as it is shown, and as a form has it.
func (e Endpoint) Facts() Facts {
	return Facts{"callback_url": e.URL, "callback_format": string(e.Format)}
}

// Endpoint returns the client's endpoint. A sandbox has its own, so that test
// money is never announced to a live system.
func (c Client) Endpoint(dossier Dossier) Endpoint {
	if c.Mode == Sandbox {
		return Endpoint{URL: c.CallbackURL, Format: cmp.Or(c.CallbackFormat, EwalletFormat)}
	}
	connection := dossier.For(c.Name).Connection
	return Endpoint{
		URL:    connection.CallbackURL,
		Format: cmp.Or(connection.CallbackFormat, EwalletFormat),
	}
}

// CallbackStatus is how far an event has come.
type CallbackStatus string

// The statuses. A failed event has been given up, until someone sends it again.
const (
	CallbackQueued    CallbackStatus = "queued"
	CallbackRetrying  CallbackStatus = "retrying"
	CallbackDelivered CallbackStatus = "delivered"
	CallbackFailed    CallbackStatus = "failed"
)

// CallbackStatuses lists them all.
var CallbackStatuses = []CallbackStatus{
	CallbackQueued,
	CallbackRetrying,
	CallbackDelivered,
	CallbackFailed,
}

// CallbackKind says what an event is about.
type CallbackKind string

// The kinds.
const (
	TopupCallbacks        CallbackKind = "topup_callbacks"
	NotificationCallbacks CallbackKind = "notifications"
)

// CallbackKinds lists both.
var CallbackKinds = []CallbackKind{TopupCallbacks, NotificationCallbacks}

// Callback is one event: a top-up has reached an outcome, or a backend has handed
// over a notification.
type Callback struct {
	ID           int64
	ClientID     int64
	PartnerID    int64
	PartnerName  string `gorm:"->"`
	Mode         Mode
	TopupID      int64 // zero for a test, and for a notification
	Reference    string
	Outcome      TopupStatus
	BalanceAfter Money
	CreatedAt    time.Time

	// Only a notification has these.
	Service      Service
	BodySize     int
	Notification Notification `gorm:"-"`
	Held         bool         `gorm:"->"` // it waits while its partner is suspended

	Status     CallbackStatus
	Attempts   int
	Tries      int // since it was made, or last sent again by hand
	TriedSince time.Time
	DueAt      time.Time

	PartnerReference string `gorm:"->"`
	LastStatus       int    `gorm:"->"` // of HTTP, at its last attempt
	LastTrouble      string `gorm:"->"` // or why that had no answer
}

// EventID is the same on every attempt. A top-up reaches each outcome at most once.
func (c Callback) EventID() string {
	if c.IsNotification() {
		return c.Reference
	}
	return c.Reference + "-" + string(c.Outcome)
}

// IsNotification reports whether the event is a backend's, and not a top-up's.
func (c Callback) IsNotification() bool { return c.Service != "" }

// CanBeResent reports whether Gerbang has what it takes to send the event again.
func (c Callback) CanBeResent(now time.Time) bool {
	return !c.IsNotification() || !c.Notification.Waited && now.Before(c.Notification.KeptUntil)
}

// Object names the event in the audit log.
func (c Callback) Object() Object {
	return Object{Kind: ObjectCallback, ID: formatID(c.ID), Name: c.EventID()}
}

// CallbackAttempt is one try at delivering an event. Its token and its signature
// have been cut short.
type CallbackAttempt struct {
	CallbackID int64
	Number     int
	At         time.Time
	URL        string
	Headers    string // one on each line
	Body       string
	Status     int // of HTTP, or zero
	Answer     string
	Trouble    string // the key of why there was no answer
	Took       time.Duration
}

// Acknowledged reports whether the receiver took the event.
func (a CallbackAttempt) Acknowledged() bool { return a.Status/100 == 2 }

// EndpointHealth is a client's endpoints, and how they are doing.
type EndpointHealth struct {
	Client
	Endpoint      Endpoint // of top-ups
	Notifications NotificationURLs
	Backlogs      []CallbackBacklog

	LastDeliveredAt time.Time // when the last event that was acknowledged was made
}

// On reports whether the client is sent anything.
func (h EndpointHealth) On() bool { return h.Endpoint.On() || len(h.Notifications) > 0 }

// Failing reports whether any of the client's endpoints has stopped acknowledging.
func (h EndpointHealth) Failing() bool {
	return slices.ContainsFunc(h.Backlogs, func(b CallbackBacklog) bool {
		return !b.FailingSince.IsZero()
	})
}

// Waiting counts the events that are still to be sent.
func (h EndpointHealth) Waiting() int64 {
	var waiting int64
	for _, backlog := range h.Backlogs {
		waiting += backlog.Waiting
	}
	return waiting
}

// CallbackBacklog is an endpoint that is failing, or that events wait for.
type CallbackBacklog struct {
	Service      Service // empty for top-ups
	FailingSince time.Time
	Waiting      int64
}

// Why an outbound request got no answer.
var (
	ErrNoAnswer   = Refuse(Unavailable, "trouble.timeout")
	ErrNoEndpoint = Refuse(Conflict, "trouble.no_endpoint")

	ErrUnreadableAnswer = Refuse(Unavailable, "trouble.unreadable_answer")
)
