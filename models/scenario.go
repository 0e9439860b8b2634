package models

import (
	"slices"
	"strconv"
	"time"
)

// Facet is what a request must show beside its code, where rows share a code.
type Facet string

// The facets. One more is "status " and a latestTransactionStatus.
const (
	FacetSignature Facet = "bad_signature" // its signature was the fault
	FacetBackend   Facet = "backend"       // a backend gave the answer
	FacetBalances  Facet = "balances"      // the answer has several balances
	FacetSWIFT     Facet = "swift"         // the request names the bank by its SWIFT code
	FacetBankCode  Facet = "bank_code"     // or by its digits
	FacetAgain     Facet = "again"         // it is a second request, which only a person can judge
)

// Scenario is one row of ASPI's table.
type Scenario struct {
	Number  string
	Service Service // empty for any of its sheet's
	Case    string  // names its description, or is one
	Code    string  // has xx for a service that may be any
	Shows   Facet
	How     string // a sandbox number, the name of a hint, or a hint; empty if a backend decides

	Untested string      // names the reason why this partner cannot try it
	Evidence *APIRequest // nil until it has passed
	Archived bool        // its request is no longer in the log

	Notified   bool  // the provider can send it to this partner's sandbox
	CallbackID int64 // if its evidence is such a notification
}

// ScenarioSheet is the rows for one group of services.
type ScenarioSheet struct {
	Number    int
	Name      string
	Services  []Service
	Scenarios []Scenario
}

func (s *ScenarioSheet) add(scenario Scenario) {
	scenario.Number = strconv.Itoa(s.Number) + "." + strconv.Itoa(len(s.Scenarios)+1)
	s.Scenarios = append(s.Scenarios, scenario)
	if scenario.Service != "" && !slices.Contains(s.Services, scenario.Service) {
		s.Services = append(s.Services, scenario.Service)
	}
}

// Score counts the scenarios that have passed, and those that the partner can try.
func (s ScenarioSheet) Score() (passed, all int) {
	for _, scenario := range s.Scenarios {
		if scenario.Evidence != nil {
			passed++
		}
		if scenario.Evidence != nil || scenario.Untested == "" {
			all++
		}
	}
	return passed, all
}

// FunctionalTest is ASPI's sheets for one partner's services.
type FunctionalTest []ScenarioSheet

// Period returns when its first and its last evidence were made, or zero times.
func (test FunctionalTest) Period() (first, last time.Time) {
	for _, sheet := range test {
		for _, scenario := range sheet.Scenarios {
			if scenario.Evidence == nil {
				continue
			}
			at := scenario.Evidence.At
			if first.IsZero() || at.Before(first) {
				first = at
			}
			if at.After(last) {
				last = at
			}
		}
	}
	return first, last
}

// PartnerTest is how far one partner has come.
type PartnerTest struct {
	PartnerID   int64
	PartnerName string
	Test        FunctionalTest
}

// RecommendationLetter is ASPI's word that some partners may use some services.
type RecommendationLetter struct {
	ID         int64
	Number     string
	Day        string
	PartnerIDs []int64   `gorm:"serializer:json;column:partner_ids"`
	Services   []Service `gorm:"serializer:json"`
	RecordedBy string
	CreatedAt  time.Time
	RemovedAt  time.Time `gorm:"default:null"`
}

// Worksheet is one sheet of a small workbook. Every cell is text.
type Worksheet struct {
	Name     string
	Above    [][]string // a title, and what comes between it and the table
	Headings []string
	Widths   []float64 // in characters
	Rows     [][]string
}
