package models

import (
	"net/netip"
	"slices"
)

// Seats is the PIC roles that a person holds, by partner id.
type Seats map[int64][]PICRole

// Sole returns the partner of someone who is a PIC at exactly one, and zero for
// anyone else.
func (s Seats) Sole() int64 {
	for partnerID := range s {
		if len(s) == 1 {
			return partnerID
		}
	}
	return 0
}

// Origin is where a request came from.
type Origin struct {
	Address     netip.Addr
	Certificate string // the fingerprint of the one that the caller has shown, if that is in date
	RequestID   string
	Browser     string   // such as "Firefox · Linux", by its own account
	Workbench   bool     // it is a sandbox request that the console has made for a PIC
	Reading     Language // the language of the page
}

// Actor is the person who gives a command. With no user, it is someone who has
// not signed in.
type Actor struct {
	User
	Origin
	Session []byte // the digest of their session's token

	// NeedsPasskey keeps them from all else until they have added one.
	NeedsPasskey bool

	// Token is nil unless a program acts as the person, with no session.
	Token       *Token
	withinScope bool
}

// SignedIn reports whether the actor has proved who they are.
func (a Actor) SignedIn() bool { return a.ID != 0 }

// Can reports whether the actor has the permission, for at least one partner.
func (a Actor) Can(p Permission) bool {
	everyone, partners := a.Scope(p)
	return everyone || len(partners) > 0
}

// CanFor reports whether the actor has the permission for that partner.
func (a Actor) CanFor(p Permission, partnerID int64) bool {
	everyone, partners := a.Scope(p)
	return everyone || slices.Contains(partners, partnerID)
}

// CanOver reports whether the actor may act on a person: with overStaff on a
// member of staff, and with overPIC on a PIC. It takes the permission at every
// partner where the person is a PIC, since all of them are affected.
func (a Actor) CanOver(person User, overStaff, overPIC Permission) bool {
	if person.Role != PartnerUser {
		return a.Can(overStaff)
	}
	everyone, partners := a.Scope(overPIC)
	for partnerID := range person.Seats {
		if !everyone && !slices.Contains(partners, partnerID) {
			return false
		}
	}
	return everyone || len(person.Seats) > 0
}

// CanLockOut reports whether the actor may end a person's access, at one of
// their partners at least.
func (a Actor) CanLockOut(person User) bool {
	for partnerID := range person.Seats {
		if a.CanFor(LockOutPIC, partnerID) {
			return true
		}
	}
	return a.CanOver(person, LockOutStaff, LockOutPIC)
}

// Scope returns the partners for which the actor has the permission: every one,
// or those listed.
func (a Actor) Scope(p Permission) (everyone bool, partners []int64) {
	if a.OutOfScope() {
		return false, nil
	}
	if a.Role != PartnerUser {
		return slices.Contains(p.staff, a.Role), nil
	}
	for partnerID, roles := range a.Seats {
		if slices.ContainsFunc(roles, p.heldBy) {
			partners = append(partners, partnerID)
		}
	}
	slices.Sort(partners)
	return false, partners
}

// Require refuses an actor who lacks the permission.
func (a Actor) Require(p Permission) error {
	if !a.Can(p) {
		return ErrForbidden
	}
	return nil
}

// RequireFor refuses an actor who lacks the permission for that partner.
// To another partner's people, the partner does not exist.
func (a Actor) RequireFor(p Permission, partnerID int64) error {
	switch {
	case a.CanFor(p, partnerID):
		return nil
	case a.Role == PartnerUser && len(a.Seats[partnerID]) == 0:
		return ErrNotFound
	}
	return ErrForbidden
}

// RequireCanSee refuses an actor who may not see a person. To a partner's
// people, only their colleagues exist.
func (a Actor) RequireCanSee(person User) error {
	switch {
	case a.Role == PartnerUser:
		for partnerID := range person.Seats {
			if a.CanFor(ViewPartner, partnerID) {
				return nil
			}
		}
		return ErrNotFound
	case person.Role == PartnerUser:
		return a.Require(ViewPartner)
	}
	return a.Require(ViewSettings)
}
