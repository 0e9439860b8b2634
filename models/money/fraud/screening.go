package fraud

import (
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Screening returns the alerts that name a top-up, and the rules in force that have
// nothing to judge it by. It is empty for anyone who may not see those.
func (f *Fraud) Screening(
	ctx context.Context,
	actor models.Actor,
	topup models.Topup,
) (models.Screening, error) {
	if !actor.Can(models.ViewFraud) || topup.Mode != models.Live {
		return models.Screening{}, nil
	}
	attempt := topup.Attempt()
	if !topup.AtUpstream() {
		attempt.LastActive = models.Day(topup.CreatedAt) // only that there is one matters here
	}
	return f.screeningOf(ctx, attempt)
}

// ForwardedScreening is Screening for a forwarded transaction.
func (f *Fraud) ForwardedScreening(
	ctx context.Context,
	actor models.Actor,
	transaction models.ForwardedTransaction,
) (models.Screening, error) {
	if !actor.Can(models.ViewFraud) || transaction.Mode != models.Live {
		return models.Screening{}, nil
	}
	return f.screeningOf(ctx, transaction.Attempt())
}

func (f *Fraud) screeningOf(ctx context.Context, a models.Attempt) (models.Screening, error) {
	var s models.Screening
	err := f.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		s.Unjudged, err = f.unjudged(tx, a)
		if err != nil {
			return err
		}
		s.Alerts, err = alertsOn(tx.DB, a)
		if err != nil {
			return err
		}
		s.Verdicts, err = verdictsOn(tx.DB, a.Reference)
		return err
	})
	return s, err
}

// unjudged returns the rules in force that cover an attempt and lack their data.
func (f *Fraud) unjudged(tx *store.Tx, a models.Attempt) ([]models.Unjudged, error) {
	rules, err := f.InForce(tx.DB)
	if err != nil {
		return nil, err
	}
	rules = slices.DeleteFunc(slices.Clone(rules), func(rule models.Rule) bool {
		return !rule.Judges(&a)
	})
	known, err := f.gather(tx, rules, []models.Attempt{a})
	if err != nil {
		return nil, err
	}
	f.complete(&a, known)
	var unjudged []models.Unjudged
	for _, rule := range rules {
		a.Usual = known.usual[volumeOf(rule, a)]
		if missing := missingData(rule, a); missing != nil {
			unjudged = append(unjudged, models.Unjudged{Rule: rule, Lacks: missing})
		}
	}
	return unjudged, nil
}
