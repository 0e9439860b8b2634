package views

import (
	"context"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// DueReviewsTable is when each partner is next reviewed.
var DueReviewsTable = Table[models.ReviewStatus]{
	Title:  "title.next_reviews",
	Fields: "partner status review_due risk_tier last_review confirmed_on confirmed_by",
	Row: func(ctx context.Context, s models.ReviewStatus) row {
		return row{
			text(s.PartnerName),
			term(ctx, s.Stage),
			text(models.Day(s.DueAt)),
			term(ctx, s.Tier),
			text(models.DayOrBlank(s.ReviewedAt)),
			text(models.DayOrBlank(s.ConfirmedAt)),
			text(s.ConfirmedBy),
		}
	},
}

// SignedReviewsTable is for the provider's report to Bank Indonesia.
var SignedReviewsTable = Table[models.Change]{
	Title: "title.signed_reviews",
	Fields: "partner npwp services review_from review_to review_outcome risk_tier reason " +
		"review_count review_failed review_volume cases_open cases_confirmed cases_cleared " +
		"changed_fields new_clients changed_clients " +
		"review_gaps oldest_key unused_entries idle_pics confirmed_by confirmed_on " +
		"proposed_by review_signer time_wib change_number",
	Row: func(ctx context.Context, c models.Change) row {
		fact := func(name string) models.Cell { return text(c.After[name]) }
		number := func(name string) models.Cell {
			n, _ := strconv.ParseInt(c.After[name], 10, 64) // as the review wrote it
			return count(n)
		}
		fields := func(name string) models.Cell {
			if c.After[name] == "" {
				return models.Cell{}
			}
			return text(locale.Fields(ctx, c.After[name]))
		}
		volume, _ := models.ParseDecimal(c.After["review_volume"])
		return row{
			text(c.Subject.Name),
			fact("npwp"),
			text(locale.ServicesByGroup(ctx, models.ServicesIn(c.After["services"]))),
			fact("review_from"),
			fact("review_to"),
			term(ctx, c.After["review_outcome"]),
			term(ctx, c.After["risk_tier"]),
			text(c.Reason),
			number("review_count"),
			number("review_failed"),
			volume.Cell(),
			number("cases_open"),
			number("cases_confirmed"),
			number("cases_cleared"),
			fields("changed_fields"),
			fact("new_clients"),
			fact("changed_clients"),
			fields("review_gaps"),
			fact("oldest_key"),
			fact("unused_entries"),
			fact("idle_pics"),
			fact("confirmed_by"),
			fact("confirmed_on"),
			text(c.ProposerName),
			text(c.DeciderName),
			moment(c.DecidedAt),
			count(c.ID),
		}
	},
}
