package models

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"
)

// RiskTier says how often a partner is reviewed. It is for staff only.
type RiskTier string

// A partner starts in the medium tier.
const (
	HighRisk   RiskTier = "high_risk"
	MediumRisk RiskTier = "medium_risk"
	LowRisk    RiskTier = "low_risk"
)

// RiskTiers lists them all.
var RiskTiers = []RiskTier{HighRisk, MediumRisk, LowRisk}

// ReviewIntervals is the months between reviews, in each tier.
type ReviewIntervals struct {
	High   int `json:"high"`
	Medium int `json:"medium"`
	Low    int `json:"low"`
}

// DefaultReviewIntervals is Gerbang's own choice, since ASPI sets none.
var DefaultReviewIntervals = ReviewIntervals{High: 6, Medium: 12, Low: 24}

// ReviewIntervalsSetting names them in the audit log.
var ReviewIntervalsSetting = Object{Kind: ObjectSetting, ID: "review_intervals"}

// The times of a periodic review.
const (
	MaxReviewMonths  = 60
	ReviewNoticeDays = 30 // before its day, from when it is due
	ReviewIdleDays   = 90 // after which a PIC is idle, an entry unused and a confirmation stale
)

// Of returns the months of one tier.
func (i ReviewIntervals) Of(tier RiskTier) int {
	switch tier {
	case HighRisk:
		return i.High
	case LowRisk:
		return i.Low
	default:
		return i.Medium
	}
}

// Facts returns the intervals as they are shown, and as a form has them.
func (i ReviewIntervals) Facts() Facts {
	return Facts{
		"months_high":   strconv.Itoa(i.High),
		"months_medium": strconv.Itoa(i.Medium),
		"months_low":    strconv.Itoa(i.Low),
	}
}

// ReviewStage is where a partner's next review stands.
type ReviewStage string

// The stages.
const (
	ReviewOverdue  ReviewStage = "review_late"
	ReviewDue      ReviewStage = "review_due"
	ReviewUnsigned ReviewStage = "review_unsigned"
	ReviewLater    ReviewStage = "review_later"
)

// ReviewStages lists them all.
var ReviewStages = []ReviewStage{ReviewOverdue, ReviewDue, ReviewUnsigned, ReviewLater}

// ReviewOutcome is what a review concludes. None of them changes the partner's access.
type ReviewOutcome string

// ReviewOutcomes lists them all.
var ReviewOutcomes = []ReviewOutcome{"go_on", "go_on_if", "should_end"}

// ReviewRecord is what is stored of one partner's reviews, beside the changes that are
// the signed ones.
type ReviewRecord struct {
	PartnerID int64 `gorm:"primaryKey;autoIncrement:false"`
	Tier      RiskTier

	// These are of the last signed review.
	ReviewedAt      time.Time `gorm:"default:null"`
	ReviewedVersion int
	ReviewChangeID  int64

	// These say who has since confirmed the dossier, and as what.
	ConfirmedAt      time.Time `gorm:"default:null"`
	ConfirmedBy      string
	ConfirmedVersion int
	Seal             string
}

// TableName tells GORM where the records are stored.
func (ReviewRecord) TableName() string { return "partner_reviews" }

// ReviewStatus is when one partner's next review is due, and how far it has come.
type ReviewStatus struct {
	ReviewRecord
	PartnerName string
	Since       time.Time // its last review, or else its approval
	DueAt       time.Time
	Stage       ReviewStage
	WaitingID   int64 // the change that a supervisor is to sign
}

// ConfirmedAsOf reports whether the dossier has been confirmed lately.
func (s ReviewStatus) ConfirmedAsOf(now time.Time) bool {
	return s.ConfirmedAt.After(now.AddDate(0, 0, -ReviewIdleDays))
}

// AsksPartnerAt reports whether the review waits for the partner's confirmation.
func (s ReviewStatus) AsksPartnerAt(now time.Time) bool {
	return (s.Stage == ReviewDue || s.Stage == ReviewOverdue) && !s.ConfirmedAsOf(now)
}

func (s ReviewStatus) forPartner() ReviewStatus {
	record := ReviewRecord{
		PartnerID:        s.PartnerID,
		ConfirmedAt:      s.ConfirmedAt,
		ConfirmedBy:      s.ConfirmedBy,
		ConfirmedVersion: s.ConfirmedVersion,
	}
	return ReviewStatus{ReviewRecord: record, DueAt: s.DueAt, Stage: s.Stage}
}

