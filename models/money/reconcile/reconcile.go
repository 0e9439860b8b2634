// Package reconcile holds a partner's or an upstream's file against the books,
// and keeps each disagreement until finance has closed it.
//
// table.go finds a file's headings, line.go and span.go read its values as
// spreadsheets leave them, and match.go compares.
package reconcile

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Reconciliations is every file that has been uploaded.
type Reconciliations struct{ db *store.DB }

// New returns the reconciliations in db.
func New(db *store.DB) *Reconciliations { return &Reconciliations{db: db} }

// Source is someone whose file can be reconciled: a partner, by its id, or an
// upstream, by its code.
type Source struct{ Value, Name string }

// Sources returns them all.
func (rs *Reconciliations) Sources(ctx context.Context, actor models.Actor) ([]Source, error) {
	if err := actor.Require(models.Reconcile); err != nil {
		return nil, err
	}
	const selectSources = `
		select code as value, code || ' · ' || (settings->>'name') as name, 0 from upstreams
		union all select id::text, name, 1 from partners where version > 0
		order by 3, 2`
	var sources []Source
	if err := rs.db.Session(ctx).Raw(selectSources).Scan(&sources).Error; err != nil {
		return nil, fmt.Errorf("listing whose files can be reconciled: %w", err)
	}
	return sources, nil
}

func checkDays(problems *models.Problems, period models.Period) (first, last string) {
	problems.Add("to", period.Check())
	if !period.From.IsZero() {
		first = models.Day(period.From)
	}
	if !period.Until.IsZero() {
		last = models.Day(period.Until.AddDate(0, 0, -1))
	}
	return first, last
}

// UploadInput says whose a file is, by the Value of a Source, and which days it
// covers.
type UploadInput struct {
	models.Input

	Period   models.Period
	MapAgain bool
	Whose    string
}

// Upload takes a file, and returns its id. If it has the columns that the same
// source's last file was mapped by, it is reconciled at once, unless MapAgain is
// set. Otherwise it waits for Map.
func (rs *Reconciliations) Upload(
	ctx context.Context,
	actor models.Actor,
	input UploadInput,
	name string,
	content []byte,
) (int64, error) {
	sources, err := rs.Sources(ctx, actor)
	if err != nil {
		return 0, err
	}
	problems := input.Problems()
	r := models.Reconciliation{
		FileName:  models.Storable(name, 200),
		Digest:    fmt.Sprintf("%x", sha256.Sum256(content)),
		CreatedBy: actor.Name,
	}
	if !slices.ContainsFunc(sources, func(s Source) bool { return s.Value == input.Whose }) {
		problems.Add("whose", models.ErrChoice)
	}
	r.PartnerID, err = models.ParseID(input.Whose)
	if err != nil {
		r.Wallet = input.Whose // it is an upstream's code
	}
	r.FirstDay, r.LastDay = checkDays(&problems, input.Period)
	t, err := openTable(ctx, content)
	problems.Add("file", err)
	if err := problems.Err(); err != nil {
		return 0, err
	}
	err = rs.db.Write(ctx, func(tx *store.Tx) error {
		layout, err := lastLayout(tx.DB, r)
		if err != nil {
			return err
		}
		if err := create(tx, actor, &r); err != nil {
			return err
		}
		if layout == nil || !t.fits(*layout) || input.MapAgain {
			return saveFile(tx, r.ID, content)
		}
		r.Layout = layout
		return finish(tx, actor, r, t)
	})
	if err != nil {
		return 0, err
	}
	return r.ID, nil
}

// lastLayout returns the layout that r's source was last mapped by, or nil.
func lastLayout(db *gorm.DB, r models.Reconciliation) (*models.Layout, error) {
	var last models.Reconciliation
	err := db.Select("layout").
		Where("partner_id = ? and wallet = ? and layout is not null", r.PartnerID, r.Wallet).
		Order("id desc").Limit(1).
		Find(&last).Error
	if err != nil {
		return nil, fmt.Errorf("finding the source's last layout: %w", err)
	}
	return last.Layout, nil
}

