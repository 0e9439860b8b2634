package feeds

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Event is what a destination gets. docs/operators/events.md promises its fields.
type Event struct {
	ID     string        `json:"id"` // the same each time that the event is sent
	Kind   Kind          `json:"kind"`
	Action models.Action `json:"action"`
	Time   time.Time     `json:"time"`
	Source string        `json:"source,omitzero"`

	Audit   Place   `json:"audit,omitzero"`
	Actor   Actor   `json:"actor,omitzero"`
	Object  Object  `json:"object,omitzero"`
	Partner Partner `json:"partner,omitzero"`

	Address   string       `json:"address,omitzero"`
	RequestID string       `json:"request_id,omitzero"`
	ChangeID  int64        `json:"change_id,omitzero"`
	Reason    string       `json:"reason,omitzero"`
	Before    models.Facts `json:"before,omitempty"`
	After     models.Facts `json:"after,omitempty"`

	Client   string         `json:"client,omitzero"`
	Account  string         `json:"account,omitzero"` // a service account
	Mode     models.Mode    `json:"mode,omitzero"`
	Service  models.Service `json:"service,omitzero"`
	Task     string         `json:"task,omitzero"`
	Node     string         `json:"node,omitzero"`
	Cause    string         `json:"cause,omitzero"`
	Count    int64          `json:"count,omitzero"`
	LastTime time.Time      `json:"last_time,omitzero"`

	Truncated bool `json:"truncated,omitzero"`
}

// Kind is what sort of thing an event tells of.
type Kind string

// The kinds of event.
const (
	KindAudit     Kind = "audit"
	KindRefusal   Kind = "refusal"
	KindAlarm     Kind = "alarm"
	KindHeartbeat Kind = "heartbeat"
)

// Place is where an event is in the audit log.
type Place struct {
	ID       int64 `json:"id"`
	Position int64 `json:"position"`
}

// Actor is who caused an event.
type Actor struct {
	ID   int64  `json:"id,omitzero"`
	Name string `json:"name,omitzero"`
	Role string `json:"role,omitzero"`
}

// Object is what an event is about.
type Object struct {
	Kind models.ObjectKind `json:"kind"`
	ID   string            `json:"id"`
	Name string            `json:"name,omitzero"`
}

// Partner is whom an event concerns.
type Partner struct {
	ID   int64  `json:"id"`
	Name string `json:"name,omitzero"`
}

func eventOf(e audit.Placed) Event {
	kind := KindAudit
	if slices.Contains(alarmActions, e.Action) {
		kind = KindAlarm
	}
	return Event{
		ID:        e.Token,
		Kind:      kind,
		Action:    e.Action,
		Time:      e.At.UTC(),
		Audit:     Place{ID: e.ID, Position: e.Position},
		Actor:     Actor{ID: e.Actor.ID, Name: e.Actor.Name, Role: e.Actor.Role},
		Object:    Object(e.Object),
		Partner:   Partner{ID: e.PartnerID},
		Address:   e.Actor.Address,
		RequestID: e.Actor.RequestID,
		ChangeID:  e.Actor.ChangeID,
		Reason:    e.Reason,
		Before:    e.Before,
		After:     e.After,
	}
}

func newEvent(kind Kind, action models.Action, at time.Time) Event {
	return Event{ID: rand.Text(), Kind: kind, Action: action, Time: at.UTC()}
}

// droppedEvent tells of notices that there was no room to keep.
func droppedEvent(count int64, at time.Time) Event {
	event := newEvent(KindAlarm, "events_dropped", at)
	event.Count = count
	return event
}

// farewellOf is the last event that a stopped destination gets.
func farewellOf(feed models.Feed) Event {
	return Event{
		ID:     fmt.Sprintf("stop-%s-%d", feed.Code, feed.StoppedAt.UnixMicro()),
		Kind:   KindAlarm,
		Action: "sending_stopped",
		Time:   feed.StoppedAt.UTC(),
		Actor:  Actor{Name: feed.StoppedBy},
		Object: Object(feed.Object()),
		Reason: feed.StopReason,
	}
}

func (e Event) encode() []byte {
	encoded, _ := json.Marshal(e) // it is only text, numbers and times
	return encoded
}

// shortened is the event without its long parts, which the audit log has.
func (e Event) shortened() Event {
	const maxText = 300
	e.Before = nil
	e.After = nil
	e.Reason = models.Storable(e.Reason, maxText)
	e.Object.Name = models.Storable(e.Object.Name, maxText)
	e.Truncated = true
	return e
}