// PartnerReview is what a review looks at. A partner's people get only the first three fields.
type PartnerReview struct {
	ReviewStatus
	Partner Partner
	Gaps    []*Error // what its dossier lacks, or has that has expired

	Intervals ReviewIntervals
	Then      Dossier      // as it was last reviewed, or else first approved
	Keys      []Credential // the live ones that work, the oldest first
	Unused    []Address
	IdlePICs  []User
	Traffic   Totals               // live, from that day until yesterday
	Cases     map[CaseStatus]int64 // only for those with ViewFindings
}

// Facts returns the findings, as the signed review keeps them.
func (r PartnerReview) Facts(now time.Time) Facts {
	var gaps, unused, idle []string
	for _, gap := range r.Gaps {
		gaps = append(gaps, gap.Field)
	}
	for _, address := range r.Unused {
		unused = append(unused, address.Entry)
	}
	for _, person := range r.IdlePICs {
		idle = append(idle, person.Name)
	}
	facts := Facts{
		"npwp":            r.Partner.Dossier.Company.NPWP,
		"services":        Join(r.Partner.Dossier.Granted()),
		"status":          string(r.Partner.Status),
		"version":         strconv.Itoa(r.Partner.Version),
		"review_from":     Day(r.Since),
		"review_to":       max(Day(r.Since), Day(now.AddDate(0, 0, -1))),
		"review_due":      Day(r.DueAt),
		"confirmed_by":    "",
		"changed_fields":  Join(changedFacts(r.Then.Facts(), r.Partner.Dossier.Facts())),
		"review_gaps":     Join(slices.Compact(gaps)),
		"oldest_key":      "",
		"unused_entries":  lines(unused),
		"idle_pics":       lines(idle),
		"review_count":    formatID(r.Traffic.Count),
		"review_failed":   formatID(r.Traffic.Failed),
		"review_volume":   r.Traffic.Net.String(),
		"cases_open":      formatID(r.Cases[CaseOpen]),
		"cases_confirmed": formatID(r.Cases[CaseFraud]),
		"cases_cleared":   formatID(r.Cases[CaseFalseAlarm]),
	}
	if r.ConfirmedAsOf(now) {
		facts["confirmed_by"] = r.ConfirmedBy
		facts["confirmed_on"] = Day(r.ConfirmedAt)
	}
	if len(r.Keys) > 0 {
		facts["oldest_key"] = Day(r.Keys[0].CreatedAt)
	}
	maps.Copy(facts, changedClients(r.Then, r.Partner.Dossier))
	return facts
}

// changedFacts names the rows that a comparison of two dossiers shows.
func changedFacts(before, after Facts) []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	names = slices.DeleteFunc(names, func(name string) bool { return before[name] == after[name] })
	place := func(name string) int {
		return slices.IndexFunc(KnownFacts, func(fact Fact) bool { return fact.Name == name })
	}
	slices.SortFunc(names, func(a, b string) int {
		return cmp.Or(cmp.Compare(place(a), place(b)), cmp.Compare(a, b))
	})
	return slices.Compact(names)
}

// changedClients names the further live clients that are new, and those that are not
// as they were.
func changedClients(before, after Dossier) Facts {
	var added, changed []string
	for _, client := range after.Clients {
		if !before.HasClient(client.Name) {
			added = append(added, client.Name)
		}
	}
	for _, client := range before.Clients {
		if !maps.Equal(before.ClientFacts(client.Name), after.ClientFacts(client.Name)) {
			changed = append(changed, client.Name)
		}
	}
	return Facts{"new_clients": lines(added), "changed_clients": lines(changed)}
}

var reviewFacts = []Fact{
	{"review_outcome", ShapeTerms},
	{"risk_tier", ShapeTerms},
	{"review_from", ShapeDay},
	{"review_to", ShapeDay},
	{"review_due", ShapeDay},
	{"confirmed_by", ShapeLine},
	{"confirmed_on", ShapeDay},
	{"changed_fields", ShapeFields},
	{"new_clients", ShapeParagraph},
	{"changed_clients", ShapeParagraph},
	{"review_gaps", ShapeFields},
	{"oldest_key", ShapeDay},
	{"unused_entries", ShapeCodeLines},
	{"idle_pics", ShapeParagraph},
	{"review_count", ShapeNumber},
	{"review_failed", ShapeNumber},
	{"review_volume", ShapeMoney},
	{"cases_open", ShapeNumber},
	{"cases_confirmed", ShapeNumber},
	{"cases_cleared", ShapeNumber},
	{"months_high", ShapeLine},
	{"months_medium", ShapeLine},
	{"months_low", ShapeLine},
}