// create stores an unmapped reconciliation, and deletes those that have waited too long.
func create(tx *store.Tx, actor models.Actor, r *models.Reconciliation) error {
	cutoff := tx.Now.AddDate(0, 0, -unmappedDays)
	err := tx.Run(`delete from reconciliations where layout is null and created_at < $1`, cutoff)
	if err != nil {
		return fmt.Errorf("deleting files that were never mapped: %w", err)
	}
	r.CreatedAt = tx.Now
	if err := tx.Omit("layout").Create(r).Error; err != nil {
		return fmt.Errorf("storing the reconciliation: %w", err)
	}
	return audit.Record(tx, eventOf(actionFileUploaded, actor, *r))
}

// unmappedDays is how long a file waits for its columns to be mapped.
const unmappedDays = 7

func eventOf(action models.Action, actor models.Actor, r models.Reconciliation) models.Event {
	return models.Event{
		Action:    action,
		Actor:     actor.Agent(),
		Object:    r.Object(),
		PartnerID: r.PartnerID,
		After:     models.Facts{"fingerprint": r.Digest},
	}
}

func finish(tx *store.Tx, actor models.Actor, r models.Reconciliation, t table) error {
	if err := match(tx, &r, t); err != nil {
		return err
	}
	err := tx.Select("layout", "first_day", "last_day", "rows", "matched").Updates(&r).Error
	if err != nil {
		return fmt.Errorf("storing the reconciliation's result: %w", err)
	}
	err = tx.Run(`delete from reconciliation_parts where reconciliation_id = $1`, r.ID)
	if err != nil {
		return fmt.Errorf("deleting the reconciled file: %w", err)
	}
	event := eventOf(actionReconciled, actor, r)
	event.After["rows"] = strconv.FormatInt(r.Rows, 10)
	return audit.Record(tx, event)
}

var errMapped = models.Refuse(models.Conflict, "error.mapped")

// unmapped returns a reconciliation that waits for Map. The query may lock it.
func unmapped(query *gorm.DB, id int64) (models.Reconciliation, error) {
	waiting, err := store.One[models.Reconciliation](query.Where("id = ?", id))
	if err != nil {
		return models.Reconciliation{}, err
	}
	if waiting.Layout != nil {
		return models.Reconciliation{}, errMapped
	}
	return waiting, nil
}

// openUnmapped returns the table of a file that waits for Map.
func (rs *Reconciliations) openUnmapped(ctx context.Context, id int64) (table, error) {
	if _, err := unmapped(rs.db.Session(ctx), id); err != nil {
		return table{}, err
	}
	content, err := loadFile(rs.db.Session(ctx), id)
	if err != nil {
		return table{}, err
	}
	return openTable(ctx, content)
}

// Preview returns the top of a file that waits for Map.
func (rs *Reconciliations) Preview(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.FilePreview, error) {
	if err := actor.Require(models.Reconcile); err != nil {
		return models.FilePreview{}, err
	}
	t, err := rs.openUnmapped(ctx, id)
	if err != nil {
		return models.FilePreview{}, err
	}
	return t.preview(), nil
}

// MapInput is a file's columns, and the days that it covers.
type MapInput struct {
	models.Input

	Layout models.Layout
	Period models.Period
}

// Map reconciles a file by the columns that input names.
func (rs *Reconciliations) Map(
	ctx context.Context,
	actor models.Actor,
	id int64,
	input MapInput,
) error {
	if err := actor.Require(models.Reconcile); err != nil {
		return err
	}
	t, err := rs.openUnmapped(ctx, id)
	if err != nil {
		return err
	}
	return rs.db.Write(ctx, func(tx *store.Tx) error {
		r, err := unmapped(tx.Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate}), id)
		if err != nil {
			return err
		}
		problems := input.Problems()
		checkLayout(&problems, input.Layout, t.headings)
		r.Layout = &input.Layout
		r.FirstDay, r.LastDay = checkDays(&problems, input.Period)
		if err := problems.Err(); err != nil {
			return err
		}
		return finish(tx, actor, r, t)
	})
}

// checkLayout adds a problem for each column that is missing, unknown or used twice.
func checkLayout(problems *models.Problems, layout models.Layout, headings []string) {
	var chosen []string
	for i, field := range models.LayoutFields {
		heading := *layout.Columns()[i]
		switch {
		case heading == "":
			if i == referenceField || i == amountField {
				problems.Add(field, models.ErrRequired)
			}
		case indexOf(headings, heading) < 0:
			problems.Add(field, models.ErrChoice)
		case slices.Contains(chosen, heading):
			problems.Add(field, models.Refuse(models.Invalid, "error.column_twice"))
		default:
			chosen = append(chosen, heading)
		}
	}
}
