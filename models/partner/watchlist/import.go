package watchlist

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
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

	maxUnzipped   = 500 << 20
	searchedRows  = 30 // for the headings
	shownProblems = 50

	// A batch of entries is sent when it reaches either limit.
	entriesInABatch = 5000
	bytesInABatch   = 2 << 20
)

// The columns that say something of their row's entries, beside those that hold one.
const (
	sourceColumn, expiryColumn models.ListingKind = "source", "expiry"
	kindColumn, valueColumn    models.ListingKind = "kind", "value" // as an export has them
)

var usualHeadings = []struct {
	holds   models.ListingKind
	heading *regexp.Regexp
}{
	{models.ListedNPWP, regexp.MustCompile(`^(no|nomor)?npwp|^taxid$`)},
	{
		models.ListedAccount,
		regexp.MustCompile(
			`^(no|nomor)?(rek|rekening|rekeningbank)$|^(bankaccount|account)(no|number)?$`,
		),
	},
	{models.ListedDevice, regexp.MustCompile(`^(id)?(device|perangkat)(id)?s?$`)},
	{models.ListedAddress, regexp.MustCompile(`^(alamat)?ip(address)?(es)?$`)},
	{
		models.ListedNumber,
		regexp.MustCompile(
			`^(no|nomor)?(hp|ponsel|telepon|telp|handphone|dompet|pelanggan|konsumen)$|^(phone|mobile|customer|wallet)(no|number)?s?$|^msisdn$`,
		),
	},
	{
		models.ListedName,
		regexp.MustCompile(
			`^(nama|name)s?(lengkap|perusahaan|pemilik|pemilikrekening)?$|^(full|company)name$`,
		),
	},
	{sourceColumn, regexp.MustCompile(`^(source(ofthelist)?|sumber(daftar)?)$`)},
	{
		expiryColumn,
		regexp.MustCompile(
			`^(expir|kedaluwarsa|kadaluarsa|berlaku(sampai|hingga)|validuntil|lastday|hariterakhir)`,
		),
	},
	{kindColumn, regexp.MustCompile(`^(kind(ofentry)?|type|jenis(entri)?|tipe)$`)},
	{valueColumn, regexp.MustCompile(`^(value(listed)?|nilai(yangdidaftarkan)?)$`)},
}

func headed(text string) models.ListingKind {
	heading := sheet.Heading(text)
	for _, usual := range usualHeadings {
		if usual.heading.MatchString(heading) {
			return usual.holds
		}
	}
	return ""
}

// table is a grid, and what each of its columns holds below its headings.
type table struct {
	grid    sheet.Grid
	place   int // of the grid among the file's, from 0
	below   int
	columns []models.ListingKind
	dates   string // its dateOrder
}

func (t table) entryColumns() (count int) {
	for _, holds := range t.columns {
		if slices.Contains(models.ListingKinds, holds) || holds == valueColumn {
			count++
		}
	}
	return count
}

// headingsIn returns a grid as its likeliest headings make it, and how many of those are known.
func headingsIn(grid sheet.Grid) (best table, known int, err error) {
	for row, err := range sheet.Top(grid, searchedRows) {
		if err != nil {
			return table{}, 0, err
		}
		t := table{grid: grid, below: row.Number}
		count := 0
		for _, cell := range row.Cells {
			holds := headed(cell.Text)
			t.columns = append(t.columns, holds)
			if holds != "" {
				count++
			}
		}
		if count > known && t.entryColumns() > 0 {
			best = t
			known = count
		}
	}
	return best, known, nil
}

// openTables returns the tables in a file, and the sheets that hold something else.
func openTables(
	ctx context.Context,
	content []byte,
	kind models.ListingKind,
) ([]table, []models.SkippedSheet, error) {
	grids, err := sheet.Open(ctx, content, maxUnzipped)
	if err != nil {
		return nil, nil, err
	}
	workbook := sheet.IsWorkbook(content)
	tables, err := findTables(grids, workbook, kind)
	if err != nil || !workbook {
		return tables, nil, err
	}
	skipped, err := skippedSheets(grids, tables)
	return tables, skipped, err
}

// skippedSheets returns each sheet that is neither empty nor one of tables.
func skippedSheets(grids []sheet.Grid, tables []table) ([]models.SkippedSheet, error) {
	var skipped []models.SkippedSheet
	for place, grid := range grids {
		if slices.ContainsFunc(tables, func(t table) bool { return t.place == place }) {
			continue
		}
		for row, err := range grid {
			if err != nil {
				return nil, err
			}
			firstCell := models.Storable(filled(row)[0].Text, 60)
			skipped = append(skipped, models.SkippedSheet{Number: place + 1, FirstCell: firstCell})
			break
		}
	}
	return skipped, nil
}

// findTables returns every sheet with headings that it knows, or a text as its separator divides it. With none, a lone column is of the kind given.
func findTables(grids []sheet.Grid, workbook bool, kind models.ListingKind) ([]table, error) {
	var tables []table
	most := 0
	for place, grid := range grids {
		t, known, err := headingsIn(grid)
		if err != nil {
			return nil, err
		}
		t.place = place
		t.dates = t.dateOrder()
		switch {
		case known > 0 && workbook:
			tables = append(tables, t)
		case known > most:
			tables = []table{t}
			most = known
		}
	}
	if len(tables) > 0 {
		return tables, nil
	}
	return loneColumns(grids, workbook, kind)
}

