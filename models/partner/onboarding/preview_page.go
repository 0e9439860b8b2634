package onboarding

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// PreviewPageSize is how many lines a page of a preview has.
const PreviewPageSize = 50

// existingPartner selects the partner that has a line's NPWP, in its 16-digit form.
const existingPartner = `
	select id from partners where npwp <> '' and npwp = lpad(form->>'npwp', 16, '0')`

// Previewed returns a page of a file that the actor has had checked. Lines with problems
// come first, and then those with warnings. A line's keys are their fingerprints.
func (o *Onboarding) Previewed(
	ctx context.Context,
	actor models.Actor,
	id int64,
	page string,
) (models.ImportPage, error) {
	db := o.db.Session(ctx)
	preview, err := findPreview(db, actor, id)
	if err != nil {
		return models.ImportPage{}, err
	}
	held, err := store.Exists(db.Table("import_files").Where("id = ?", preview.FileID))
	if err != nil {
		return models.ImportPage{}, fmt.Errorf("looking for a preview's file: %w", err)
	}
	if !held {
		preview.FileID = 0
	}
	held, err = store.Exists(db.Table("import_files").Where("id = ?", preview.SecretsID))
	if err != nil {
		return models.ImportPage{}, fmt.Errorf("looking for a preview's secrets: %w", err)
	}
	if !held {
		preview.SecretsID = 0
	}
	counts, err := countLines(db, id)
	if err != nil {
		return models.ImportPage{}, err
	}
	shown := models.ImportPage{Import: preview, Counts: counts}
	pages := (counts.New + counts.Existing + counts.Faulty + PreviewPageSize - 1) / PreviewPageSize
	number, _ := strconv.Atoi(page) // anything else is the first
	number = max(1, min(number, pages))
	if number > 1 {
		shown.Previous = strconv.Itoa(number - 1)
	}
	if number < pages {
		shown.Next = strconv.Itoa(number + 1)
	}
	shown.Lines, err = readPage(ctx, db, id, number)
	return shown, err
}

func findPreview(db *gorm.DB, actor models.Actor, id int64) (models.Import, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return models.Import{}, err
	}
	return store.One[models.Import](db.Where("id = ? and user_id = ?", id, actor.ID))
}

func countLines(db *gorm.DB, id int64) (models.ImportCounts, error) {
	const query = `
		with lines as materialized (
			select problems is null as sound, warnings is not null as warned,
				exists (` + existingPartner + `) as here
			from import_lines where import_id = ?)
		select count(*) filter (where sound and not here) as new,
			count(*) filter (where sound and here) as existing,
			count(*) filter (where not sound) as faulty,
			count(*) filter (where sound and not here and warned) as warned
		from lines`
	var counts models.ImportCounts
	if err := db.Raw(query, id).Scan(&counts).Error; err != nil {
		return models.ImportCounts{}, fmt.Errorf("counting a preview's lines: %w", err)
	}
	return counts, nil
}

// readPage pages by number: a preview never changes, and has few lines.
func readPage(ctx context.Context, db *gorm.DB, id int64, number int) ([]models.ImportLine, error) {
	const order = "problems is null, warnings is null, place"
	places := db.Table("import_lines").Select("place").Where("import_id = ?", id).
		Order(order).Limit(PreviewPageSize).Offset((number - 1) * PreviewPageSize)
	onPage := func() *gorm.DB {
		return db.Table("import_lines").Where("import_id = ? and place in (?)", id, places)
	}
	var memory int
	err := onPage().
		Select(`coalesce(sum(16384 + 2 * length(concat(form, problems, warnings))), 0)`).
		Scan(&memory).Error
	if err != nil {
		return nil, fmt.Errorf("measuring a preview: %w", err)
	}
	if err := models.Reserve(ctx, memory); err != nil {
		return nil, err
	}
	type shownLine struct {
		Line     importLine `gorm:"embedded"`
		Existing int64
	}
	columns := `row, form, problems, warnings, (` + existingPartner + ` limit 1) as existing`
	rows, err := store.All[shownLine](onPage().Select(columns).Order(order))
	if err != nil {
		return nil, fmt.Errorf("reading a preview's lines: %w", err)
	}
	lines := make([]models.ImportLine, len(rows))
	for i, row := range rows {
		fingerprintKeys(row.Line.Form)
		lines[i] = models.ImportLine{
			Row:      row.Line.Row,
			Form:     row.Line.Form,
			Problems: row.Line.Problems,
			Warnings: row.Line.Warnings,
			Existing: row.Existing,
		}
	}
	return lines, nil
}

func fingerprintKeys(form models.Form) {
	isKey := func(field models.Field) bool { return field.Shape == models.ShapeKey }
	for _, field := range models.DossierFields {
		if isKey(field) && form[field.Name] != "" {
			// The preview has checked this key. Only the other one's absence is refused.
			read, _ := models.Dossier{}.Edit(field.In(form), isKey, time.Now())
			form[field.Name] = field.Facts(read)[field.Name]
		}
	}
}
