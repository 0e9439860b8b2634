package models

import (
	"time"
)

// ChangeStatus is what became of a change.
type ChangeStatus string

// A change that another has replaced, or made out of date, is overtaken.
const (
	ChangeAwaiting  ChangeStatus = "awaiting"
	ChangeApproved  ChangeStatus = "approved"
	ChangeScheduled ChangeStatus = "scheduled" // approved, for a time that has not come
	ChangeReturned  ChangeStatus = "returned"
	ChangeRejected  ChangeStatus = "rejected"
	ChangeWithdrawn ChangeStatus = "withdrawn"
	ChangeOvertaken ChangeStatus = "overtaken"
)

// ChangeStatuses lists them all.
var ChangeStatuses = []ChangeStatus{
	ChangeAwaiting,
	ChangeScheduled,
	ChangeApproved,
	ChangeReturned,
	ChangeRejected,
	ChangeWithdrawn,
	ChangeOvertaken,
}

// Change is a proposal that takes effect when a second person approves it. What it
// proposes is never edited.
type Change struct {
	ID        int64
	Kind      ChangeKind
	Status    ChangeStatus
	PartnerID int64         `gorm:"default:null"`
	Subject   Object        `gorm:"embedded;embeddedPrefix:subject_"`
	Before    Facts         `gorm:"serializer:json"`
	After     Facts         `gorm:"serializer:json"`
	Reason    string        // for staff, unless a PIC wrote it: see forPartner
	Warnings  []*Error      `gorm:"-"` // about a dossier that it proposes
	Barrier   *Error        `gorm:"-"` // keeps its reader from approving it, though they may reject it
	Documents []DocumentRef `gorm:"-"`
	Handovers Handovers     `gorm:"-"`
	Digest    string        `gorm:"-"` // of all that is proposed; an approval names it

	ProposedBy   int64
	ProposerName string
	ProposedWith int // the proposer's AccessVersion
	ProposedAt   time.Time

	DecidedBy   int64 `gorm:"default:null"`
	DeciderName string
	DecidedAt   time.Time `gorm:"default:null"`
	Note        string    // the decider's; for staff, unless a PIC wrote it
	Message     string    // the decider's, for the partner

	// Obstacle kept the change from taking effect at its scheduled time.
	Obstacle *Error `gorm:"serializer:json"`
	Seal     string

	ProposedByPIC, DecidedByPIC bool `gorm:"-"`
}

// Object names the change in the audit log.
func (c Change) Object() Object {
	return Object{Kind: ObjectChange, ID: formatID(c.ID), Name: c.Subject.Name}
}

// Open reports whether the change can still take effect, or be stopped.
func (c Change) Open() bool {
	return c.Status == ChangeAwaiting || c.Status == ChangeScheduled
}

// Alters reports whether the change gives a fact another value.
func (c Change) Alters(fact string) bool { return c.Before[fact] != c.After[fact] }

// EditsDossier reports whether the change proposes a version of a dossier.
func (c Change) EditsDossier() bool {
	return c.Kind == ChangeRegistration || c.Kind == ChangeDossier || c.Kind == ChangeKey
}

// ClientName names the further client that the change is about, if it is about one.
func (c Change) ClientName() string { return c.After["client_name"] }

// AddsClient reports whether the change would give its partner another live client.
func (c Change) AddsClient() bool { return c.EditsDossier() && c.Alters("client_name") }

// RevisableBy reports whether the actor may propose the change again, edited, in its
// place.
func (c Change) RevisableBy(actor Actor) bool {
	if !c.EditsDossier() || c.Kind == ChangeRegistration || c.Status == ChangeApproved {
		return false
	}
	if c.ClientName() != "" || !actor.CanFor(EditDossier, c.PartnerID) {
		return false
	}
	if actor.Role == PartnerUser && c.Alters("public_key") {
		return false
	}
	return actor.ID == c.ProposedBy || actor.CanFor(ManagePartner, c.PartnerID)
}

// CheckDecider says why the actor cannot be the second person, or returns nil.
func (c Change) CheckDecider(actor Actor) error {
	switch {
	case actor.Token != nil:
		return ErrPersonOnly
	case actor.ID == c.ProposedBy:
		return Refuse(Forbidden, "error.own_change")
	case !actor.CanFor(ChangeRules[c.Kind].Decide, c.PartnerID):
		return ErrForbidden
	case c.Subject.Is(actor.Object()):
		return Refuse(Forbidden, "error.own_access")
	}
	return nil
}

// SecondPIC says whether, and from when, a PIC can approve another PIC's rotation.
type SecondPIC struct {
	Exists bool
	From   time.Time
}

// ReadyAt reports whether a rotation at that time needs no supervisor.
func (s SecondPIC) ReadyAt(now time.Time) bool { return s.Exists && !now.Before(s.From) }