var errNoHeadings = models.Refuse(models.Invalid, "error.list_headings")

// loneColumns returns every sheet that has one column, or a text as the first separator
// that divides nothing leaves it: a name may have a comma in it.
func loneColumns(grids []sheet.Grid, workbook bool, kind models.ListingKind) ([]table, error) {
	searched := searchedRows
	if kind == models.ListedName && !workbook {
		searched = MaxEntries // the first comma may come late
	}
	var tables []table
	for place, grid := range grids {
		width := 0
		for row, err := range sheet.Top(grid, searched) {
			if err != nil {
				return nil, err
			}
			width = max(width, len(filled(row)))
		}
		if width > 1 && kind != models.ListedName {
			return nil, errNoHeadings
		}
		if width == 1 && (workbook || tables == nil) {
			tables = append(tables, table{grid: grid, place: place})
		}
	}
	if len(tables) == 0 || kind == "" {
		return nil, errNoHeadings
	}
	return tables, nil
}

func filled(row sheet.Row) []sheet.Cell {
	return slices.DeleteFunc(
		slices.Clone(row.Cells),
		func(cell sheet.Cell) bool { return strings.TrimSpace(cell.Text) == "" },
	)
}

// read returns a row's entries, or for each that cannot be read its problem. Terms has what the form says of them all.
func (t table) read(
	row sheet.Row,
	terms models.Listing,
) (entries []models.Listing, problems []*models.Error) {
	blame := func(text string, err error) {
		problems = append(
			problems,
			models.Refusals(err)[0].With("Row", strconv.Itoa(row.Number)).
				With("Value", models.Storable(text, 60)),
		)
	}
	columns, cells := t.columns, row.Cells
	if columns == nil {
		columns = []models.ListingKind{valueColumn}
		cells = filled(row)
		for _, extra := range cells[1:] {
			blame(extra.Text, errNoHeadings)
		}
	}
	for i, cell := range cells[:min(len(cells), len(columns))] {
		var err error
		switch text := sheet.Digits(cell); {
		case text == "":
		case columns[i] == sourceColumn:
			terms.Source, err = models.ParseName(text)
		case columns[i] == kindColumn:
			terms.Kind = headed(text)
		case columns[i] == expiryColumn:
			terms.ExpiresOn, err = readExpiry(cell, t.dates)
		}
		if err != nil {
			blame(cell.Text, err)
			return nil, problems
		}
	}
	for i, cell := range cells[:min(len(cells), len(columns))] {
		kind, text := columns[i], sheet.Digits(cell)
		if kind == valueColumn {
			kind = terms.Kind
		}
		if text == "" || headed(text) == columns[i] ||
			columns[i] != valueColumn && !slices.Contains(models.ListingKinds, kind) {
			continue
		}
		entry, err := kind.Parse(text)
		if !slices.Contains(models.ListingKinds, kind) {
			err = models.Refuse(models.Invalid, "error.list_kind")
		}
		if entry.Source, entry.ExpiresOn, entry.CreatedAt = terms.Source, terms.ExpiresOn, terms.CreatedAt; err != nil {
			blame(text, err)
		} else {
			entries = append(entries, entry)
		}
	}
	return entries, problems
}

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
) (result models.ListImport, err error) {
	if err := actor.Require(models.ManageFraud); err != nil {
		return result, err
	}
	problems := input.Problems()
	terms := checkTerms(&problems, input.Source, input.ExpiresOn, w.db.Now())
	terms.Kind = models.OptionalChoice(&problems, "listing_kind", input.Kind, models.ListingKinds)
	errLarge := models.Refuse(models.Invalid, "error.list_large").At("file")
	if len(content) > MaxBytes {
		return result, errLarge
	}
	tables, skipped, err := openTables(ctx, content, terms.Kind)
	problems.Add("file", err)
	if len(problems) > 0 {
		return result, problems.Err()
	}
	result.Skipped = skipped
	err = w.db.Write(ctx, func(tx *store.Tx) error {
		var batch []models.Listing
		batchBytes := 0
		for _, t := range tables {
			for row, err := range t.grid {
				if problems.Add("file", err); err != nil {
					return problems.Err()
				}
				if row.Number <= t.below {
					continue
				}
				entries, unreadable := t.read(row, terms)
				result.Entries, result.Unreadable = result.Entries+int64(
					len(entries),
				), result.Unreadable+int64(
					len(unreadable),
				)
				result.Problems = append(
					result.Problems,
					unreadable[:min(len(unreadable), shownProblems-len(result.Problems))]...)
				if len(entries) > 0 && entries[0].ExpiresOn != "" &&
					entries[0].ExpiresOn < models.Day(tx.Now) {
					result.Lapsed += int64(len(entries))
				}
				if result.Entries+result.Unreadable > MaxEntries {
					return errLarge
				}
				batch = append(batch, entries...)
				batchBytes += row.Size() // entries may keep their cells
				if len(batch) >= entriesInABatch || batchBytes >= bytesInABatch {
					if err := upsert.Run(tx, batch); err != nil {
						return err
					}
					batch = nil
					batchBytes = 0
				}
			}
		}
		return errors.Join(upsert.Run(tx, batch), recordListed(tx, actor, models.Facts{
			"listing_source": terms.Source,
			"expires_on":     terms.ExpiresOn,
			"evidence_file":  models.Storable(fileName, 200),
			"fingerprint":    fmt.Sprintf("%x", sha256.Sum256(content)),
		}, result.Entries))
	})
	return result, err
}
