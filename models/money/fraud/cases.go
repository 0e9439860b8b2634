package fraud

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// cases selects them with their scores. A rule counts once in a case, however often it has fired.
func cases(db *gorm.DB) *gorm.DB {
	return db.Table("cases").
		Select("cases.*, summed.*, (select name from users where id = assignee_id) as assignee_name").
		Joins(`cross join lateral (
		select sum(score)::int as score, sum(times)::bigint as times, string_agg(distinct kind, ',') as kinds,
			(select count(*) from topups where held_until is not null and reference in (select stopped from alerts where case_id = cases.id)) as held
		from (select kind, max(score) as score, sum(times) as times from alerts where case_id = cases.id group by rule_number, kind) by_rule
	) summed`)
}

// QueueLength is the most open cases that a screen shows.
const QueueLength = 200

var newestCases = store.Order[models.Case]{
	ID:  "cases.id",
	Key: func(c models.Case) (time.Time, int64) { return c.OpenedAt, c.ID },
}

// CaseFilter narrows the list of cases.
type CaseFilter struct {
	models.Input

	Status     models.CaseStatus
	Search     string
	PartnerID  int64
	RuleNumber int64
	Holder     models.Assignment
	Page       string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *CaseFilter) check() models.Problems {
	problems := f.Problems()
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.CaseStatuses)
	f.Search = models.Read(&problems, "search", f.Search, models.Optional(models.Line(400)))
	f.Holder = models.OptionalChoice(&problems, "holder", f.Holder, models.Assignments)
	return problems
}

// Cases returns those that match filter. Open ones, which it lists unless another
// status is asked for, are ranked: first any with money held, and then by score.
func (f *Fraud) Cases(
	ctx context.Context,
	actor models.Actor,
	filter CaseFilter,
) (page models.Page[models.Case], err error) {
	problems := filter.check()
	if number, err := models.ParseWalletNumber(filter.Search); err == nil {
		filter.Search = number
	}
	const hasAlert = "exists (select from alerts where case_id = cases.id and "
	query := cases(f.db.Session(ctx)).Scopes(
		store.If("subject_name ilike ?", store.Containing(filter.Search)),
		store.If(hasAlert+"partner_id = ?)", filter.PartnerID),
		store.If(hasAlert+"rule_number = ?)", filter.RuleNumber),
	)
	switch filter.Holder {
	case models.HeldByMe:
		query = query.Where("assignee_id = ?", actor.ID)
	case models.HeldByNobody:
		query = query.Where("assignee_id = 0")
	}
	if err := errors.Join(actor.Require(models.ViewFraud), problems.Err()); err != nil {
		return page, err
	}
	if filter.Status != "" && filter.Status != models.CaseOpen {
		return newestCases.Page(query.Where("status = ?", filter.Status), filter.Page)
	}
	if query = query.Where("status = 'open'"); models.Exporting(ctx) {
		return newestCases.Page(query, filter.Page)
	}
	page.Items, err = store.All[models.Case](
		query.Order("held > 0 desc, score desc, cases.id").Limit(QueueLength),
	)
	return page, err
}

// Case returns one, with all that is known of it.
func (f *Fraud) Case(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (file models.CaseFile, err error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return file, err
	}
	db := f.db.Session(ctx)
	if file.Case, err = store.One[models.Case](cases(db).Where("cases.id = ?", id)); err != nil {
		return file, err
	}
	var errs [7]error
	staff, _ := models.WorkCases.Holders()
	file.Alerts, errs[0] = store.All[models.Alert](
		alerts(
			db,
		).Where("case_id = ?", id).
			Order("held_until nulls last, a.last_at desc, a.score desc").
			Limit(QueueLength),
	)
	file.Events, errs[1] = store.All[models.Event](db.Table("audit_events").
		Where("object_id = ? and object_kind = ? and action in ?", file.Object().ID, models.ObjectCase, []models.Action{models.CaseOpened, models.CaseAssigned, actionCaseNoted, models.CaseClosed}).
		Order("id"))
	var verdicts []models.Event
	verdicts, errs[6] = verdictsOn(
		db,
		db.Table("alerts").
			Select("stopped").
			Where("case_id = ? and action = ?", id, models.RuleHold),
	)
	file.Events = slices.SortedFunc(
		slices.Values(append(file.Events, verdicts...)),
		func(a, b models.Event) int { return cmp.Compare(a.ID, b.ID) },
	)
	file.Earlier, errs[2] = store.All[models.Case](
		cases(
			db,
		).Where("subject_id = ? and subject_kind = ? and cases.id < ?", file.Subject.ID, file.Subject.Kind, id).
			Order("cases.id desc").
			Limit(10),
	)
	file.Staff, errs[3] = users.StaffIn(db, staff...)
	const named = "*, (select name from partners where id = partner_id) as partner_name"
	file.Holds, errs[5] = store.All[models.Topup](db.Select(named).
		Where("held_until is not null and reference in (select stopped from alerts where case_id = ?)", id).
		Order("held_until, id").Limit(QueueLength))
	switch file.Subject.Kind {
	case models.ObjectCustomer:
		file.Topups, errs[4] = store.All[models.Topup](db.Select(named).
			Where("customer = ? and mode = 'live'", file.Subject.ID).
			Order("created_at desc, id desc").Limit(15))
	case models.ObjectDevice: // which has no index, so only the day before its last alert is searched
		file.Topups, errs[4] = store.All[models.Topup](db.Select(named).
			Where("partner_id in (select partner_id from alerts where case_id = ?) and created_at between ? and ?", id, file.LastAt.AddDate(0, 0, -1), file.LastAt).
			Where("details->>'device_id' = ? and mode = 'live'", file.Subject.ID).
			Order("created_at desc, id desc").Limit(store.PageSize))
	default:
	}
	return file, errors.Join(errs[:]...)
}

