package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
)

// evidenceReport returns the report, and the evidence level that the reader has
// narrowed it to.
func (c *Console) evidenceReport(r *request) (models.EvidenceReport, models.EvidenceLevel, error) {
	only, _ := models.OneOf(models.EvidenceLevels)(r.typed["standing"]) // any other is all of them
	report, err := c.Reports.Evidence(r.ctx, r.Actor)
	if err != nil {
		return models.EvidenceReport{}, "", err
	}
	return report, only, nil
}

func (c *Console) showEvidenceReport(r *request) error {
	report, only, err := c.evidenceReport(r)
	if err != nil {
		return err
	}
	return r.Render(views.EvidenceReport(report, only))
}

// exportEvidenceReport never narrows the PDF: with its failings left out, it
// would mislead whoever it is handed to.
func (c *Console) exportEvidenceReport(r *request) error {
	report, only, err := c.evidenceReport(r)
	if err != nil {
		return err
	}
	table := views.ObligationsTable
	if r.typed["format"] != "pdf" {
		return sendRows(r, table, report.Having(only))
	}
	file, err := views.EvidenceReportPDF(r.ctx, c.Config.Name, r.Actor.Name, report)
	if err != nil {
		return err
	}
	if err := r.recordExport(table.Title, len(report.Obligations)); err != nil {
		return err
	}
	return r.Download(table.FileName(report.At)+".pdf", file)
}
