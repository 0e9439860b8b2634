package models

import (
	"slices"
	"time"
)

// The kinds of object in fraud detection.
const (
	ObjectRule    ObjectKind = "rule"
	ObjectCase    ObjectKind = "case"
	ObjectListing ObjectKind = "listing"
	ObjectDevice  ObjectKind = "device"

	// ObjectBankAccount is a customer whom a forwarded payment names by an account number.
	ObjectBankAccount ObjectKind = "bank_account"
)

// Who may do what about fraud.
var (
	ViewFraud   = Permission{staff: []Role{Risk, Supervisor, Auditor}}
	ManageFraud = Permission{staff: []Role{Risk}} // rules and lists
	WorkCases   = Permission{staff: []Role{Risk, Supervisor}}
	ViewAlerts  = Permission{staff: ViewFraud.staff, pics: []PICRole{FraudPIC, ProjectManagerPIC}}
	ReportFraud = Permission{pics: []PICRole{FraudPIC}} // and halt the partner's own traffic
)

// What happens in fraud detection.
var (
	CaseOpened    = NewAction("case_opened")
	CaseAssigned  = NewAction("case_assigned")
	CaseClosed    = NewAction("case_closed")
	TopupReleased = NewAction("topup_released")
)

func fraudFacts() []Fact {
	facts := []Fact{
		{"rule_name", ShapeLine},
		{"rule_kind", ShapeMessage},
		{"rule_version", ShapeLine},
	}
	for _, kind := range ruleKinds {
		for _, p := range kind.params {
			if fact := (Fact{p.Name, p.Shape}); !slices.Contains(facts, fact) {
				facts = append(facts, fact)
			}
		}
	}
	return append(facts, []Fact{
		{"scope", ShapeLine},
		{"rule_group", ShapeMessage},
		{"rule_service", ShapeServices},
		{"rule_action", ShapeTerms},
		{"hold_hours", ShapeLine},
		{"score", ShapeLine},
		{"handler", ShapeLine},
		{"held_until", ShapeMoment},
		{"listing_kind", ShapeMessage},
		{"listed_value", ShapeCode},
		{"listing_source", ShapeLine},
	}...)
}

// CaseStatus is how far a case has come.
type CaseStatus string

// A case is closed as one or the other.
const (
	CaseOpen       CaseStatus = "open"
	CaseFraud      CaseStatus = "fraud"
	CaseFalseAlarm CaseStatus = "false_alarm"
)

// CaseStatuses lists them all.
var CaseStatuses = []CaseStatus{CaseOpen, CaseFraud, CaseFalseAlarm}

// Case is the alerts about one customer, account, device, partner or person, until
// someone closes it.
type Case struct {
	ID               int64
	Subject          Object `gorm:"embedded;embeddedPrefix:subject_"`
	Status           CaseStatus
	AssigneeID       int64
	OpenedAt, LastAt time.Time
	Closure

	AssigneeName string
	Score        int    // the sum of its rules'
	Times, Held  int64  // that they fired, and its top-ups that wait for a decision
	Kinds        string // of its alerts, between commas
}

// Object names the case in the audit log.
func (c Case) Object() Object {
	return Object{Kind: ObjectCase, ID: formatID(c.ID), Name: c.Subject.Name}
}

// The kinds of alert that no rule raises.
const (
	Reported RuleKind = "reported"
	Screened RuleKind = "screened"
)

// Alert is a rule that has fired: once if it stopped a transaction, and otherwise any
// number of times in one case.
type Alert struct {
	ID, CaseID      int64
	RuleNumber      int64
	RuleVersion     int
	PartnerID       int64
	Kind            RuleKind
	Action          RuleAction
	Score           int
	Times           int64
	Reference       string // of the top-up or forwarded transaction, the last time
	Forwarded       bool   // which of them that is
	LastEvent       int64
	FirstAt, LastAt time.Time

	// Why has the values. It is nil for a partner, who must not learn the limits.
	Why *Error `gorm:"serializer:json"`

	Subject               Object `gorm:"embedded;embeddedPrefix:subject_"`
	RuleName, PartnerName string
	Status                CaseStatus
}

// CaseFile is a case with all that is known of it.
type CaseFile struct {
	Case
	Alerts  []Alert
	Holds   []Topup // those whose time runs out first
	Events  []Event // what staff have done with it
	Topups  []Topup // the subject's latest
	Earlier []Case
	Staff   []User // who could take it

	Forwarded []ForwardedTransaction // the subject's latest
	Stopped   []Wallet               // of Holds, which take no money now; only a number and a status
}

// Screening is what the rules made of one top-up or forwarded transaction.
type Screening struct {
	Alerts   []Alert
	Unjudged []Unjudged
	Verdicts []Event // on its hold
}

// Unjudged is a rule that lacks its data.
type Unjudged struct {
	Rule  Rule
	Lacks *Error
}
