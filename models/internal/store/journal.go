package store

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// Journal is what a transaction has to tell the audit log. It is written last, while every row that it tells of is still locked,
// so the events about any one row have ids in the order that it changed.
type Journal struct {
	Events []models.Event
	Rows   map[string]string // for each sealed row that has changed, its states as BEFORE>AFTER; one that is absent has none

	keys *SigningKeys // once the transaction has used them
}

// unknownState is that of a forged row.
const unknownState = "?"

// guard is the keys of the seals, and what this node has found wrong. It is a GORM plugin so that any query leads to it.
type guard struct {
	keys    keyCache
	scribe  func(*Tx, Journal) error
	vouched versions

	mu    sync.Mutex
	found map[string]*models.Fault // by record
}

func (*guard) Name() string              { return "guard" }
func (*guard) Initialize(*gorm.DB) error { return nil }

func guardOf(db *gorm.DB) *guard { return db.Plugins["guard"].(*guard) }

// UseJournalWriter gives the database the scribe that writes each journal. It comes before any other work.
func (db *DB) UseJournalWriter(scribe func(*Tx, Journal) error) { db.guard.scribe = scribe }

// AddEvents adds events to the transaction's journal.
func (tx *Tx) AddEvents(events ...models.Event) error {
	if tx.db.guard.scribe == nil {
		return errors.New("the audit log has not been opened")
	}
	tx.journal.Events = append(tx.journal.Events, events...)
	return nil
}

func (tx *Tx) noteRow(name, before, after string) {
	if earlier, changed := tx.journal.Rows[name]; changed {
		before, _, _ = strings.Cut(earlier, ">")
	}
	if tx.journal.Rows == nil {
		tx.journal.Rows = map[string]string{}
	}
	if tx.journal.Rows[name] = before + ">" + after; before == after {
		delete(tx.journal.Rows, name)
	}
}

func (tx *Tx) writeJournal() error {
	switch {
	case len(tx.journal.Events) > 0:
		return tx.db.guard.scribe(tx, tx.journal)
	case len(tx.journal.Rows) > 0:
		return fmt.Errorf(
			"%v would change with no audit event",
			slices.Sorted(maps.Keys(tx.journal.Rows)),
		)
	}
	return nil
}

// ReportTampering raises the alarm. It is not part of any transaction, since the one that met the fault will roll back.
func (db *DB) ReportTampering(fault *models.Fault) { db.guard.suspect(fault) }

func (g *guard) suspect(fault *models.Fault) {
	const most = 100
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.found == nil {
		g.found = map[string]*models.Fault{}
	}
	if len(g.found) < most {
		g.found[fault.Record] = fault
	}
}

// TakeTamperingReports returns the faults that have been met since it was last called.
func (db *DB) TakeTamperingReports() []*models.Fault {
	db.guard.mu.Lock()
	defer db.guard.mu.Unlock()
	found := slices.Collect(maps.Values(db.guard.found))
	clear(db.guard.found)
	return found
}
