package providertest

import (
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/fraud"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
)

// TryRule tries an edit of the rule of that kind that Gerbang comes with. It
// returns the rule, the trial, and the input that would save it.
func (w *World) TryRule(
	kind models.RuleKind,
	edit func(*fraud.RuleInput),
) (models.Rule, models.RuleTrial, fraud.RuleInput) {
	w.t.Helper()
	id := int64(slices.Index(models.RuleKinds, kind) + 1)
	base, err := w.Fraud.Base(w.t.Context(), w.As(models.Risk), id, "")
	Must(w.t, err)
	input := fraud.RuleInput{Rule: base, Reason: "For a test."}
	if edit != nil {
		edit(&input)
	}
	trial, err := w.Fraud.Try(w.t.Context(), w.As(models.Risk), base, input)
	Must(w.t, err)
	input.Tried = trial.Rule.Digest()
	return base, trial, input
}

// SetRule puts those edits in force, with a second person if they take one.
func (w *World) SetRule(kind models.RuleKind, edit func(*fraud.RuleInput)) {
	w.t.Helper()
	base, _, input := w.TryRule(kind, edit)
	_, change, err := w.Fraud.SaveRule(w.t.Context(), w.As(models.Risk), base, input)
	Must(w.t, err)
	if change != 0 {
		Must(w.t, w.Approve(w.t.Context(), change, nil))
	}
}

// List puts a value on the watch list, and returns its entry.
func (w *World) List(kind models.ListingKind, value string) models.Listing {
	w.t.Helper()
	ctx := w.t.Context()
	risk := w.As(models.Risk)
	input := watchlist.ListingInput{Kind: kind, Value: value, Source: "Daftar Contoh"}
	Must(w.t, w.Watchlist.Add(ctx, risk, input))
	page, err := w.Watchlist.List(ctx, risk, watchlist.Filter{Search: value})
	Must(w.t, err)
	return page.Items[0]
}
