package models

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"time"
)

// Grant is the access of a member of staff, of a service account, or of a PIC at one
// partner. It holds nothing that ordinary work changes, so that a sign-in does not
// spoil a review under way.
type Grant struct {
	UserID      int64      `json:"user_id"`
	Name        string     `json:"name"`
	Email       string     `json:"email"`
	Role        Role       `json:"role"`
	Status      UserStatus `json:"status"`
	LastDay     string     `json:"last_day,omitempty"` // of an account that is limited in time
	PartnerID   int64      `json:"partner_id,omitempty"`
	PartnerName string     `json:"partner_name,omitempty"`
	PICRoles    []PICRole  `json:"pic_roles,omitempty" gorm:"serializer:json"`

	// A service account's grant has these, and its owner's id and address.
	ServiceAccountID int64                `json:"service_account_id,omitzero" gorm:"-"`
	Scopes           ServiceAccountScopes `json:"scopes,omitzero" gorm:"-"`
}

// Grants is who has which access.
type Grants []Grant

// Digest is the SHA-256 of the list as JSON, in hex. A review names it.
func (all Grants) Digest() string {
	encoded, _ := json.Marshal(all) // numbers and strings always can be
	return fmt.Sprintf("%x", sha256.Sum256(encoded))
}

// Drift is how a grant differs from the last review.
type Drift string

// The drifts.
const (
	GrantAdded   Drift = "grant_added"
	GrantAltered Drift = "grant_altered"
	GrantEnded   Drift = "grant_ended"
)

// Drifts lists them all.
var Drifts = []Drift{GrantAdded, GrantAltered, GrantEnded}

// DriftedGrant is a grant as it is now, or as it was if it has ended.
type DriftedGrant struct {
	Grant
	Drift Drift
}

// Since returns the grants that are not as an earlier list had them.
func (all Grants) Since(earlier Grants) []DriftedGrant {
	unmatched := map[grantHolder]Grant{}
	for _, was := range earlier {
		unmatched[was.holder()] = was
	}
	var drifted []DriftedGrant
	for _, now := range all {
		was, had := unmatched[now.holder()]
		switch {
		case !had:
			drifted = append(drifted, DriftedGrant{Grant: now, Drift: GrantAdded})
		case !now.sameAccess(was):
			drifted = append(drifted, DriftedGrant{Grant: now, Drift: GrantAltered})
		}
		delete(unmatched, now.holder())
	}
	for _, was := range earlier {
		if _, gone := unmatched[was.holder()]; gone {
			drifted = append(drifted, DriftedGrant{Grant: was, Drift: GrantEnded})
		}
	}
	return drifted
}

type grantHolder struct{ userID, partnerID, accountID int64 }

func (g Grant) holder() grantHolder {
	return grantHolder{userID: g.UserID, partnerID: g.PartnerID, accountID: g.ServiceAccountID}
}

func (g Grant) sameAccess(other Grant) bool {
	return g.Role == other.Role &&
		g.Status == other.Status &&
		g.Email == other.Email &&
		g.LastDay == other.LastDay &&
		slices.Equal(g.PICRoles, other.PICRoles)
}

// AccessReviewDays is how long a signed review lasts.
const AccessReviewDays = 90

// AccessReview is a supervisor's signature under one list of grants. The zero
// value is none, which is due.
type AccessReview struct {
	ID         int64
	SignedBy   int64
	SignerName string
	SignedAt   time.Time
	Note       string
	Digest     string
	Grants     Grants `gorm:"serializer:json"`
	NextDueOn  string
	Seal       string
}

// DueAt reports whether the review that follows this one is due by then.
func (r AccessReview) DueAt(now time.Time) bool { return r.NextDueOn <= Day(now) }

// Object names the review in the audit log.
func (r AccessReview) Object() Object {
	return Object{Kind: ObjectAccessReview, ID: formatID(r.ID), Name: Day(r.SignedAt)}
}
