package models

import "time"

// FirewallMode is what the web application firewall does with a request that
// looks like an attack.
type FirewallMode string

// The modes.
const (
	FirewallOff     FirewallMode = "off"
	FirewallDetects FirewallMode = "detect"
	FirewallBlocks  FirewallMode = "block"
)

// FirewallOutcome is what the firewall did with a request.
type FirewallOutcome string

// The values of FirewallOutcome.
const (
	FirewallBlocked  FirewallOutcome = "blocked"
	FirewallDetected FirewallOutcome = "detected"
)

// FirewallOutcomes lists both.
var FirewallOutcomes = []FirewallOutcome{FirewallBlocked, FirewallDetected}

// FirewallEvent is a request that looked like an attack. It holds nothing of what
// was sent, which may have been a secret.
type FirewallEvent struct {
	ID                                int64
	At                                time.Time
	RequestID, Address, Method, Route string
	Blocked                           bool
	Matches                           []FirewallMatch `gorm:"serializer:json"`
	Unrecorded                        int64           // events before it that a flood left out
}

// Outcome is one of FirewallOutcomes.
func (e FirewallEvent) Outcome() string {
	if e.Blocked {
		return string(FirewallBlocked)
	}
	return string(FirewallDetected)
}

// FirewallMatch is a rule of the OWASP Core Rule Set that a request met, and where.
type FirewallMatch struct {
	Rule    int    `json:"rule"`
	Message string `json:"message"`
	Field   string `json:"field,omitempty"`
}
