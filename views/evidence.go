package views

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// Evidence is a go-live checklist as a PDF, with the requests and answers that ticked each line.
func Evidence(
	ctx context.Context,
	provider string,
	partner models.Partner,
	checklist models.Checklist,
	now time.Time,
) ([]byte, error) {
	pdf := newReport(
		t(
			ctx,
			"title.checklist",
			"Passed",
			locale.Number(ctx, checklist.Passed()),
			"All",
			locale.Number(ctx, len(checklist)),
		),
		partner.Name+"\n"+provider+"\n"+locale.Time(ctx, now)+"\n\n"+t(ctx, "text.not_aspi"),
	)
	for _, trial := range checklist {
		status := "passed"
		if len(trial.Evidence) == 0 {
			status = "not_yet"
		}
		pdf.row("", 10, 130, t(ctx, "trial."+trial.Name), locale.Term(ctx, status))
	}
	for _, trial := range checklist {
		for i, r := range trial.Evidence {
			if i == 0 {
				pdf.heading(t(ctx, "trial."+trial.Name))
			}
			pdf.write(
				"Helvetica",
				"B",
				9,
				t(ctx, "field.request")+" · "+locale.Time(ctx, r.At)+" · "+r.RequestID,
			)
			pdf.write(
				"Courier",
				"",
				7.5,
				r.Method+" "+r.Target+"\n"+r.Headers+"\n\n"+indented(r.Body),
			)
			pdf.write("Helvetica", "B", 9, t(ctx, "title.answer")+" · HTTP "+r.Code[:3])
			pdf.write("Courier", "", 7.5, indented(r.Answer))
		}
	}
	return pdf.bytes()
}
