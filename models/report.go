package models

import "time"

// Decisions is the statuses that a second person gives a change.
var Decisions = []ChangeStatus{ChangeApproved, ChangeScheduled, ChangeReturned, ChangeRejected}

// Decider is how one person has decided the changes of others.
type Decider struct {
	ID                int64
	Name              string
	Approved, Refused int64 // refused is rejected or returned
}

// Custody is a working key or secret, and who answers for it.
type Custody struct {
	CredentialID int64  // zero for one of the provider's own
	Kind         string // a CredentialKind, a ProviderKeyKind, or the master key
	Fingerprint  string // or the master key's version
	PartnerID    int64
	PartnerName  string
	Mode         Mode
	Custodians   string // the names of the PICs who answer for it now
	CollectedBy  string // who took delivery of a secret
	CreatedAt    time.Time
	LastUsedAt   time.Time
	EndsAt       time.Time
}

// IdleAccount is one that could be used, and has not been.
type IdleAccount struct {
	User
	Partners  string // the names of those at which they are a PIC
	IdleSince time.Time
}

// IdleDays is how long an account may lie unused before it is reported, unless
// the reader asks otherwise.
const IdleDays = 30

// OfficeHours is the working day, unless the reader asks otherwise.
var OfficeHours = Hours{Opens: 8 * 60, Closes: 17 * 60}

// WorkWeek is the days on which people work.
type WorkWeek string

// WorkWeeks lists them, each a day longer than the one before. The first is the
// usual one.
var WorkWeeks = []WorkWeek{"monday_to_friday", "monday_to_saturday", "every_day"}
