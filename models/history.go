package models

import (
	"net/netip"
	"time"
)

// PartnerSnapshot is a partner as it stood at one moment.
type PartnerSnapshot struct {
	At          time.Time
	Status      PartnerStatus // empty before it existed
	Version     int
	Dossier     Dossier
	Change      Change // that put the dossier in force
	Credentials []Granted
	People      []User
}

// Granted is a key or a secret, and the change that approved it. A sandbox's has none.
type Granted struct {
	Credential
	Change Change
}

// Admission is one run of versions in which a partner's whitelist had an entry.
type Admission struct {
	PartnerID             int64
	PartnerName           string
	ClientName            string
	Entry                 string
	Version, UntilVersion int // the latter is zero while it stands
	Since, Until          time.Time
	EventID               int64 // that put the first of them in force
	ChangeID              int64
	Change                Change `gorm:"-"`
}

// Width returns how many leading bits of an address the entry fixes.
func (a Admission) Width() int {
	prefix, _ := netip.ParsePrefix(a.Entry)
	return prefix.Bits()
}

// Authority is all that let one transaction through.
type Authority struct {
	Transaction      Transaction
	Event            Event // that made it
	Signer, TokenKey Granted
	Admission        Admission
	SandboxEvent     Event  // that let its address in, if no dossier did
	Terms            Change // that put its dossier's version in force

	// A forwarded transaction also has the change that sent its service to its
	// backend, and the one that gave that backend its settings.
	Routing, Backend Change
}
