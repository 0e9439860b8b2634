package paidrefs

import (
	"fmt"
	"slices"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

func warning(key string, number int64) *models.Error {
	return models.Refuse(models.Conflict, key).With("Number", strconv.FormatInt(number, 10))
}

// warnings returns what is doubtful about a file that has been read.
func (s *stager) warnings(f file) []*models.Error {
	var found []*models.Error
	var skipped int64
	for _, group := range s.result.Skipped {
		if group.Cause != "text.skipped_note" && group.Cause != "text.skipped_repeat" {
			skipped += group.Count
		}
	}
	if skipped > 0 {
		found = append(found, warning("warning.references_skipped", skipped))
	}
	if slices.ContainsFunc(f.tables, func(t table) bool { return !t.has(statusField) }) {
		found = append(found, models.Refuse(models.Conflict, "warning.references_no_status"))
	}
	if s.numeric > 0 {
		found = append(found, warning("warning.references_numeric", int64(s.numeric)))
	}
	if s.unpriced > 0 {
		found = append(found, warning("warning.references_unpriced", int64(s.unpriced)))
	}
	if opposed := s.signs.Opposed(); opposed > 0 {
		found = append(found, warning("warning.references_signs", int64(opposed)))
	}
	for _, number := range f.otherSheets {
		found = append(found, warning("warning.references_sheet", int64(number)))
	}
	return found
}

// selectOverlap counts an import's references that an approved one has, and those of them
// that one had with another customer or amount.
const selectOverlap = `
	select count(distinct new.place) as repeated,
		count(distinct new.place) filter (
			where (old.customer, old.net) <> (new.customer, new.net)
		) as differing
	from imported_references new
	join imported_references old using (partner_reference, client_id)
	where new.import_id = ? and old.import_id in (select import_id from approved_reference_imports)`

func warnOfOverlap(tx *store.Tx, importID int64) ([]*models.Error, error) {
	// The planner must know of the rows that have just been stored.
	if err := tx.Run(`analyze imported_references, approved_reference_imports`); err != nil {
		return nil, fmt.Errorf("analysing the imported references: %w", err)
	}
	var overlap struct{ Repeated, Differing int64 }
	if err := tx.Raw(selectOverlap, importID).Scan(&overlap).Error; err != nil {
		return nil, fmt.Errorf("comparing the file with earlier imports: %w", err)
	}
	var found []*models.Error
	if overlap.Repeated > 0 {
		found = append(found, warning("warning.references_overlap", overlap.Repeated))
	}
	if overlap.Differing > 0 {
		found = append(found, warning("warning.references_differ", overlap.Differing))
	}
	return found, nil
}

// selectBooked finds an import's references that are Gerbang's top-ups too.
const selectBooked = `
	with booked as materialized (
		select place, client_id, partner_reference
		from imported_references join topups using (partner_reference, client_id)
		where import_id = ?
	)
	select (select count(*) from booked) as count, (
		select string_agg(partner_reference || ' (' || public_id || ')', ', ' order by place)
		from (select * from booked order by place limit ?) first join clients on id = client_id
	) as named`

// warn adds what Gerbang has booked, as things stand now, to what the file's reading found.
func warn(db *gorm.DB, _ models.Actor, c approvals.Proposal) ([]*models.Error, error) {
	staged := c.Payload.PaidReferences
	var booked struct {
		Count int64
		Named string
	}
	if err := db.Raw(selectBooked, staged.ID, maxNamed).Scan(&booked).Error; err != nil {
		return nil, fmt.Errorf("looking for the file's references in the books: %w", err)
	}
	if booked.Count == 0 {
		return staged.Warnings, nil
	}
	both := warning("warning.references_booked", booked.Count).With("Text", booked.Named)
	return append([]*models.Error{both}, staged.Warnings...), nil
}
