// Package traffic reads transactions of both kinds: the top-ups that Gerbang books,
// and the money that it forwards.
//
//	filter.go     says what a list is narrowed by
//	list.go       merges a page of each kind, and adds up their totals
//	topups.go     selects top-ups, and their running sums (sums.go)
//	forwarded.go  selects forwarded transactions, and their running sums
//	record.go     reads one forwarded transaction, with its events
//	trend.go      adds both up by day
//	limits.go     says how much of a partner's limits is used
//	search.go     finds them for the search box and the audit log
package traffic

import (
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Traffic only reads.
type Traffic struct {
	db        *store.DB
	log       *audit.Log
	catalogue *catalogue.Catalogue
}

// New returns the traffic in db, and lets the audit log be searched for it.
func New(db *store.DB, log *audit.Log, services *catalogue.Catalogue) *Traffic {
	log.FindObjectsWith(findAuditObjects)
	return &Traffic{db: db, log: log, catalogue: services}
}

const withPartnerName = "*, (select name from partners where id = partner_id) as partner_name"
