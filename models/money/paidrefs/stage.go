package paidrefs

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

const (
	batchSize     = 5000
	maxProblems   = 20  // rows that are named before the reading stops
	maxSkipCauses = 100 // after which a cause no longer says which value its rows have
	maxNamed      = 10  // rows or references, in one place
)

// client is a live one, and what the file has for it.
type client struct {
	models.ClientReferences
	ID int64
}

// stagedRow is a paid top-up on its way into the database.
type stagedRow struct {
	paid
	importID int64
	place    int
	name     string // its row's
	client   *client
}

// stager stores a file's paid rows in batches, and counts all of them.
type stager struct {
	tx       *store.Tx
	clients  map[string]*client // by their public ids
	result   models.ReferenceImport
	digest   digest
	batch    []stagedRow
	problems models.Problems
	footers  sheet.Footers
	signs    sheet.Signs
	rows     int
	numeric  int // references that the spreadsheet holds as numbers
	unpriced int // rows that are taken with no amount
}

// stage stores the paid rows of a file, and describes it.
func stage(tx *store.Tx, f file) (models.ReferenceImport, error) {
	s := stager{tx: tx, digest: newDigest()}
	if err := s.begin(); err != nil {
		return models.ReferenceImport{}, err
	}
	for _, t := range f.tables {
		if err := s.addTable(t); err != nil {
			return models.ReferenceImport{}, err
		}
	}
	if err := s.problems.Err(); err != nil {
		return models.ReferenceImport{}, err
	}
	if err := s.flush(); err != nil {
		return models.ReferenceImport{}, err
	}
	return s.finish(f)
}

const selectLiveClients = `
	select c.id, c.public_id as client_id, p.name as partner_name
	from clients c join partners p on p.id = c.partner_id where c.mode = 'live'`

func (s *stager) begin() error {
	next := s.tx.Raw(`select nextval('reference_import_ids')`)
	if err := next.Scan(&s.result.ID).Error; err != nil {
		return fmt.Errorf("numbering the import: %w", err)
	}
	var live []*client
	if err := s.tx.Raw(selectLiveClients).Scan(&live).Error; err != nil {
		return fmt.Errorf("listing the live clients: %w", err)
	}
	s.clients = map[string]*client{}
	for _, c := range live {
		s.clients[c.ClientID] = c
	}
	return nil
}

func (s *stager) addTable(t table) error {
	s.footers = sheet.Footers{}
	for row, err := range t.grid {
		if err != nil {
			s.problems.Add("file", err)
			return s.problems.Err()
		}
		if row.Number <= t.headings.Number {
			continue
		}
		if err := s.addRow(cells{Row: row, table: t}); err != nil {
			s.problems.Add("file", models.Refusals(err)[0].With("FileRow", t.nameOf(row)))
		}
		switch {
		case s.rows > MaxRows:
			return errTooLarge
		case len(s.problems) == maxProblems:
			return s.problems.Err()
		case len(s.batch) < batchSize:
			continue
		}
		if err := s.flush(); err != nil {
			return err
		}
	}
	return nil
}

// addRow takes a row or skips it. An error says why it cannot be read.
func (s *stager) addRow(row cells) error {
	name := row.table.nameOf(row.Row)
	clientID := sheet.Digits(row.at(clientField))
	owner := s.clients[clientID]
	if s.footers.Has(row.Row, owner != nil) || owner == nil && row.isNote() {
		s.skip("text.skipped_note", "", name)
		return nil
	}
	s.rows++
	if row.overflows() {
		return models.Refuse(models.Invalid, "error.row_overflows")
	}
	if clientID == "" {
		return models.Refuse(models.Invalid, "error.row_without_client")
	}
	if owner == nil {
		s.skip("text.skipped_client", quoted(clientID), name)
		return nil
	}
	status, err := row.status()
	if err != nil {
		return err
	}
	if status != models.TopupSucceeded {
		s.skip(unpaidCauses[status], quoted(row.at(statusField).Text), name)
		return nil
	}
	topup, err := row.read(owner.ID)
	if err != nil {
		return err
	}
	s.signs[topup.sign]++
	if row.at(partnerReferenceField).Number {
		s.numeric++
	}
	s.batch = append(s.batch, stagedRow{
		paid:     topup,
		importID: s.result.ID,
		place:    s.rows,
		name:     name,
		client:   owner,
	})
	return nil
}

