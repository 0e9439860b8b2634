package reports

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const idleSince = "coalesce(u.last_sign_in_at, u.created_at)"

var longestIdle = store.Order[models.IdleAccount]{
	Time: idleSince, ID: "u.id", Rising: true,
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
func (o *Reports) IdleAccounts(
	ctx context.Context,
	actor models.Actor,
	filter IdleFilter,
) (models.Page[models.IdleAccount], error) {
	problems := filter.check()
	days := cmp.Or(filter.IdleDays, models.IdleDays)
	if err := errors.Join(actor.Require(models.ViewReports), problems.Err()); err != nil {
		return models.Page[models.IdleAccount]{}, err
	}
	return inSnapshot(
		store.MayLag(ctx),
		o.db,
		func(tx *store.Tx) (models.Page[models.IdleAccount], error) {
			query := tx.Table("users u").
				Select("u.*, "+idleSince+" as idle_since, (select string_agg(name, ', ' order by name) from partners where id in (select partner_id from seats where user_id = u.id)) as partners").
				Where("u.status <> ? and "+idleSince+" <= ?", models.UserDeactivated, o.db.Now().AddDate(0, 0, -days))
			page, err := longestIdle.Page(query, filter.Page)
			return page, cmp.Or(err, vouchForPeople(tx, idsOf(page.Items, longestIdle)))
		},
	)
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
func (o *Reports) AfterHours(
	ctx context.Context,
	actor models.Actor,
	filter AfterHoursFilter,
) (models.Page[models.Event], error) {
	problems := filter.check()
	hours := *cmp.Or(filter.WorkingHours, &models.OfficeHours)
	week := cmp.Or(filter.WorkWeek, models.WorkWeeks[0])
	if err := errors.Join(actor.Require(models.ViewReports), problems.Err()); err != nil {
		return models.Page[models.Event]{}, err
	}
	const (
		friday, day = 5, 24 * 60
		wib         = "(e.at at time zone interval '7 hours')"
		minute      = "(date_part('hour', " + wib + ") * 60 + date_part('minute', " + wib + "))::int"
	)
	// Counted from the opening minute, hours that run across midnight are like any others.
	length := (hours.Closes-hours.Opens+day-1)%day + 1
	outside := func(query *gorm.DB) *gorm.DB {
		return query.
			Where("e.actor_role <> 'client' and e.actor_role <> 'system'").
			// spelled out, so that the index without top-ups is used
			Where("date_part('isodow', "+wib+")::int > ? or ("+minute+" + ?) % ? >= ?", friday+slices.Index(models.WorkWeeks, week), day-hours.Opens, day, length)
	}
	return o.log.Page(
		ctx,
		filter.Page,
		outside,
		store.If("e.actor_name ilike ?", store.Containing(filter.Actor)),
		store.If("e.actor_role = ?", filter.Role),
		store.During("e.at", filter.Period),
	)
}
