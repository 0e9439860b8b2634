package models

import (
	"slices"
	"time"
)

// EvidenceLevel is what can be shown of an obligation. None of them says that it
// is complied with: that is an auditor's word.
type EvidenceLevel string

// The levels.
const (
	Enforced    EvidenceLevel = "enforced"
	Evidenced   EvidenceLevel = "evidenced"
	NotMet      EvidenceLevel = "not_met"
	BeyondReach EvidenceLevel = "beyond_reach"
)

// EvidenceLevels lists them all.
var EvidenceLevels = []EvidenceLevel{Enforced, Evidenced, NotMet, BeyondReach}

// Figure is one thing that was measured: the key of a message, and the values
// that it may mention.
type Figure struct {
	Key       string
	Count, Of int64
	Day, Text string
	Topics    []Topic
}

// Finding is an evidence level, with the figures that it rests on.
type Finding struct {
	Level   EvidenceLevel
	Figures []Figure
}

// Obligation is one thing that the standard asks, and what was found.
type Obligation struct {
	Clause string
	Key    string // names the message that says what is asked
	Finding
}

// EvidenceReport is the standard, clause by clause, beside the system as it stood
// at one moment.
type EvidenceReport struct {
	At          time.Time
	Obligations []Obligation
	Provider    Register
	Partners    []Register // of those in business
}

// Having returns the obligations at that level, or all of them if it is empty.
func (r EvidenceReport) Having(level EvidenceLevel) []Obligation {
	return slices.DeleteFunc(slices.Clone(r.Obligations), func(o Obligation) bool {
		return level != "" && o.Level != level
	})
}
