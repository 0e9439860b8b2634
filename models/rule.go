package models

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// RuleAction is what a fraud rule does when it fires.
type RuleAction string

// The actions.
const (
	RuleOff   RuleAction = "off"
	RuleAlert RuleAction = "alert"
	RuleHold  RuleAction = "hold"
	RuleBlock RuleAction = "block"
)

// RuleActions lists them, the weakest first.
var RuleActions = []RuleAction{RuleOff, RuleAlert, RuleHold, RuleBlock}

// Below reports whether the action is the weaker.
func (a RuleAction) Below(other RuleAction) bool {
	return slices.Index(RuleActions, a) < slices.Index(RuleActions, other)
}

// Rule is one version of a fraud rule.
type Rule struct {
	Number      int64      `json:"number"`
	Version     int        `json:"version"`
	Name        string     `json:"name"` // if it is not its kind's
	Kind        RuleKind   `json:"kind"`
	Action      RuleAction `json:"action"`
	PartnerID   int64      `json:"partner_id"` // zero for all
	PartnerName string     `json:"partner_name" gorm:"->"`
	Services    RuleScope  `json:"services,omitzero"`
	Score       int        `json:"score"`
	HoldHours   int        `json:"hold_hours"`
	Limits      Limits     `json:"limits" gorm:"serializer:json"`
	Author      string     `json:"author"`
	Reason      string     `json:"reason"`
	ChangeID    int64      `json:"-"`
	CreatedAt   time.Time  `json:"-"`
	Seal        string     `json:"-"`

	// InScope is what Services stands for in today's catalogue. Only a rule that is
	// in force, or is being tried, has it.
	InScope []Service `json:"-" gorm:"-"`
}

// Object names the rule in the audit log.
func (r Rule) Object() Object {
	return Object{
		Kind: ObjectRule,
		ID:   formatID(r.Number),
		Name: cmp.Or(r.Name, "rule."+string(r.Kind)),
	}
}

// Covers reports whether the rule judges that partner's orders.
func (r Rule) Covers(partnerID int64) bool {
	return r.Action != RuleOff && (r.PartnerID == 0 || r.PartnerID == partnerID)
}

// Judges reports whether an attempt's partner and service are the rule's.
func (r Rule) Judges(a *Attempt) bool {
	return r.Covers(a.PartnerID) && (r.Services == "" || slices.Contains(r.InScope, a.Service))
}

// Facts returns the rule as it is shown and audited.
func (r Rule) Facts() Facts {
	facts := Facts{
		"rule_name":   r.Name,
		"rule_kind":   "rule." + string(r.Kind),
		"rule_action": string(r.Action),
		"score":       strconv.Itoa(r.Score),
		"scope":       r.PartnerName,
	}
	if group, isGroup := r.Services.Group(); isGroup {
		facts["rule_group"] = "service_group." + string(group)
	} else if r.Services != "" {
		facts["rule_service"] = string(r.Services)
	}
	if r.Action == RuleHold {
		facts["hold_hours"] = strconv.Itoa(r.HoldHours)
	}
	for _, param := range r.Kind.Params() {
		facts[param.Name] = param.Format(r.Limits)
	}
	return facts
}

// The bounds of a rule's score and of its hold.
const (
	MaxScore     = 100
	MaxHoldHours = 7 * 24
)

// Next returns the next version of the rule, with the name, action, partner, services,
// score, hold and limits of edited. It adds what is wrong with those to problems.
func (r Rule) Next(problems *Problems, edited Rule) Rule {
	next := Rule{Number: r.Number, Version: r.Version + 1, Kind: r.Kind}
	next.Name = Read(problems, "rule_name", edited.Name, Optional(Line(80)))
	next.Action = Choice(problems, "rule_action", edited.Action, RuleActions)
	next.PartnerID = edited.PartnerID
	next.Services = edited.Services
	next.Score = Validate(problems, "score", edited.Score, ruleOf(Between(1, MaxScore)))
	hold := ruleOf(Between(1, MaxHoldHours))
	next.HoldHours = Validate(problems, "hold_hours", edited.HoldHours, hold)
	for _, param := range r.Kind.Params() {
		Validate(problems, param.Name, edited.Limits, func(limits Limits) error {
			return param.copy(&next.Limits, limits)
		})
	}
	return next
}

// Loosens reports whether something that was fired on could pass, or be met more
// mildly, under next.
func (r Rule) Loosens(next Rule) bool {
	switch {
	case r.Version == 0 || r.Action == RuleOff:
		return false
	case next.Action.Below(r.Action),
		next.Score < r.Score,
		next.PartnerID != 0 && next.PartnerID != r.PartnerID,
		!next.Services.includes(r.Services):
		return true
	}
	return slices.ContainsFunc(r.Kind.Params(), func(param RuleParam) bool {
		return param.loosens(r.Limits, next.Limits)
	})
}

// Digest stands for all that decides what the rule catches. Saving names that of
// the rule that was tried.
func (r Rule) Digest() string {
	text := fmt.Append(nil, r.Kind, r.PartnerID, r.Services, RuleAlert.Below(r.Action),
		r.Action == RuleBlock, r.Limits)
	return fmt.Sprintf("%x", sha256.Sum256(text))[:16]
}

// RuleRecord is a rule, and how its closed cases came out.
type RuleRecord struct {
	Rule
	Open, Frauds, FalseAlarms int64
}

// RuleTrial is what a rule would have made of past traffic.
type RuleTrial struct {
	Rule                    Rule
	Since                   time.Time
	Judged, Caught, Lacking int64
	Value                   Money // of those caught
	Lacks                   *Error
	Catches                 []RuleHit // the latest
	Loosens                 bool
}

// RuleHit is an attempt that a rule fires on, and why.
type RuleHit struct {
	Attempt
	Why *Error
}
