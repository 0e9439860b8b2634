// Package reconcile holds a partner's or an upstream's file against the books, and keeps each disagreement until finance has closed it.
//
// table.go finds a file's headings, line.go and span.go read its values as spreadsheets leave them, and match.go compares.
package reconcile

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Reconciliations is every file that has been uploaded.
type Reconciliations struct{ db *store.DB }

// New returns the reconciliations in db.
func New(db *store.DB) *Reconciliations { return &Reconciliations{db} }

// Source is someone whose file can be reconciled: a partner, by its id, or an upstream, by its code.
type Source struct{ Value, Name string }

// Sources returns them all.
func (rs *Reconciliations) Sources(
	ctx context.Context,
	actor models.Actor,
) (sources []Source, err error) {
	if err := actor.Require(models.Reconcile); err != nil {
		return nil, err
	}
	err = rs.db.Session(ctx).
		Raw(`select code as value, code || ' · ' || (settings->>'name') as name, 0 from upstreams
		union all select id::text, name, 1 from partners where version > 0 order by 3, 2`).
		Scan(&sources).
		Error
	return sources, err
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
	} else if r.PartnerID, err = models.ParseID(input.Whose); err != nil {
		r.Wallet = input.Whose
	}
	r.FirstDay, r.LastDay = checkDays(&problems, input.Period)
	t, err := openTable(ctx, content)
	if problems.Add("file", err); len(problems) > 0 {
		return 0, problems.Err()
	}
	err = rs.db.Write(ctx, func(tx *store.Tx) error {
		var last models.Reconciliation
		r.CreatedAt = tx.Now
		err := errors.Join(
			tx.Select("layout").
				Where("partner_id = ? and wallet = ? and layout is not null", r.PartnerID, r.Wallet).
				Order("id desc").
				Limit(1).
				Find(&last).
				Error,
			tx.Run(
				`delete from reconciliations where layout is null and created_at < $1`,
				tx.Now.AddDate(0, 0, -unmappedDays),
			),
			tx.Omit("layout").Create(&r).Error,
		)
		if err := errors.Join(
			err,
			audit.Record(tx, eventOf(actionFileUploaded, actor, r)),
		); err != nil {
			return err
		}
		if r.Layout = last.Layout; r.Layout != nil && t.fits(*r.Layout) && !input.MapAgain {
			return finish(tx, actor, r, t)
		}
		return saveFile(tx, r.ID, content)
	})
	return r.ID, err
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
	event := eventOf(actionReconciled, actor, r)
	event.After["rows"] = strconv.FormatInt(r.Rows, 10)
	return errors.Join(
		tx.Select("layout", "first_day", "last_day", "rows", "matched").Updates(&r).Error,
		tx.Run(`delete from reconciliation_parts where reconciliation_id = $1`, r.ID),
		audit.Record(tx, event),
	)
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
	return t.glimpse(), nil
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
		var chosen []string
		r.Layout = &models.Layout{Gross: input.Layout.Gross}
		for i, field := range models.LayoutFields {
			switch heading := *input.Layout.Columns()[i]; {
			case heading == "" && i < 2:
				problems.Add(field, models.ErrRequired)
			case heading == "":
			case indexOf(t.headings, heading) < 0:
				problems.Add(field, models.ErrChoice)
			case slices.Contains(chosen, heading):
				problems.Add(field, models.Refuse(models.Invalid, "error.column_twice"))
			default:
				*r.Layout.Columns()[i], chosen = heading, append(chosen, heading)
			}
		}
		if r.FirstDay, r.LastDay = checkDays(&problems, input.Period); len(problems) > 0 {
			return problems.Err()
		}
		return finish(tx, actor, r, t)
	})
}

func (rs *Reconciliations) listed(ctx context.Context) *gorm.DB {
	return rs.db.Session(ctx).
		Select(`id, partner_id, wallet, file_name, digest, layout, first_day, last_day, rows, matched, created_by, created_at,
		(select name from partners where id = partner_id) as partner_name,
		(select count(*) from breaks where reconciliation_id = reconciliations.id and closed_at is null) as open_breaks`)
}

var newestFirst = store.Order[models.Reconciliation]{
	ID:  "id",
	Key: func(r models.Reconciliation) (time.Time, int64) { return r.CreatedAt, r.ID },
}

// List returns them, the newest first.
func (rs *Reconciliations) List(
	ctx context.Context,
	actor models.Actor,
	cursor string,
) (models.Page[models.Reconciliation], error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return models.Page[models.Reconciliation]{}, err
	}
	return newestFirst.Page(rs.listed(ctx), cursor)
}

// OfDay returns the latest of those whose period has that WIB day.
func (rs *Reconciliations) OfDay(
	ctx context.Context,
	actor models.Actor,
	day string,
) ([]models.Reconciliation, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return nil, err
	}
	return store.All[models.Reconciliation](
		rs.listed(ctx).
			Where("layout is not null and ? between first_day and last_day", day).
			Order("id desc").
			Limit(store.PageSize),
	)
}

// Unfinished returns the oldest of those that have open breaks, or wait for Map.
func (rs *Reconciliations) Unfinished(
	ctx context.Context,
	actor models.Actor,
) ([]models.Reconciliation, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return nil, err
	}
	return store.All[models.Reconciliation](rs.listed(ctx).
		Where("layout is null or exists (select from breaks where reconciliation_id = reconciliations.id and closed_at is null)").
		Order("id").Limit(store.PageSize))
}

// Get returns one, and how many breaks it has of each kind.
func (rs *Reconciliations) Get(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Reconciliation, []models.BreakCount, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return models.Reconciliation{}, nil, err
	}
	r, err := store.One[models.Reconciliation](rs.listed(ctx).Where("id = ?", id))
	counts, countErr := store.All[models.BreakCount](
		rs.db.Session(ctx).Table("breaks").Where("reconciliation_id = ?", id).
			Select(`kind, count(*) as "all", count(*) filter (where closed_at is null) as open`).
			Group("kind"),
	)
	slices.SortFunc(counts, func(a, b models.BreakCount) int {
		return slices.Index(models.BreakKinds, a.Kind) - slices.Index(models.BreakKinds, b.Kind)
	})
	return r, counts, cmp.Or(err, countErr)
}
