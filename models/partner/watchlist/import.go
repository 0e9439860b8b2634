package watchlist

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// The limits on a file.
const (
	MaxBytes   = 50 << 20
	MaxEntries = 500_000

	maxUnzipped      = 500 << 20
	maxProblemsShown = 50

	// A batch of entries is sent when it reaches either limit.
	maxBatchEntries = 5000
	maxBatchBytes   = 2 << 20
)

var errTooLarge = models.Refuse(models.Invalid, "error.list_large").At("file")

// ImportInput is the terms of a file's entries. Only a file with no headings needs
// Kind.
type ImportInput struct {
	models.Input

	ExpiresOn time.Time
	Kind      models.ListingKind
	Source    string
}

// Import lists all that a CSV or XLSX file names. A value that cannot be read is
// reported, and holds up no other, unless it is the source or the date of its row.
func (w *Watchlist) Import(
	ctx context.Context,
	actor models.Actor,
	input ImportInput,
	fileName string,
	content []byte,
) (models.ListImport, error) {
	if err := actor.Require(models.ManageFraud); err != nil {
		return models.ListImport{}, err
	}
	if len(content) > MaxBytes {
		return models.ListImport{}, errTooLarge
	}
	problems := input.Problems()
	terms := checkTerms(&problems, input.Source, input.ExpiresOn, w.db.Now())
	terms.Kind = models.OptionalChoice(&problems, "listing_kind", input.Kind, models.ListingKinds)
	tables, skipped, err := openTables(ctx, content, terms.Kind)
	problems.Add("file", err)
	if err := problems.Err(); err != nil {
		return models.ListImport{}, err
	}

	var result models.ListImport
	err = w.db.Write(ctx, func(tx *store.Tx) (err error) {
		result, err = importTables(tx, tables, terms)
		if err != nil {
			return err
		}
		facts := models.Facts{
			"listing_source": terms.Source,
			"expires_on":     terms.ExpiresOn,
			"evidence_file":  models.Storable(fileName, 200),
			"fingerprint":    fmt.Sprintf("%x", sha256.Sum256(content)),
		}
		return recordListed(tx, actor, facts, result.Entries)
	})
	if err != nil {
		return models.ListImport{}, err
	}
	result.Skipped = skipped
	return result, nil
}

// An importer stores a file's entries in batches, and counts them.
type importer struct {
	tx         *store.Tx
	terms      models.Listing // what the form says of every entry
	result     models.ListImport
	batch      []models.Listing
	batchBytes int
}

func importTables(tx *store.Tx, tables []table, terms models.Listing) (models.ListImport, error) {
	im := importer{tx: tx, terms: terms}
	for _, t := range tables {
		if err := im.addTable(t); err != nil {
			return models.ListImport{}, err
		}
	}
	if err := im.flush(); err != nil {
		return models.ListImport{}, err
	}
	return im.result, nil
}

func (im *importer) addTable(t table) error {
	var footers sheet.Footers
	for row, err := range t.grid {
		if err != nil {
			var problems models.Problems
			problems.Add("file", err)
			return problems.Err()
		}
		if row.Number <= t.headingRow {
			continue
		}
		if err := im.addRow(t, row, &footers); err != nil {
			return err
		}
	}
	return nil
}

func (im *importer) addRow(t table, row sheet.Row, footers *sheet.Footers) error {
	entries, problems := t.readRow(row, im.terms)
	if footers.Has(row, slices.ContainsFunc(entries, isIdentifier)) {
		if len(im.result.Footers) < maxProblemsShown {
			im.result.Footers = append(im.result.Footers, row.Number)
		}
		return nil
	}
	im.count(entries, problems)
	if im.result.Entries+im.result.Unreadable > MaxEntries {
		return errTooLarge
	}
	im.batch = append(im.batch, entries...)
	im.batchBytes += row.Size() // entries may keep their cells in memory
	if len(im.batch) < maxBatchEntries && im.batchBytes < maxBatchBytes {
		return nil
	}
	return im.flush()
}

// isIdentifier reports whether an entry is one that a footer's words could not pass for.
func isIdentifier(entry models.Listing) bool {
	if entry.Kind == models.ListedDevice {
		return !strings.Contains(entry.Value, " ") && strings.ContainsAny(entry.Value, "0123456789")
	}
	return entry.Kind != models.ListedName
}

// count adds one row to the result.
func (im *importer) count(entries []models.Listing, problems []*models.Error) {
	im.result.Entries += int64(len(entries))
	im.result.Unreadable += int64(len(problems))
	shown := min(len(problems), maxProblemsShown-len(im.result.Problems))
	im.result.Problems = append(im.result.Problems, problems[:shown]...)
	if len(entries) == 0 {
		return
	}
	lastDay := entries[0].ExpiresOn // which the whole row shares
	if lastDay != "" && lastDay < models.Day(im.tx.Now) {
		im.result.Lapsed += int64(len(entries))
	}
}

func (im *importer) flush() error {
	if err := upsert.Run(im.tx, im.batch); err != nil {
		return fmt.Errorf("storing the file's entries: %w", err)
	}
	im.batch = nil
	im.batchBytes = 0
	return nil
}
