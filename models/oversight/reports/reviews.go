package reports

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/serviceaccounts"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var reviewTable = store.Seal[models.AccessReview]()

// Grants returns who has which access now: staff, each partner's people, and service accounts.
func (r *Reports) Grants(ctx context.Context, actor models.Actor) (models.Grants, error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return nil, err
	}
	return inSnapshot(ctx, r.db, readGrants)
}

// verifyPeople checks the seals of users, of their seats, and of the partners at
// which those are. The ids are a slice or a query.
func verifyPeople(tx *store.Tx, ids any) error {
	if err := tx.VerifySeals("users", "id in (?)", ids); err != nil {
		return err
	}
	if err := tx.VerifySeals("seats", "user_id in (?)", ids); err != nil {
		return err
	}
	const ofSeats = "id in (select partner_id from seats where user_id in (?))"
	return tx.VerifySeals("partners", ofSeats, ids)
}

const grantColumns = `u.id as user_id, u.name, u.email, u.role, u.status,
	to_char(u.access_ends at time zone 'UTC', 'YYYY-MM-DD') as last_day,
	p.id as partner_id, p.name as partner_name,
	json_agg(s.role) filter (where s.role is not null) as pic_roles`

func readGrants(tx *store.Tx) (models.Grants, error) {
	// Everyone is verified, since an edit can also hide someone.
	if err := verifyPeople(tx, tx.Table("users").Select("id")); err != nil {
		return nil, err
	}
	query := tx.Table("users u").
		Select(grantColumns).
		Joins("left join seats s on s.user_id = u.id left join partners p on p.id = s.partner_id").
		Where("u.status <> ?", models.UserDeactivated).
		Where("coalesce(u.access_ends > ?, true)", tx.NowFunc()).
		Group("u.id, p.id").
		Order("u.role = 'partner', p.name, p.id, u.name, u.id")
	all, err := store.All[models.Grant](query)
	if err != nil {
		return nil, fmt.Errorf("listing grants: %w", err)
	}
	for _, grant := range all {
		slices.SortFunc(grant.PICRoles, func(a, b models.PICRole) int {
			return slices.Index(models.PICRoles, a) - slices.Index(models.PICRoles, b)
		})
	}
	accounts, err := readServiceAccountGrants(tx)
	if err != nil {
		return nil, err
	}
	return append(all, accounts...), nil
}

func readServiceAccountGrants(tx *store.Tx) (models.Grants, error) {
	if err := tx.VerifySeals("service_accounts", "id > ?", 0); err != nil {
		return nil, err
	}
	accounts, err := serviceaccounts.InForce(tx.DB, tx.Now)
	if err != nil {
		return nil, err
	}
	var grants models.Grants
	for _, account := range accounts {
		grants = append(grants, account.Grant())
	}
	return grants, nil
}

// ReviewInput names a list of grants by its digest, with an optional note.
type ReviewInput struct {
	Note   string
	Digest string
}

// SignReview signs a list of grants, unless access has changed since it was shown.
func (r *Reports) SignReview(
	ctx context.Context,
	actor models.Actor,
	input ReviewInput,
) (int64, error) {
	if err := actor.Require(models.SignAccessReview); err != nil {
		return 0, err
	}
	note, err := models.ReadOne("note", input.Note, models.Optional(models.ParseReason))
	if err != nil {
		return 0, err
	}
	review := models.AccessReview{
		SignedBy:   actor.ID,
		SignerName: actor.Name,
		Digest:     input.Digest,
		Note:       note,
	}
	err = r.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		grants, err := readGrants(tx)
		if err != nil {
			return err
		}
		if grants.Digest() != review.Digest {
			return models.Refuse(models.Conflict, "error.access_changed")
		}
		review.Grants = grants
		review.SignedAt = tx.Now
		review.NextDueOn = models.Day(tx.Now.AddDate(0, 0, models.AccessReviewDays))
		if err := reviewTable.Insert(tx, &review); err != nil {
			return fmt.Errorf("storing the review: %w", err)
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
	if err != nil {
		return 0, err
	}
	return review.ID, nil
}

var newestReviews = store.Order[models.AccessReview]{
	ID:  "id",
	Key: func(r models.AccessReview) (time.Time, int64) { return r.SignedAt, r.ID },
}

// Reviews returns the signed reviews, without their lists.
func (r *Reports) Reviews(
	ctx context.Context,
	actor models.Actor,
	cursor string,
) (models.Page[models.AccessReview], error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return models.Page[models.AccessReview]{}, err
	}
	return inSnapshot(ctx, r.db, func(tx *store.Tx) (models.Page[models.AccessReview], error) {
		page, err := newestReviews.Page(tx.Omit("grants"), cursor)
		if err != nil {
			return models.Page[models.AccessReview]{}, err
		}
		return page, tx.VerifySeals("access_reviews", "id in ?", idsOf(page.Items, newestReviews))
	})
}

// Review returns one review, with the list that was signed.
func (r *Reports) Review(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.AccessReview, error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return models.AccessReview{}, err
	}
	return reviewTable.One(r.db.Session(ctx).Where("id = ?", id))
}

// LastReview returns the latest, or the zero value if there has been none. A
// forged one counts as none, so a review is due.
func (r *Reports) LastReview(ctx context.Context, actor models.Actor) (models.AccessReview, error) {
	if err := actor.Require(models.ViewReports); err != nil {
		return models.AccessReview{}, err
	}
	latest, err := reviewTable.All(r.db.Session(ctx).Order("id desc").Limit(1))
	if err != nil || len(latest) == 0 {
		return models.AccessReview{}, err
	}
	return latest[0], nil
}
