package reviews

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// selectStatuses has a models.ReviewStatus for each partner in business.
const selectStatuses = `
	select p.id as partner_id, p.name as partner_name, known.*, due_at, waiting_id,
		reviewed_at, reviewed_version, review_change_id, confirmed_at, confirmed_by, confirmed_version,
		case
			when waiting_id is not null then 'review_unsigned'
			when due_at < @today then 'review_late'
			when due_at < @notice then 'review_due'
			else 'review_later'
		end as stage
	from partners p
	join dossiers first on first.partner_id = p.id and first.version = 1
	left join partner_reviews r on r.partner_id = p.id
	left join (
		select partner_id, max(id) as waiting_id from changes
		where kind = 'partner_review' and status = 'awaiting' group by partner_id
	) waiting on waiting.partner_id = p.id,
	lateral (
		select coalesce(r.tier, 'medium_risk') as tier, coalesce(reviewed_at, first.created_at) as since
	) known,
	lateral (
		select (since at time zone interval '7 hours' + make_interval(months => case known.tier
			when 'high_risk' then cast(@high as int)
			when 'low_risk' then cast(@low as int)
			else cast(@medium as int) end
		)) at time zone interval '7 hours' as due_at
	) due
	where p.status in @in_business`

// statuses selects every partner's status, once their records' seals have been checked.
func statuses(tx *store.Tx, onlyID int64) (*gorm.DB, error) {
	err := tx.VerifySeals("partner_reviews", "cast(? as bigint) in (0, partner_id)", onlyID)
	if err != nil {
		return nil, err
	}
	months, err := intervalsSetting.Get(tx.DB, models.DefaultReviewIntervals)
	if err != nil {
		return nil, fmt.Errorf("reading the intervals of reviews: %w", err)
	}
	today := models.StartOfDay(tx.Now)
	all := tx.Raw(selectStatuses,
		sql.Named("today", today),
		sql.Named("notice", today.AddDate(0, 0, models.ReviewNoticeDays+1)),
		sql.Named("high", months.High),
		sql.Named("medium", months.Medium),
		sql.Named("low", months.Low),
		sql.Named("in_business", models.InBusiness),
	)
	return tx.Table("(?) statuses", all).Scopes(store.If("partner_id = ?", onlyID)), nil
}

// statusOf returns models.ErrNotFound for a partner that is not in business.
func statusOf(tx *store.Tx, partnerID int64) (models.ReviewStatus, error) {
	query, err := statuses(tx, partnerID)
	if err != nil {
		return models.ReviewStatus{}, err
	}
	return store.One[models.ReviewStatus](query)
}

// Status returns when a partner in business is next reviewed.
func (r *Reviews) Status(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) (models.ReviewStatus, error) {
	if err := actor.RequireFor(models.ViewReview, partnerID); err != nil {
		return models.ReviewStatus{}, err
	}
	var status models.ReviewStatus
	err := r.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		status, err = statusOf(tx, partnerID)
		return err
	})
	return models.ShownTo(actor, status), err
}

// Filter narrows a list. Only the signed reviews have a period, and only the others a stage.
type Filter struct {
	models.Input

	Stage  models.ReviewStage
	Tier   models.RiskTier
	Period models.Period
	Page   string // a cursor of models.Page
}

func (f *Filter) check(actor models.Actor) error {
	if err := actor.Require(models.ViewQueues); err != nil {
		return err
	}
	problems := f.Problems()
	problems.Add("to", f.Period.Check())
	f.Stage = models.OptionalChoice(&problems, "status", f.Stage, models.ReviewStages)
	f.Tier = models.OptionalChoice(&problems, "risk_tier", f.Tier, models.RiskTiers)
	return problems.Err()
}

var soonestFirst = store.Order[models.ReviewStatus]{
	Time:      "due_at",
	ID:        "partner_id",
	Key:       func(s models.ReviewStatus) (time.Time, int64) { return s.DueAt, s.PartnerID },
	Ascending: true,
}

// List returns the partners in business, those whose review is due soonest first.
func (r *Reviews) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (page models.Page[models.ReviewStatus], err error) {
	if err := filter.check(actor); err != nil {
		return page, err
	}
	err = r.db.Snapshot(ctx, func(tx *store.Tx) error {
		query, err := statuses(tx, 0)
		if err != nil {
			return err
		}
		query = query.Scopes(atStage(filter.Stage, tx.Now), store.If("tier = ?", filter.Tier))
		page, err = soonestFirst.Page(query, filter.Page)
		return err
	})
	return page, err
}

// atStage keeps what Count counts: an overdue review is so until it is signed.
func atStage(stage models.ReviewStage, now time.Time) store.Filter {
	if stage == models.ReviewOverdue {
		return store.If("due_at < ?", models.StartOfDay(now))
	}
	return store.If("stage = ?", stage)
}

var latestFirst = store.Order[models.Change]{
	Time: "decided_at",
	ID:   "id",
	Key:  func(c models.Change) (time.Time, int64) { return c.DecidedAt, c.ID },
}

// Signed returns the reviews that were signed in a period.
func (r *Reviews) Signed(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (page models.Page[models.Change], err error) {
	if err := actor.Require(models.ViewFindings); err != nil {
		return page, err
	}
	if err := filter.check(actor); err != nil {
		return page, err
	}
	const isSigned = "kind = 'partner_review' and status = 'approved'"
	err = r.db.Snapshot(ctx, func(tx *store.Tx) error {
		if err := tx.VerifySeals("changes", isSigned); err != nil {
			return err
		}
		page, err = latestFirst.Page(tx.Where(isSigned).Scopes(
			store.If("after->>'risk_tier' = ?", filter.Tier),
			store.If("decided_at >= ?", filter.Period.From),
			store.If("decided_at < ?", filter.Period.Until),
		), filter.Page)
		return err
	})
	return page, err
}

// Count is how many partners are in business, and how their reviews stand. One that waits
// for its signature is still overdue.
type Count struct{ All, Due, Overdue int64 }

// CountIn is Reviews.Count for a caller that has checked who asks.
func CountIn(tx *store.Tx) (Count, error) {
	query, err := statuses(tx, 0)
	if err != nil {
		return Count{}, err
	}
	const columns = `count(*) as all, count(*) filter (where stage = 'review_due') as due,
		count(*) filter (where due_at < ?) as overdue`
	var count Count
	if err := query.Select(columns, models.StartOfDay(tx.Now)).Scan(&count).Error; err != nil {
		return Count{}, fmt.Errorf("counting the reviews that are due: %w", err)
	}
	return count, nil
}

// Count counts the reviews that are due.
func (r *Reviews) Count(ctx context.Context, actor models.Actor) (count Count, err error) {
	if err := actor.Require(models.ViewQueues); err != nil {
		return Count{}, err
	}
	err = r.db.Snapshot(ctx, func(tx *store.Tx) error {
		count, err = CountIn(tx)
		return err
	})
	return count, err
}
