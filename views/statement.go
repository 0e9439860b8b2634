package views

import (
	"context"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
)

func movement(ctx context.Context, e models.Entry) string { return t(ctx, "movement."+e.Movement()) }

func periodOf(ctx context.Context, first, last string) string {
	if first == last {
		return locale.Day(ctx, first)
	}
	return locale.Day(ctx, first) + " – " + locale.Day(ctx, last)
}

func finality(ctx context.Context, s models.Statement) string {
	switch {
	case s.Client.Mode == models.Sandbox:
		return t(ctx, "text.sandbox")
	case s.Final:
		return t(ctx, "text.final")
	}
	return t(ctx, "text.provisional")
}

// StatementTable is a statement's entries, and then its figures. Those stand in the last column, so that the amounts' own sum is the balance's change.
func StatementTable(ctx context.Context, partner models.Partner, s models.Statement) Table[models.Entry] {
	table := EntriesTable
	table.Name = "statement-" + s.Client.PublicID + "-" + s.FirstDay + "-" + s.LastDay
	under := func(label string, figure models.Cell) {
		table.Footer = append(table.Footer, row{1: text(label), 7: figure})
	}
	under(partner.Name+", "+periodOf(ctx, s.FirstDay, s.LastDay)+". "+finality(ctx, s), models.Cell{})
	for _, line := range s.Lines() {
		under(ui.Label(ctx, line.Name), line.Amount.Cell())
	}
	return table
}

// StatementPDF is a statement's figures, in all and for each day.
func StatementPDF(ctx context.Context, provider string, partner models.Partner, s models.Statement, now time.Time) ([]byte, error) {
	amount := func(sum models.Money) string { return strings.Replace(locale.Amount(ctx, sum), "−", "-", 1) } // the PDF's fonts have no minus
	pdf := newReport(t(ctx, "title.statement")+": "+partner.Name, strings.Join([]string{
		provider + " · " + s.Client.PublicID, periodOf(ctx, s.FirstDay, s.LastDay) + " (WIB)", finality(ctx, s), t(ctx, "text.drawn_up", "Time", locale.Time(ctx, now)),
	}, "\n"))
	lines := s.Lines()
	for i, line := range lines {
		style := ""
		if i == 0 || i == len(lines)-1 {
			style = "B"
		}
		pdf.row(style, 10, 110, ui.Label(ctx, line.Name), "Rp "+amount(line.Amount))
	}
	pdf.heading(t(ctx, "title.by_day"))
	const dayWidth = 22
	headings := func() {
		var labels []string
		for _, field := range []string{"count", "funding", "other_movements", "topups", "fees", "refunds", "closing"} {
			labels = append(labels, ui.Label(ctx, field))
		}
		pdf.row("B", 6.5, dayWidth, ui.Label(ctx, "day"), labels...)
	}
	headings()
	for _, day := range s.Days {
		if pdf.turnIfPast(265) {
			headings()
		}
		pdf.row("", 6.5, dayWidth, locale.Day(ctx, day.Day), locale.Number(ctx, day.Topups), amount(day.Funding), amount(day.Corrections-day.Withdrawals),
			amount(-day.Net), amount(-day.Fees), amount(day.Refunds), amount(day.Closing()))
	}
	pdf.write("Helvetica", "", 8, "\n"+t(ctx, "text.which_day"))
	return pdf.bytes()
}
