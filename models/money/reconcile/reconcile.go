// Package reconcile holds a partner's or an upstream's file against the books,
// and keeps each disagreement until finance has closed it.
//
// table.go finds a file's headings, line.go and span.go read its values as
// spreadsheets leave them, period.go settles its days, and match.go compares.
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
	"github.com/gerbang-snap/gerbang/models/platform/uploads"
)

// Reconciliations is every file that has been uploaded.
type Reconciliations struct {
	db    *store.DB
	files uploads.Store
}

// New returns the reconciliations in db.
func New(db *store.DB, files uploads.Store) *Reconciliations {
	return &Reconciliations{db: db, files: files}
}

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

// Upload takes a file, and returns its id. If it has the same columns as its source's
// last file, it is reconciled at once, unless MapAgain is set. Otherwise it waits for Map.
// A file that the source has sent before keeps its id and its findings.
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
		if err := rs.releaseOld(tx); err != nil {
			return err
		}
		typed := reading{first: r.FirstDay, last: r.LastDay}
		if err := rs.save(tx, actor, &r, content); err != nil {
			return err
		}
		if input.MapAgain {
			return nil
		}
		return matchAtOnce(tx, actor, r, t, typed)
	})
	if err != nil {
		return 0, err
	}
	return r.ID, nil
}

// save stores a new reconciliation, or makes r the one that has the same file.
func (rs *Reconciliations) save(
	tx *store.Tx,
	actor models.Actor,
	r *models.Reconciliation,
	content []byte,
) error {
	// A double click sends the file twice at once.
	if err := tx.Run(`select pg_advisory_xact_lock(hashtextextended($1, 0))`, r.Digest); err != nil {
		return fmt.Errorf("waiting for the same file: %w", err)
	}
	same, err := store.All[models.Reconciliation](
		ofSource(locked(tx), *r).Where("digest = ?", r.Digest).Order("id").Limit(1),
	)
	if err != nil {
		return fmt.Errorf("looking for the same file: %w", err)
	}
	if len(same) > 0 {
		*r = same[0]
	}
	if err := rs.hold(tx, r, content); err != nil {
		return err
	}
	if r.ID == 0 {
		r.CreatedAt = tx.Now
		err = tx.Omit("layout").Create(r).Error
	} else {
		err = tx.Select("uploads", "uploaded_at", "stored_as", "size").Updates(r).Error
	}
	if err != nil {
		return fmt.Errorf("storing the reconciliation: %w", err)
	}
	return audit.Record(tx, eventOf(actionFileUploaded, actor, *r))
}

// matchAtOnce reconciles a file whose columns are known. One that has been reconciled is
// left as it is, unless other days were typed.
func matchAtOnce(
	tx *store.Tx,
	actor models.Actor,
	r models.Reconciliation,
	t table,
	typed reading,
) error {
	if r.Layout == nil {
		last, err := lastMapped(tx.DB, r)
		if err != nil || !t.isLike(last) {
			return err
		}
		r.Layout = last.Layout
	} else if typed == (reading{}) || typed == (reading{first: r.FirstDay, last: r.LastDay}) {
		return nil
	}
	r.FirstDay = typed.first
	r.LastDay = typed.last
	return finish(tx, actor, r, t)
}

func locked(tx *store.Tx) *gorm.DB {
	return tx.Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate})
}

func ofSource(query *gorm.DB, r models.Reconciliation) *gorm.DB {
	return query.Where("partner_id = ? and wallet = ? and "+notDiscarded, r.PartnerID, r.Wallet)
}

// lastMapped returns the last file of r's source that has a layout, or one with none.
func lastMapped(db *gorm.DB, r models.Reconciliation) (models.Reconciliation, error) {
	var last models.Reconciliation
	err := ofSource(db, r).Select("layout", "headings").
		Where("layout is not null").
		Order("id desc").Limit(1).
		Find(&last).Error
	if err != nil {
		return models.Reconciliation{}, fmt.Errorf("finding the source's last layout: %w", err)
	}
	return last, nil
}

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
	layout := t.spell(*r.Layout)
	r.Layout = &layout
	r.Headings = t.headings
	if err := match(tx, &r, t); err != nil {
		return err
	}
	result := tx.Select("layout", "headings", "notes", "first_day", "last_day", "rows", "matched")
	if err := result.Updates(&r).Error; err != nil {
		return fmt.Errorf("storing the reconciliation's result: %w", err)
	}
	if err := deletePlainFile(tx, r.ID); err != nil {
		return err
	}
	event := eventOf(actionReconciled, actor, r)
	event.After["rows"] = strconv.FormatInt(r.Rows, 10)
	return audit.Record(tx, event)
}

// Preview returns the top of a held file, and the columns to propose for it.
func (rs *Reconciliations) Preview(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.FilePreview, error) {
	if err := actor.Require(models.Reconcile); err != nil {
		return models.FilePreview{}, err
	}
	r, t, err := rs.openHeld(ctx, id)
	if err != nil {
		return models.FilePreview{}, err
	}
	if r.Layout != nil {
		return t.preview(t.spell(*r.Layout)), nil
	}
	last, err := lastMapped(rs.db.Session(ctx), r)
	if err != nil {
		return models.FilePreview{}, err
	}
	return t.preview(t.propose(last.Layout)), nil
}

// MapInput is a file's columns, and the days that it covers.
type MapInput struct {
	models.Input

	Layout models.Layout
	Period models.Period
}

// Map reconciles a file by the columns that input names. If it has been reconciled
// before, its breaks are found anew, and those that were closed stay so.
func (rs *Reconciliations) Map(
	ctx context.Context,
	actor models.Actor,
	id int64,
	input MapInput,
) error {
	if err := actor.Require(models.Reconcile); err != nil {
		return err
	}
	_, t, err := rs.openHeld(ctx, id)
	if err != nil {
		return err
	}
	return rs.db.Write(ctx, func(tx *store.Tx) error {
		r, err := undiscarded(locked(tx), id)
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
