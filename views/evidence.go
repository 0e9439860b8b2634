package views

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// printChecklist prints Gerbang's own checks, with the requests and answers that ticked
// each line.
func printChecklist(ctx context.Context, pdf report, checklist models.Checklist) {
	pdf.heading(t(ctx, "title.checklist",
		"Passed", locale.Number(ctx, checklist.Passed()),
		"All", locale.Number(ctx, len(checklist)),
	))
	for _, trial := range checklist {
		status := "passed"
		if len(trial.Evidence) == 0 {
			status = "not_yet"
		}
		pdf.row("", 10, 130, trialName(ctx, trial), locale.Term(ctx, status))
	}
	for _, trial := range checklist {
		if len(trial.Evidence) > 0 {
			pdf.heading(trialName(ctx, trial))
		}
		for _, request := range trial.Evidence {
			printExchange(ctx, pdf, request)
		}
	}
}

func printExchange(ctx context.Context, pdf report, r models.APIRequest) {
	label := t(ctx, "field.request") + " · " + locale.Time(ctx, r.At) + " · " + r.RequestID
	sent := r.Method + " " + r.Target + "\n" + r.Headers + "\n\n" + indented(r.Body)
	pdf.write("Helvetica", "B", 9, label)
	pdf.write("Courier", "", 7.5, sent)
	pdf.write("Helvetica", "B", 9, t(ctx, "title.answer")+" · HTTP "+r.Code[:3])
	pdf.write("Courier", "", 7.5, indented(r.Answer))
}

func trialName(ctx context.Context, trial models.Trial) string {
	if trial.Group != "" {
		return t(ctx, "text.group_trial", "Group", locale.ServiceGroup(ctx, trial.Group))
	}
	return t(ctx, "trial."+trial.Name)
}