var unpaidCauses = map[models.TopupStatus]string{
	models.TopupPending:  "text.skipped_pending",
	models.TopupFailed:   "text.skipped_failed",
	models.TopupRefunded: "text.skipped_refunded",
}

// skip counts a row among those that are left out for the same cause.
func (s *stager) skip(cause, value, row string) {
	find := func() int {
		return slices.IndexFunc(s.result.Skipped, func(group models.SkippedRows) bool {
			return group.Cause == cause && group.Value == value
		})
	}
	at := find()
	if at < 0 && len(s.result.Skipped) >= maxSkipCauses {
		value = ""
		at = find()
	}
	if at < 0 {
		at = len(s.result.Skipped)
		s.result.Skipped = append(s.result.Skipped, models.SkippedRows{Cause: cause, Value: value})
	}
	group := &s.result.Skipped[at]
	group.Count++
	if len(group.First) < maxNamed {
		group.First = append(group.First, row)
	}
}

// insertRows returns the places of the rows that repeat an earlier one of the file.
var insertRows = store.NewSet(`,
	stored as (
		insert into imported_references select * from given order by place
		on conflict do nothing returning place
	)
	select place from given except select place from stored`,
	store.Col("import_id", "bigint", func(r stagedRow) int64 { return r.importID }),
	store.Col("place", "int", func(r stagedRow) int { return r.place }),
	store.Col("client_id", "bigint", func(r stagedRow) int64 { return r.clientID }),
	store.Col("partner_reference", "text", func(r stagedRow) string { return r.partnerReference }),
	store.Col("reference", "text", func(r stagedRow) string { return r.reference }),
	store.Col("customer", "text", func(r stagedRow) string { return r.customer }),
	store.Col("net", "bigint", func(r stagedRow) int64 { return int64(r.net) }),
)

func (s *stager) flush() error {
	if len(s.batch) == 0 {
		return nil
	}
	repeats := map[int]bool{}
	statements := s.tx.NewBatch()
	insertRows.QueueEach(statements, s.batch, func(scan store.Scan) error {
		var place int
		err := scan(&place)
		repeats[place] = true
		return err
	})
	if err := statements.Send(); err != nil {
		return fmt.Errorf("storing the file's references: %w", err)
	}
	for _, row := range s.batch {
		if repeats[row.place] {
			s.skip("text.skipped_repeat", "", row.name)
			continue
		}
		s.digest.add(row.paid)
		row.client.Rows++
		row.client.Amount += row.net
		if row.net == 0 {
			s.unpriced++
		}
	}
	s.batch = s.batch[:0]
	return nil
}

func (s *stager) finish(f file) (models.ReferenceImport, error) {
	for _, id := range slices.Sorted(maps.Keys(s.clients)) {
		if c := s.clients[id]; c.Rows > 0 {
			s.result.Clients = append(s.result.Clients, c.ClientReferences)
		}
	}
	if len(s.result.Clients) == 0 {
		return models.ReferenceImport{}, s.refusalOfEmpty()
	}
	slices.SortStableFunc(s.result.Clients, func(a, b models.ClientReferences) int {
		return cmp.Compare(a.PartnerName, b.PartnerName)
	})
	overlaps, err := warnOfOverlap(s.tx, s.result.ID)
	if err != nil {
		return models.ReferenceImport{}, err
	}
	s.result.Warnings = append(s.warnings(f), overlaps...)
	s.result.Columns = f.columns()
	s.result.Digest = s.digest.String()
	return s.result, nil
}

// refusalOfEmpty says why a file has nothing to import.
func (s *stager) refusalOfEmpty() error {
	for _, group := range s.result.Skipped {
		if group.Cause == "text.skipped_client" {
			refusal := models.Refuse(models.Invalid, "error.references_clients")
			return refusal.With("Word", group.Value).At("file")
		}
	}
	return models.Refuse(models.Invalid, "error.references_empty").At("file")
}
