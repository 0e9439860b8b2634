package models

import (
	"cmp"
	"slices"
	"time"
)

// PartnerStatus is where a partner stands with the provider.
type PartnerStatus string

// An application goes from draft to awaiting, where a supervisor has it. It is
// approved, and not yet active, only if its start was scheduled.
const (
	PartnerDraft      PartnerStatus = "draft"
	PartnerSubmitted  PartnerStatus = "submitted"
	PartnerInReview   PartnerStatus = "in_review"
	PartnerReturned   PartnerStatus = "returned"
	PartnerAwaiting   PartnerStatus = "awaiting"
	PartnerApproved   PartnerStatus = "approved"
	PartnerRejected   PartnerStatus = "rejected"
	PartnerWithdrawn  PartnerStatus = "withdrawn"
	PartnerActive     PartnerStatus = "active"
	PartnerSuspended  PartnerStatus = "suspended"
	PartnerTerminated PartnerStatus = "terminated"
)

// ApplyingStatuses is the statuses of an application that is still open.
var ApplyingStatuses = []PartnerStatus{
	PartnerDraft,
	PartnerSubmitted,
	PartnerInReview,
	PartnerReturned,
	PartnerAwaiting,
	PartnerApproved,
}

// PartnerStatuses lists every status.
var PartnerStatuses = slices.Concat(ApplyingStatuses, []PartnerStatus{
	PartnerRejected,
	PartnerWithdrawn,
	PartnerActive,
	PartnerSuspended,
	PartnerTerminated,
})

// InBusiness is the statuses of a partner that has been approved, and not terminated.
var InBusiness = []PartnerStatus{PartnerActive, PartnerSuspended}

// Channel is how an application came in (§1.1).
type Channel string

// The channels.
const (
	Online   Channel = "online"
	OnPaper  Channel = "paper"
	Imported Channel = "imported"
	MovedIn  Channel = "moved_in" // from another gateway, and live at once
)

// Channels lists them all.
var Channels = []Channel{Online, OnPaper, Imported, MovedIn}

// Assignment narrows the queue of applications by the officer who has each.
type Assignment string

// The assignments.
const (
	HeldByMe     Assignment = "mine"
	HeldByNobody Assignment = "unassigned"
)

// Assignments lists both.
var Assignments = []Assignment{HeldByMe, HeldByNobody}

// Partner is a company that calls the API, or has applied to.
type Partner struct {
	ID          int64
	Name        string
	Status      PartnerStatus
	StatusSince time.Time

	// StatusReason is why the partner was returned, which it is told, or why it was
	// suspended or ended, which is for staff only.
	StatusReason string
	Channel      Channel
	AssigneeID   int64  // the officer who has its application
	AssigneeName string `gorm:"->"`
	ApplicantID  int64  // who began it online
	Version      int    // of the dossier in force; 0 before the first approval
	CreatedAt    time.Time
	Dossier      Dossier `gorm:"->;serializer:json"`

	// Provisional is what a sandbox that was granted before approval runs on.
	Provisional *Dossier `gorm:"serializer:json"`
	Seal        string

	// CompleteBy is the last day for a moved-in partner's papers, until it has them all.
	CompleteBy string

	// Uninvited says that a moved-in partner's PICs have no accounts yet.
	Uninvited bool

	// Chases is the mails that last asked a returned applicant for what is missing.
	Chases []Mail `gorm:"-"`

	// What no two partners should share, from the dossier or its draft.
	NPWP        string `gorm:"column:npwp"`
	NIB         string `gorm:"column:nib"`
	BankAccount string
}

// Identify takes the partner's name and numbers from a dossier, or from as much of a
// draft as can be read.
func (p *Partner) Identify(d Dossier) {
	p.Name = cmp.Or(d.Company.Name, p.Name)
	p.NPWP = LongNPWP(d.Company.NPWP)
	p.NIB = d.Company.NIB
	p.BankAccount = d.Account.Number
}

// Applying reports whether the partner's application is still open.
func (p Partner) Applying() bool { return slices.Contains(ApplyingStatuses, p.Status) }

// WithSupervisor reports whether the application has been sent for approval, and has
// not taken effect yet.
func (p Partner) WithSupervisor() bool {
	return p.Status == PartnerAwaiting || p.Status == PartnerApproved
}

// Ended reports whether the partner was rejected, withdrawn or terminated, and so has no way in.
func (p Partner) Ended() bool {
	return !p.Applying() && p.Status != PartnerActive && p.Status != PartnerSuspended
}

// OpenTo reports whether the actor may change the partner's draft or documents now.
// An applicant may not while the provider has them.
func (p Partner) OpenTo(actor Actor) bool {
	if p.Ended() {
		return false
	}
	if p.Approved() || actor.Role != PartnerUser {
		return true
	}
	return p.Status == PartnerDraft || p.Status == PartnerReturned
}

// Editable says which fields the actor may propose.
func (p Partner) Editable(actor Actor) func(Field) bool {
	return func(field Field) bool {
		if !actor.CanFor(field.Permission, p.ID) {
			return false
		}
		if actor.Role != PartnerUser {
			return true
		}
		if p.Approved() {
			// A partner replaces its RSA key where it proves that it holds it.
			return field.Name != "public_key"
		}
		// An applicant does not set its own price, and the engineers of its
		// sandbox set nothing.
		isPrice := field.Name == "fee" || field.Name == "fee_rate" || field.Name == "plan"
		return !isPrice && actor.CanFor(ManagePartner, p.ID)
	}
}

// Callable reports whether the partner has settings for a client to run on.
func (p Partner) Callable() bool {
	return !p.Ended() && (p.Approved() || p.Provisional != nil)
}

// MayOpenSandbox reports whether the partner is active, or is an applicant that has
// been granted a sandbox.
func (p Partner) MayOpenSandbox() bool {
	return p.Status == PartnerActive || p.Applying() && p.Provisional != nil
}

// AsItRuns returns the partner with the settings that its clients run on as its
// dossier. For an applicant with a sandbox, those are the provisional ones.
func (p Partner) AsItRuns() Partner {
	if !p.Approved() && p.Provisional != nil {
		p.Dossier = *p.Provisional
	}
	return p
}

// Approved reports whether the partner has a dossier in force.
func (p Partner) Approved() bool { return p.Version > 0 }

// Object names the partner in the audit log.
func (p Partner) Object() Object {
	return Object{Kind: ObjectPartner, ID: formatID(p.ID), Name: p.Name}
}

// Vacancies returns the PIC roles at a partner that none of people holds. Those who
// are locked out do not count.
func Vacancies(partnerID int64, people []User) []PICRole {
	return slices.DeleteFunc(slices.Clone(PICRoles), func(role PICRole) bool {
		return slices.ContainsFunc(people, func(person User) bool {
			return person.Status != UserDeactivated &&
				slices.Contains(person.Seats[partnerID], role)
		})
	})
}
