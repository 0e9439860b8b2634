package views

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

func retitled[T any](table Table[T], title string) Table[T] {
	table.Title = title
	return table
}

// The tables of the ready reports and of the evidence report.
var (
	DecisionsTable  = retitled(ChangesTable, "title.decisions")
	AfterHoursTable = retitled(EventsTable, "title.after_hours")

	GrantsTable = Table[models.Grant]{
		Title:  "title.who_has_access",
		Fields: "name email role partner pic_roles status access_ends account_scopes",
		Row: func(ctx context.Context, g models.Grant) row {
			return row{
				text(g.Name),
				text(g.Email),
				term(ctx, g.Role),
				text(g.PartnerName),
				text(locale.Terms(ctx, g.PICRoles)),
				term(ctx, g.Status),
				text(g.LastDay),
				text(scopesOf(ctx, g.Scopes)),
			}
		},
	}

	ReviewsTable = Table[models.AccessReview]{
		Title:  "title.access_reviews",
		Fields: "time_wib reviewer note fingerprint next_due_on",
		Row: func(_ context.Context, r models.AccessReview) row {
			return row{
				moment(r.SignedAt),
				text(r.SignerName),
				text(r.Note),
				text(r.Digest),
				text(r.NextDueOn),
			}
		},
	}

	IdleAccountsTable = Table[models.IdleAccount]{
		Title:  "title.idle_accounts",
		Fields: "name email role partner status created last_sign_in",
		Row: func(ctx context.Context, a models.IdleAccount) row {
			return row{
				text(a.Name),
				text(a.Email),
				term(ctx, a.Role),
				text(a.Partners),
				term(ctx, a.Status),
				moment(a.CreatedAt),
				moment(a.LastSignInAt),
			}
		},
	}

	ObligationsTable = Table[models.Obligation]{
		Title:  "title.evidence_report",
		Fields: "clause obligation status evidence",
		Row: func(ctx context.Context, o models.Obligation) row {
			return row{
				text("§" + o.Clause),
				text(t(ctx, o.Key)),
				term(ctx, o.Level),
				text(findingText(ctx, o.Finding)),
			}
		},
	}

	RegisterTable = Table[models.RegisterEntry]{
		Title: "title.policy_register",
		Fields: "owner clause topic status document_title review_by actor " +
			"uploaded fingerprint reason",
		Row: func(ctx context.Context, e models.RegisterEntry) row {
			return row{
				text(
					ownerName(ctx, e.PartnerName),
				),
				text("§" + e.Topic.Clause()),
				text(t(ctx, e.Topic.Key())),
				term(ctx, e.Status),
				text(e.Title),
				text(e.ReviewBy),
				text(e.UploadedBy),
				moment(e.CreatedAt),
				text(e.Digest),
				text(e.Withdrawal),
			}
		},
	}
)

// ReviewTable is the list that was signed, and under it who signed it and when.
func ReviewTable(ctx context.Context, review models.AccessReview) Table[models.Grant] {
	table := retitled(GrantsTable, "title.access_reviews")
	table.Name = "access-review-" + review.Object().ID + "-" + models.Day(review.SignedAt)
	headings := ReviewsTable.Headings(ctx)
	for i, cell := range ReviewsTable.Row(ctx, review) {
		table.Footer = append(table.Footer, row{text(headings[i]), cell})
	}
	return table
}

// CustodyTable gives each key the age that it has at that time.
func CustodyTable(now time.Time) Table[models.Custody] {
	return Table[models.Custody]{
		Title: "title.key_custody",
		Fields: "owner mode credential fingerprint custodians collected_by " +
			"created age_in_days last_used ends",
		Row: func(ctx context.Context, k models.Custody) row {
			return row{
				text(
					ownerName(ctx, k.PartnerName),
				),
				term(ctx, k.Mode),
				term(ctx, k.Kind),
				text(k.Fingerprint),
				text(custodiansOf(ctx, k)),
				text(k.CollectedBy),
				moment(k.CreatedAt),
				count(int64(now.Sub(k.CreatedAt) / (24 * time.Hour))),
				moment(k.LastUsedAt),
				moment(k.EndsAt),
			}
		},
	}
}
