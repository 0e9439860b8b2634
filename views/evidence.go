package views

import (
	"bytes"
	"context"
	"time"

	"codeberg.org/go-pdf/fpdf"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
)

// Evidence is a go-live checklist as a PDF, with the requests and answers that ticked each line.
func Evidence(ctx context.Context, provider string, partner models.Partner, checklist models.Checklist, now time.Time) ([]byte, error) {
	pdf := fpdf.New("P", "mm", "A4", "")
	latin := pdf.UnicodeTranslatorFromDescriptor("") // the built-in fonts have only Windows-1252
	write := func(font, style string, size float64, text string) {
		pdf.SetFont(font, style, size)
		pdf.MultiCell(0, size/2, latin(text), "", "L", false)
		pdf.Ln(2)
	}
	pdf.SetMargins(18, 18, 18)
	pdf.AddPage()
	write("Helvetica", "B", 16, t(ctx, "title.checklist", "Passed", locale.Number(ctx, checklist.Passed()), "All", locale.Number(ctx, len(checklist))))
	write("Helvetica", "", 10, partner.Name+"\n"+provider+"\n"+locale.Time(ctx, now)+"\n\n"+t(ctx, "text.not_aspi"))
	for _, trial := range checklist {
		status := "passed"
		if len(trial.Evidence) == 0 {
			status = "not_yet"
		}
		pdf.Ln(4)
		write("Helvetica", "B", 12, t(ctx, "trial."+trial.Name)+": "+locale.Term(ctx, status))
		for _, r := range trial.Evidence {
			write("Helvetica", "", 9, locale.Time(ctx, r.At)+" · "+r.RequestID+" · "+r.Address)
			write("Courier", "", 8, r.Method+" "+r.Target+"\n"+r.Headers+"\n\n"+r.Body+"\n\n"+r.Answer)
		}
	}
	var file bytes.Buffer
	err := pdf.Output(&file)
	return file.Bytes(), err
}
