package providertest

import (
	"maps"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
)

// TryRule tries some edits of the rule of that kind that Gerbang comes with. It returns the rule, the trial, and the form that would save it.
func (w *World) TryRule(
	kind models.RuleKind,
	edits models.Form,
) (models.Rule, models.RuleTrial, models.Form) {
	w.t.Helper()
	base, err := w.Fraud.Base(
		w.t.Context(),
		w.As(models.Risk),
		int64(slices.Index(models.RuleKinds, kind)+1),
		"",
	)
	Must(w.t, err)
	form := base.Form()
	maps.Copy(form, edits)
	trial, err := w.Fraud.Try(w.t.Context(), w.As(models.Risk), base, form)
	Must(w.t, err)
	form["tried"], form["reason"] = trial.Rule.Digest(), "For a test."
	return base, trial, form
}

// SetRule puts those edits in force, with a second person if they take one.
func (w *World) SetRule(kind models.RuleKind, edits models.Form) {
	w.t.Helper()
	base, _, form := w.TryRule(kind, edits)
	_, change, err := w.Fraud.SaveRule(w.t.Context(), w.As(models.Risk), base, form)
	if Must(w.t, err); change != 0 {
		Must(w.t, w.Approve(w.t.Context(), change, nil))
	}
}

// List puts a value on the watch list, and returns its entry.
func (w *World) List(kind models.ListingKind, value string) models.Listing {
	w.t.Helper()
	ctx, risk := w.t.Context(), w.As(models.Risk)
	Must(
		w.t,
		w.Watchlist.Add(
			ctx,
			risk,
			models.Form{
				"listing_kind":   string(kind),
				"listed_value":   value,
				"listing_source": "Daftar Contoh",
			},
		),
	)
	page, err := w.Watchlist.List(ctx, risk, models.Form{"search": value})
	Must(w.t, err)
	return page.Items[0]
}