// verdictsOn returns how held top-ups were released or refused, given one's reference or a query of many.
func verdictsOn[References string | *gorm.DB](
	db *gorm.DB,
	references References,
) ([]models.Event, error) {
	return store.All[models.Event](
		db.Table("audit_events").
			Where("object_id in (?) and object_kind = ?", references, models.ObjectTopup).
			Where("action = ? or action = ? and after->>'cause' = ? and actor_role <> 'client'", models.TopupReleased, models.TopupRefused, models.ErrSuspectedFraud.Key).
			Order("id desc").
			Limit(QueueLength),
	)
}

// work runs a step on an open case, which no alert can join meanwhile, and records the event that it returns.
func (f *Fraud) work(
	ctx context.Context,
	actor models.Actor,
	id int64,
	reading error,
	step func(*store.Tx, models.Case) (models.Event, error),
) error {
	if err := errors.Join(actor.Require(models.WorkCases), reading); err != nil {
		return err
	}
	return f.db.Write(ctx, func(tx *store.Tx) error {
		if _, err := store.One[struct{ ID int64 }](
			tx.Table("cases").
				Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate}).
				Where("id = ?", id),
		); err != nil {
			return err
		}
		c, err := store.One[models.Case](cases(tx.DB).Where("cases.id = ?", id))
		if err == nil && c.Status != models.CaseOpen {
			err = models.Refuse(models.Conflict, "error.case_closed")
		}
		if err != nil {
			return err
		}
		event, err := step(tx, c)
		event.Actor, event.Object = actor.Agent(), c.Object()
		return errors.Join(err, audit.Record(tx, event))
	})
}

// Assign gives a case to the member of staff with that id.
func (f *Fraud) Assign(ctx context.Context, actor models.Actor, id, assigneeID int64) error {
	return f.work(ctx, actor, id, nil, func(tx *store.Tx, c models.Case) (models.Event, error) {
		roles, _ := models.WorkCases.Holders()
		staff, err := users.StaffIn(tx.DB, roles...)
		at := slices.IndexFunc(
			staff,
			func(person models.User) bool { return person.ID == assigneeID },
		)
		if at < 0 {
			return models.Event{}, errors.Join(err, models.ErrChoice.At("assign_to"))
		}
		return models.Event{
				Action: models.CaseAssigned,
				Before: models.Facts{"handler": c.AssigneeName},
				After:  models.Facts{"handler": staff[at].Name},
			},
			tx.Run(
				`update cases set assignee_id = $1 where id = $2`,
				staff[at].ID,
				id,
			)
	})
}

// Note writes on a case.
func (f *Fraud) Note(ctx context.Context, actor models.Actor, id int64, typed string) error {
	note, err := models.ReadOne("note", typed, models.ParseReason)
	return f.work(ctx, actor, id, err, func(*store.Tx, models.Case) (models.Event, error) {
		return models.Event{Action: actionCaseNoted, Reason: note}, nil
	})
}

// CloseInput is how a case came out.
type CloseInput struct {
	Outcome models.CaseStatus
	Finding string
}

// Close ends a case. Each top-up that it holds must have been decided first.
func (f *Fraud) Close(ctx context.Context, actor models.Actor, id int64, input CloseInput) error {
	var problems models.Problems
	outcome := models.Choice(&problems, "outcome", input.Outcome, models.CaseStatuses[1:])
	finding := models.Read(&problems, "finding", input.Finding, models.ParseReason)
	return f.work(
		ctx,
		actor,
		id,
		problems.Err(),
		func(tx *store.Tx, c models.Case) (models.Event, error) {
			if c.Held > 0 {
				return models.Event{}, models.Refuse(models.Conflict, "error.case_holds")
			}
			return models.Event{
					Action: models.CaseClosed,
					Reason: finding,
					Before: models.Facts{"status": string(c.Status)},
					After:  models.Facts{"status": string(outcome)},
				},
				tx.Run(
					`update cases set status = $1, closed_at = $2, closed_by = $3, note = $4 where id = $5`,
					outcome,
					tx.Now,
					actor.Name,
					finding,
					id,
				)
		},
	)
}
