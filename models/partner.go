package models

import (
	"slices"
	"time"
)

// PartnerStatus is where a partner stands with the provider.
type PartnerStatus string

// A partner awaits approval until its first dossier is decided or withdrawn.
const (
	PartnerAwaiting  PartnerStatus = "awaiting"
	PartnerActive    PartnerStatus = "active"
	PartnerSuspended PartnerStatus = "suspended"
	PartnerRejected  PartnerStatus = "rejected"
	PartnerWithdrawn PartnerStatus = "withdrawn"
)

// PartnerStatuses lists them all.
var PartnerStatuses = []PartnerStatus{PartnerAwaiting, PartnerActive, PartnerSuspended, PartnerRejected, PartnerWithdrawn}

// Partner is a company that calls the API, or has applied to.
type Partner struct {
	ID           int64
	Name         string
	Status       PartnerStatus
	StatusReason string // why it is suspended; for staff only
	Version      int    // of the dossier in force; 0 before the first approval
	CreatedAt    time.Time
	Dossier      Dossier `gorm:"->;serializer:json"`
}

// Approved reports whether the partner has a dossier in force.
func (p Partner) Approved() bool { return p.Version > 0 }

// Object names the partner in the audit log.
func (p Partner) Object() Object {
	return Object{Kind: ObjectPartner, ID: formatID(p.ID), Name: p.Name}
}

// Vacancies returns the PIC roles at a partner that none of people, but for those locked out, holds.
func Vacancies(partnerID int64, people []User) []PICRole {
	return slices.DeleteFunc(slices.Clone(PICRoles), func(role PICRole) bool {
		return slices.ContainsFunc(people, func(person User) bool {
			return person.Status != UserDeactivated && slices.Contains(person.Seats[partnerID], role)
		})
	})
}
