package views

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
)

var levelInks = map[models.EvidenceLevel]ink{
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
	title := t(ctx, "title.evidence_report") + ": " + provider
	intro := t(ctx, "intro.evidence_report", "Time", locale.Time(ctx, evidence.At))
	pdf := newReport(ctx, title, intro+"\n"+t(ctx, "text.drawn_up_for", "Name", reader))

	total := locale.Number(ctx, len(evidence.Obligations))
	for _, level := range models.EvidenceLevels {
		pdf.verdict(verdictRow{
			title:  locale.Term(ctx, level),
			detail: t(ctx, "standing."+string(level)),
			word:   locale.Number(ctx, len(evidence.Having(level))) + " / " + total,
			colour: levelInks[level],
		})
	}
	for _, chapter := range chaptersOf(evidence.Obligations) {
		pdf.heading(t(ctx, chapter.title))
		for _, o := range chapter.obligations {
			pdf.verdict(verdictRow{
				reference: "§" + o.Clause,
				title:     t(ctx, o.Key),
				detail:    findingText(ctx, o.Finding),
				word:      locale.Term(ctx, o.Level),
				colour:    levelInks[o.Level],
			})
		}
	}
	printRegister(ctx, pdf, evidence.Provider)
	for _, register := range evidence.Partners {
		printRegister(ctx, pdf, register)
	}
	return pdf.bytes()
}

func printRegister(ctx context.Context, pdf report, register models.Register) {
	pdf.heading(t(ctx, "title.policy_register") + ": " + ownerName(ctx, register.Owner.Name))
	for _, entry := range register.Lines() {
		if entry.Status != models.EntryMissing {
			printRegisterEntry(ctx, pdf, entry)
		}
	}
	missing := register.Having(models.EntryMissing, models.Topics...)
	if len(missing) > 0 {
		pdf.verdict(verdictRow{
			title:  t(ctx, "text.not_on_file"),
			detail: topicNames(ctx, missing),
			word:   locale.Term(ctx, models.EntryMissing),
			colour: redInk,
		})
	}
}

func printRegisterEntry(ctx context.Context, pdf report, entry models.RegisterEntry) {
	colour := blueInk
	if entry.Status == models.EntryOverdue {
		colour = redInk
	}
	review := ui.Label(ctx, "review_by") + " " + locale.Day(ctx, entry.ReviewBy)
	upload := entry.UploadedBy + ", " + locale.Date(ctx, entry.CreatedAt)
	digest := "SHA-256 " + entry.Digest[:32] + "…"
	pdf.verdict(verdictRow{
		reference: "§" + entry.Topic.Clause(),
		title:     t(ctx, entry.Topic.Key()),
		detail:    entry.Title + "\n" + review + " · " + upload + "\n" + digest,
		word:      locale.Term(ctx, entry.Status),
		colour:    colour,
	})
}
