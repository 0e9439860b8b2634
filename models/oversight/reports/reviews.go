package reports

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var reviewTable = store.Seal[models.AccessReview]()

// Grants returns who has which access now: staff first, and then each partner's people.
func (o *Reports) Grants(ctx context.Context, actor models.Actor) (models.Grants, error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return nil, err
	}
	return inSnapshot(ctx, o.db, grants)
}

// vouchForPeople checks their rows, their seats, and the partners at which those are. The ids are a slice or a query.
func vouchForPeople(tx *store.Tx, ids any) error {
	return cmp.Or(
		tx.VerifySeals("users", "id in (?)", ids),
		tx.VerifySeals("seats", "user_id in (?)", ids),
		tx.VerifySeals(
			"partners",
			"id in (select partner_id from seats where user_id in (?))",
			ids,
		),
	)
}

func grants(tx *store.Tx) (models.Grants, error) {
	if err := vouchForPeople(
		tx,
		tx.Table("users").Select("id"),
	); err != nil { // all, since an edit can also hide someone
		return nil, err
	}
	all, err := store.All[models.Grant](tx.Table("users u").
		Select(`u.id as user_id, u.name, u.email, u.role, u.status, to_char(u.access_ends at time zone 'UTC', 'YYYY-MM-DD') as last_day,
			p.id as partner_id, p.name as partner_name, json_agg(s.role) filter (where s.role is not null) as pic_roles`).
		Joins("left join seats s on s.user_id = u.id left join partners p on p.id = s.partner_id").
		Where("u.status <> ? and coalesce(u.access_ends > ?, true)", models.UserDeactivated, tx.NowFunc()).
		Group("u.id, p.id").Order("u.role = 'partner', p.name, p.id, u.name, u.id"))
	for _, grant := range all {
		slices.SortFunc(grant.PICRoles, func(a, b models.PICRole) int {
			return slices.Index(models.PICRoles, a) - slices.Index(models.PICRoles, b)
		})
	}
	return all, err
}

// ReviewInput names a list of grants by its digest, with an optional note.
type ReviewInput struct {
	Note   string
	Digest string
}

// SignReview signs a list of grants, unless access has changed since it was shown.
func (o *Reports) SignReview(
	ctx context.Context,
	actor models.Actor,
	input ReviewInput,
) (int64, error) {
	if err := actor.Require(models.SignAccessReview); err != nil {
		return 0, err
	}
	var problems models.Problems
	review := models.AccessReview{
		SignedBy: actor.ID, SignerName: actor.Name, Digest: input.Digest,
		Note: models.Read(&problems, "note", input.Note, models.Optional(models.ParseReason)),
	}
	if err := problems.Err(); err != nil {
		return 0, err
	}
	err := o.db.WriteExclusive(ctx, actor, func(tx *store.Tx) (err error) {
		if review.Grants, err = grants(tx); err != nil {
			return err
		}
		if review.Grants.Digest() != review.Digest {
			return models.Refuse(models.Conflict, "error.access_changed")
		}
		review.SignedAt, review.NextDueOn = tx.Now, models.Day(
			tx.Now.AddDate(0, 0, models.AccessReviewDays),
		)
		if err := reviewTable.Insert(tx, &review); err != nil {
			return err
		}
		return audit.Record(tx, models.Event{
			Action: actionAccessReviewed,
			Actor:  actor.Agent(),
			Object: review.Object(),
			Reason: review.Note,
			After: models.Facts{
				"fingerprint": review.Digest,
				"rows":        strconv.Itoa(len(review.Grants)),
				"next_due_on": review.NextDueOn,
			},
		})
	})
	return review.ID, err
}

var newestReviews = store.Order[models.AccessReview]{
	ID:  "id",
	Key: func(r models.AccessReview) (time.Time, int64) { return r.SignedAt, r.ID },
}

// Reviews returns those that have been signed, without their lists.
func (o *Reports) Reviews(
	ctx context.Context,
	actor models.Actor,
	cursor string,
) (models.Page[models.AccessReview], error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return models.Page[models.AccessReview]{}, err
	}
	return inSnapshot(ctx, o.db, func(tx *store.Tx) (models.Page[models.AccessReview], error) {
		page, err := newestReviews.Page(tx.Omit("grants"), cursor)
		return page, cmp.Or(
			err,
			tx.VerifySeals("access_reviews", "id in ?", idsOf(page.Items, newestReviews)),
		)
	})
}

// Review returns one, with the list that was signed.
func (o *Reports) Review(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.AccessReview, error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return models.AccessReview{}, err
	}
	return reviewTable.One(o.db.Session(ctx).Where("id = ?", id))
}

// LastReview returns the latest, or the zero value if there has been none. A forged one counts as none, so a review is due.
func (o *Reports) LastReview(ctx context.Context, actor models.Actor) (models.AccessReview, error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return models.AccessReview{}, err
	}
	latest, err := reviewTable.All(o.db.Session(ctx).Order("id desc").Limit(1))
	if len(latest) == 0 {
		return models.AccessReview{}, err
	}
	return latest[0], err
}
