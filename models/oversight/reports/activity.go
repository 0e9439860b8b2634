package reports

import (
	"cmp"
	"context"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	idleSince   = "coalesce(u.last_sign_in_at, u.created_at)"
	idleColumns = `u.*, ` + idleSince + ` as idle_since, (
		select string_agg(name, ', ' order by name) from partners
		where id in (select partner_id from seats where user_id = u.id)
	) as partners`
)

var byIdleSince = store.Order[models.IdleAccount]{
	Time: idleSince, ID: "u.id", Ascending: true,
	Key: func(a models.IdleAccount) (time.Time, int64) { return a.IdleSince, a.ID },
}

// MaxIdleDays is the longest idleness that can be asked about.
const MaxIdleDays = 3650

// IdleFilter says after how many days an account is idle. Zero is models.IdleDays.
type IdleFilter struct {
	models.Input

	IdleDays int
	Page     string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *IdleFilter) check() models.Problems {
	problems := f.Problems()
	inRange := models.UnlessZero(models.DaysBetween(1, MaxIdleDays))
	f.IdleDays = models.Validate(&problems, "idle_days", f.IdleDays, inRange)
	return problems
}

// IdleAccounts returns the accounts and invitations that nobody has signed in to,
// the longest unused first.
func (r *Reports) IdleAccounts(
	ctx context.Context,
	actor models.Actor,
	filter IdleFilter,
) (models.Page[models.IdleAccount], error) {
	var none models.Page[models.IdleAccount]
	if err := actor.Require(models.ViewReports); err != nil {
		return none, err
	}
	if err := filter.check().Err(); err != nil {
		return none, err
	}
	days := cmp.Or(filter.IdleDays, models.IdleDays)
	read := func(tx *store.Tx) (models.Page[models.IdleAccount], error) {
		query := tx.Table("users u").
			Select(idleColumns).
			Where("u.status <> ?", models.UserDeactivated).
			Where(idleSince+" <= ?", r.db.Now().AddDate(0, 0, -days))
		page, err := byIdleSince.Page(query, filter.Page)
		if err != nil {
			return none, err
		}
		return page, verifyPeople(tx, idsOf(page.Items, byIdleSince))
	}
	return inSnapshot(store.MayLag(ctx), r.db, read)
}

// AfterHoursFilter says when work is done, by default in office hours from Monday
// to Friday, and narrows the report.
type AfterHoursFilter struct {
	models.Input

	WorkingHours *models.Hours
	WorkWeek     models.WorkWeek
	Actor        string
	Role         models.Role
	Period       models.Period
	Page         string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *AfterHoursFilter) check() models.Problems {
	problems := f.Problems()
	if f.WorkingHours != nil {
		problems.Add("working_hours", f.WorkingHours.Check())
	}
	f.WorkWeek = models.OptionalChoice(&problems, "work_week", f.WorkWeek, models.WorkWeeks)
	f.Actor = models.Read(&problems, "actor", f.Actor, models.Optional(models.ParseName))
	roles := append(slices.Clone(models.StaffRoles), models.PartnerUser)
	f.Role = models.OptionalChoice(&problems, "role", f.Role, roles)
	problems.Add("to", f.Period.Check())
	return problems
}

// AfterHours returns what people did outside working hours.
func (r *Reports) AfterHours(
	ctx context.Context,
	actor models.Actor,
	filter AfterHoursFilter,
) (models.Page[models.Event], error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return models.Page[models.Event]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.Event]{}, err
	}
	hours := *cmp.Or(filter.WorkingHours, &models.OfficeHours)
	week := cmp.Or(filter.WorkWeek, models.WorkWeeks[0])
	return r.log.Page(ctx, filter.Page,
		outsideHours(hours, week),
		store.If("e.actor_name ilike ?", store.Containing(filter.Actor)),
		store.If("e.actor_role = ?", filter.Role),
		store.During("e.at", filter.Period),
	)
}

// outsideHours keeps the events that people caused outside those hours and days.
func outsideHours(hours models.Hours, week models.WorkWeek) store.Filter {
	const (
		friday  = 5
		day     = 24 * 60
		wib     = "(e.at at time zone interval '7 hours')"
		weekday = "date_part('isodow', " + wib + ")::int"
		minute  = "(date_part('hour', " + wib + ") * 60 + date_part('minute', " + wib + "))::int"
	)
	lastWorkday := friday + slices.Index(models.WorkWeeks, week)
	// Counted from the opening minute, hours that run across midnight are like
	// any others.
	length := (hours.Closes-hours.Opens+day-1)%day + 1
	return func(query *gorm.DB) *gorm.DB {
		// The roles are spelled out, so that the index without top-ups is used.
		return query.
			Where("e.actor_role <> 'client' and e.actor_role not in ('system', 'service_account')").
			Where(weekday+" > ? or ("+minute+" + ?) % ? >= ?",
				lastWorkday, day-hours.Opens, day, length)
	}
}
