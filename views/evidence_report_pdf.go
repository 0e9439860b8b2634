package views

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
)

var standingInks = map[models.EvidenceLevel]ink{
	models.Enforced:    greenInk,
	models.Evidenced:   blueInk,
	models.NotMet:      redInk,
	models.BeyondReach: greyInk,
}

// EvidenceReportPDF is the whole report, and then every register.
func EvidenceReportPDF(
	ctx context.Context,
	provider, reader string,
	evidence models.EvidenceReport,
) ([]byte, error) {
	pdf := newReport(
		t(ctx, "title.evidence_report")+": "+provider,
		t(
			ctx,
			"intro.evidence_report",
			"Time",
			locale.Time(ctx, evidence.At),
		)+"\n"+t(
			ctx,
			"text.drawn_up_for",
			"Name",
			reader,
		),
	)
	for _, standing := range models.EvidenceLevels {
		share := locale.Number(
			ctx,
			len(evidence.Having(standing)),
		) + " / " + locale.Number(
			ctx,
			len(evidence.Obligations),
		)
		pdf.verdict(
			"",
			locale.Term(ctx, standing),
			t(ctx, "standing."+string(standing)),
			share,
			standingInks[standing],
		)
	}
	for _, chapter := range chaptersOf(evidence.Obligations) {
		pdf.heading(t(ctx, chapter.title))
		for _, o := range chapter.obligations {
			pdf.verdict(
				"§"+o.Clause,
				t(ctx, o.Key),
				grounds(ctx, o.Finding),
				locale.Term(ctx, o.Level),
				standingInks[o.Level],
			)
		}
	}
	for _, register := range append([]models.Register{evidence.Provider}, evidence.Partners...) {
		pdf.heading(t(ctx, "title.policy_register") + ": " + ownerName(ctx, register.Owner.Name))
		printRegister(ctx, pdf, register)
	}
	return pdf.bytes()
}

func printRegister(ctx context.Context, pdf report, register models.Register) {
	for _, entry := range register.Lines() {
		if entry.Status == models.EntryMissing {
			continue
		}
		colour := blueInk
		if entry.Status == models.EntryOverdue {
			colour = redInk
		}
		detail := entry.Title + "\n" + ui.Label(
			ctx,
			"review_by",
		) + " " + locale.Day(
			ctx,
			entry.ReviewBy,
		) +
			" · " + entry.UploadedBy + ", " + locale.Date(
			ctx,
			entry.CreatedAt,
		) + "\nSHA-256 " + entry.Digest[:32] + "…"
		pdf.verdict(
			"§"+entry.Topic.Clause(),
			t(ctx, entry.Topic.Key()),
			detail,
			locale.Term(ctx, entry.Status),
			colour,
		)
	}
	if missing := register.Having(models.EntryMissing, models.Topics...); len(missing) > 0 {
		pdf.verdict(
			"",
			t(ctx, "text.not_on_file"),
			topicNames(ctx, missing),
			locale.Term(ctx, models.EntryMissing),
			redInk,
		)
	}
}
