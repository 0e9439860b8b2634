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

// IdleAccounts returns the accounts and invitations that nobody has signed in to for the filter idle_days, the longest unused first.
func (o *Reports) IdleAccounts(
	ctx context.Context,
	actor models.Actor,
	filters models.Form,
) (models.Page[models.IdleAccount], error) {
	var problems models.Problems
	days := cmp.Or(
		models.Read(
			&problems,
			"idle_days",
			filters["idle_days"],
			models.Optional(models.Days(1, 3650)),
		),
		models.IdleDays,
	)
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
			page, err := longestIdle.Page(query, filters["page"])
			return page, cmp.Or(err, vouchForPeople(tx, idsOf(page.Items, longestIdle)))
		},
	)
}

// AfterHours returns what people did outside the filters working_hours and work_week, by the filters actor, role, from and to.
func (o *Reports) AfterHours(
	ctx context.Context,
	actor models.Actor,
	filters models.Form,
) (models.Page[models.Event], error) {
	var problems models.Problems
	hours := models.Read(
		&problems,
		"working_hours",
		cmp.Or(filters["working_hours"], models.OfficeHours.String()),
		models.ParseHours,
	)
	week := models.Read(
		&problems,
		"work_week",
		cmp.Or(filters["work_week"], string(models.WorkWeeks[0])),
		models.OneOf(models.WorkWeeks),
	)
	person := models.Read(&problems, "actor", filters["actor"], models.Optional(models.ParseName))
	role := models.Read(
		&problems,
		"role",
		filters["role"],
		models.Optional(models.OneOf(append(slices.Clone(models.StaffRoles), models.PartnerUser))),
	)
	period := models.ReadPeriod(&problems, filters)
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
		filters["page"],
		outside,
		store.If("e.actor_name ilike ?", store.Containing(person)),
		store.If("e.actor_role = ?", role),
		store.During("e.at", period),
	)
}
