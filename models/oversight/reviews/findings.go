package reviews

import (
	"context"
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// Get returns what a review of a partner would look at now.
func (r *Reviews) Get(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
) (models.PartnerReview, error) {
	if err := actor.RequireFor(models.ViewReview, partnerID); err != nil {
		return models.PartnerReview{}, err
	}
	var review models.PartnerReview
	isStaff := actor.Can(models.ViewQueues)
	err := r.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		review, err = r.readDossier(tx, partnerID)
		if err != nil || !isStaff {
			return err
		}
		if actor.Can(models.ViewFindings) {
			if err := addCases(tx, &review); err != nil {
				return err
			}
		}
		return addPast(tx, &review)
	})
	if err != nil {
		return models.PartnerReview{}, err
	}
	if !isStaff {
		review.ReviewStatus = models.ShownTo(actor, review.ReviewStatus)
		review.Partner = models.ShownTo(actor, review.Partner)
		return review, nil
	}
	if err := r.addUse(ctx, actor, &review); err != nil {
		return models.PartnerReview{}, err
	}
	return review, nil
}

// readDossier returns the part of a review that the partner sees too.
func (r *Reviews) readDossier(tx *store.Tx, partnerID int64) (models.PartnerReview, error) {
	status, err := statusOf(tx, partnerID)
	if err != nil {
		return models.PartnerReview{}, err
	}
	partner, err := partners.Find(tx.DB, partnerID)
	if err != nil {
		return models.PartnerReview{}, err
	}
	documents, err := partners.Documents(tx.DB, partnerID, tx.Now)
	if err != nil {
		return models.PartnerReview{}, err
	}
	catalogue, err := r.approvals.Catalogue(tx.DB)
	if err != nil {
		return models.PartnerReview{}, err
	}

	form := partner.Dossier.Form()
	gaps := partner.Dossier.Gaps(catalogue)
	for _, name := range catalogue.Unanswered(form) {
		gaps = append(gaps, models.ErrRequired.At(name))
	}
	problems := documents.Problems(catalogue.DocumentItems(), form, partner.Channel)
	problems.Add("", partner.Dossier.CheckAgreement(tx.Now))
	gaps = append(gaps, models.Refusals(problems.Err())...)
	if expires := partner.Dossier.PGPKey.Expires; !expires.IsZero() && expires.Before(tx.Now) {
		gaps = append(gaps, models.Refuse(models.Invalid, "error.key_expired").At("pgp_key"))
	}
	return models.PartnerReview{ReviewStatus: status, Partner: partner, Gaps: gaps}, nil
}

const countCases = `
	select status, count(*) from cases
	where id in (
		select case_id from alerts where partner_id = $1
			and (last_at >= $2 or cases.status = 'open' or cases.closed_at >= $2))
	group by status`

// addPast adds what has happened since the last review.
func addPast(tx *store.Tx, review *models.PartnerReview) (err error) {
	review.Intervals, err = intervalsSetting.Get(tx.DB, models.DefaultReviewIntervals)
	if err != nil {
		return err
	}
	review.Then, err = partners.Version(tx.DB, review.PartnerID, max(review.ReviewedVersion, 1))
	if err != nil {
		return err
	}
	people, err := users.SeatedAt(tx.DB, review.PartnerID)
	if err != nil {
		return err
	}
	idleSince := tx.Now.AddDate(0, 0, -models.ReviewIdleDays)
	review.IdlePICs = slices.DeleteFunc(people, func(person models.User) bool {
		isNew := person.CreatedAt.After(idleSince)
		return isNew || person.LastSignInAt.After(idleSince) || person.Status == models.UserDeactivated
	})
	return nil
}

func addCases(tx *store.Tx, review *models.PartnerReview) error {
	review.Cases = map[models.CaseStatus]int64{}
	err := tx.Each(func(scan store.Scan) error {
		var status models.CaseStatus
		var count int64
		err := scan(&status, &count)
		review.Cases[status] = count
		return err
	}, countCases, review.PartnerID, review.Since)
	if err != nil {
		return fmt.Errorf("counting a partner's fraud cases: %w", err)
	}
	return nil
}

// addUse adds how the partner has used its live clients.
func (r *Reviews) addUse(
	ctx context.Context,
	actor models.Actor,
	review *models.PartnerReview,
) error {
	now := r.db.Now()
	credentials, err := r.access.Credentials(ctx, actor, review.PartnerID)
	if err != nil {
		return err
	}
	review.Keys = slices.DeleteFunc(credentials, func(c models.Credential) bool {
		return c.Mode != models.Live || !c.LiveAt(now)
	})
	slices.SortFunc(review.Keys, func(a, b models.Credential) int {
		return a.CreatedAt.Compare(b.CreatedAt)
	})

	review.Unused, err = r.unusedEntries(ctx, actor, review.Partner)
	if err != nil {
		return err
	}

	// Traffic is summed by the day, so a review leaves its own day to the next.
	period := models.Period{From: models.StartOfDay(review.Since), Until: models.StartOfDay(now)}
	if !period.From.Before(period.Until) {
		return nil
	}
	filter := traffic.Filter{PartnerID: review.PartnerID, Mode: models.Live, Period: period}
	_, review.Traffic, err = r.traffic.List(ctx, actor, filter)
	return err
}
