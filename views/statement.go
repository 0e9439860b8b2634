package views

import (
	"cmp"
	"context"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
)

func movement(ctx context.Context, e models.Entry) string {
	return t(ctx, "movement."+e.Movement())
}

func periodOf(ctx context.Context, first, last string) string {
	if first == last {
		return locale.Day(ctx, first)
	}
	return locale.Day(ctx, first) + " – " + locale.Day(ctx, last)
}

// usualPeriods leads to the statements that are asked for most.
func usualPeriods(ctx context.Context, client models.Client) []ui.Link {
	today := models.StartOfDay(now(ctx))
	yesterday := today.AddDate(0, 0, -1)
	first := today.AddDate(0, 0, 1-today.Day())
	between := func(label string, from, to time.Time) ui.Link {
		url := statementOf(client, "from", models.Day(from), "to", models.Day(to))
		return link(ctx, label, url)
	}
	return []ui.Link{
		between("text.yesterday", yesterday, yesterday),
		between("text.this_month", first, today),
		between("text.last_month", first.AddDate(0, -1, 0), first.AddDate(0, 0, -1)),
	}
}

// spenderTotals leads to the top-ups of the client that a statement is narrowed to.
func spenderTotals(ctx context.Context, s models.Statement) ui.Link {
	return link(ctx, "action.see_totals", paths.With(paths.Topups,
		"partner", strconv.FormatInt(s.Spender.PartnerID, 10),
		"client_id", s.Spender.PublicID,
		"from", s.FirstDay,
		"to", s.LastDay,
	))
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

var notInFileNames = regexp.MustCompile(`[^\w-]`)

// StatementTable is a statement's entries, and then its figures. Those stand in
// the balance's column, so that the amounts' own sum is the balance's change.
func StatementTable(
	ctx context.Context,
	partner models.Partner,
	s models.Statement,
) Table[models.Entry] {
	table := EntriesTable
	clientID := cmp.Or(s.Spender.PublicID, s.Client.PublicID)
	table.Name = "statement-" + notInFileNames.ReplaceAllString(clientID, "_") + "-" +
		s.FirstDay + "-" + s.LastDay
	if s.Spender.ID != 0 {
		return table // the figures are the whole balance's
	}
	addFooter := func(label string, figure models.Cell) {
		line := make(row, len(strings.Fields(table.Fields)))
		line[1] = text(label)
		line[7] = figure
		table.Footer = append(table.Footer, line)
	}
	period := periodOf(ctx, s.FirstDay, s.LastDay)
	addFooter(partner.Name+", "+period+". "+finality(ctx, s), models.Cell{})
	for _, line := range s.Lines() {
		addFooter(ui.Label(ctx, line.Name), line.Amount.Cell())
	}
	return table
}

// StatementPDF is a statement's figures, in all and for each day.
func StatementPDF(
	ctx context.Context,
	provider string,
	partner models.Partner,
	s models.Statement,
	now time.Time,
) ([]byte, error) {
	pdf := newReport(ctx, t(ctx, "title.statement")+": "+partner.Name, strings.Join([]string{
		provider + " · " + s.Client.PublicID,
		periodOf(ctx, s.FirstDay, s.LastDay) + " (WIB)",
		finality(ctx, s),
		t(ctx, "text.drawn_up", "Time", locale.Time(ctx, now)),
	}, "\n"))
	lines := s.Lines()
	for i, line := range lines {
		style := ""
		if i == 0 || i == len(lines)-1 {
			style = "B"
		}
		amount := withHyphen(locale.Money(ctx, line.Amount))
		pdf.row(style, 10, 110, ui.Label(ctx, line.Name), amount)
	}
	printDays(ctx, pdf, s)
	return pdf.bytes()
}

// withHyphen replaces the minus sign, which the PDF's fonts lack.
func withHyphen(amount string) string { return strings.ReplaceAll(amount, "−", "-") }

func printDays(ctx context.Context, pdf report, s models.Statement) {
	pdf.heading(t(ctx, "title.by_day"))
	pdf.write("Helvetica", "", 8, t(ctx, "text.which_day")+" "+t(ctx, "text.adjustments"))
	const (
		dayWidth = 20
		size     = 6.5
	)
	fields := []string{
		"topup_count", "funding", "other_movements", "topups", "fees", "refunds", "closing",
	}
	amount := func(sum models.Money) string { return withHyphen(locale.Amount(ctx, sum)) }
	headings := func() {
		var labels []string
		for _, field := range fields {
			labels = append(labels, ui.Label(ctx, field))
		}
		pdf.row("B", size, dayWidth, ui.Label(ctx, "day"), labels...)
	}
	line := func(style, label string, f models.Figures) {
		if pdf.addPageIfPast(265) {
			headings()
		}
		pdf.row(style, size, dayWidth, label,
			locale.Number(ctx, f.Topups),
			amount(f.Funding),
			amount(f.Adjustments()),
			amount(-f.Net),
			amount(-f.Fees),
			amount(f.Refunds),
			amount(f.Closing()),
		)
	}
	headings()
	for _, day := range s.Days {
		line("", locale.Day(ctx, day.Day), day.Figures)
	}
	line("B", t(ctx, "text.total"), s.Figures)
}
