package reports

import (
	"cmp"
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var latestDecisions = store.Order[models.Change]{
	Time: "decided_at", ID: "id",
	Key: func(c models.Change) (time.Time, int64) { return c.DecidedAt, c.ID },
}

// Decisions returns the changes that a second person has decided, by the filters actor (either person), kind, status, partner, from and to.
func (o *Reports) Decisions(
	ctx context.Context,
	actor models.Actor,
	filters models.Form,
) (models.Page[models.Change], error) {
	return inSnapshot(
		store.MayLag(ctx),
		o.db,
		func(tx *store.Tx) (page models.Page[models.Change], err error) {
			query, err := decided(tx.DB, actor, filters)
			if err != nil {
				return page, err
			}
			page, err = latestDecisions.Page(query.Omit("before", "after"), filters["page"])
			return page, cmp.Or(
				err,
				tx.VerifySeals("changes", "id in ?", idsOf(page.Items, latestDecisions)),
			)
		},
	)
}

// Deciders sums up Decisions by who made them, the busiest first.
func (o *Reports) Deciders(
	ctx context.Context,
	actor models.Actor,
	filters models.Form,
) ([]models.Decider, error) {
	return inSnapshot(store.MayLag(ctx), o.db, func(tx *store.Tx) ([]models.Decider, error) {
		query, err := decided(tx.DB, actor, filters)
		if err != nil {
			return nil, err
		}
		query = query.Session(&gorm.Session{})
		if err := tx.VerifySealedColumns(
			"changes",
			decisionColumns,
			"id in (?)",
			query.Select("id"),
		); err != nil {
			return nil, err
		}
		const approved = "status in ('approved', 'scheduled')"
		return store.All[models.Decider](query.
			Select(
				"decided_by as id, max(decider_name) as name, count(*) filter (where " + approved + ") as approved, count(*) filter (where not " + approved + ") as refused",
			).
			Group("decided_by").Order("count(*) desc, decided_by").Limit(store.PageSize))
	})
}

// decisionColumns are all that decided filters by, and that Deciders adds up.
const decisionColumns = "id, kind, status, partner_id, proposer_name, decided_by, decider_name, decided_at"

func decided(db *gorm.DB, actor models.Actor, filters models.Form) (*gorm.DB, error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return nil, err
	}
	var problems models.Problems
	person := models.Read(&problems, "actor", filters["actor"], models.Optional(models.ParseName))
	query := db.Table("changes").
		Where("status in ? and decided_by is not null", models.Decisions).
		Scopes(
			store.If("decider_name ilike ? or proposer_name ilike ?", store.Containing(person)),
			store.If("kind = ?", models.Read(&problems, "kind", filters["kind"], models.Optional(models.OneOf(models.ChangeKinds)))),
			store.If("status = ?", models.Read(&problems, "status", filters["status"], models.Optional(models.OneOf(models.Decisions)))),
			store.If("partner_id = ?", models.Read(&problems, "partner", filters["partner"], models.Optional(models.ParseID))),
			store.During("decided_at", models.ReadPeriod(&problems, filters)),
		)
	return query, problems.Err()
}
