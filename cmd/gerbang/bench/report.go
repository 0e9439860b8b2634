package bench

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// Report is what a benchmark has found.
type Report struct {
	Machine      string    `json:"machine"`
	StoredBefore int64     `json:"topups_stored_before,omitempty"`
	Figures      []*Figure `json:"figures"`
	Pages        []*Page   `json:"pages,omitempty"` // the slowest first
}

const timesTheBaseline = "  times the baseline, "

// Figure is one measure, over all rounds.
type Figure struct {
	Name   string    `json:"name"`
	Rounds []float64 `json:"rounds"`
	Median float64   `json:"median"`
	Target string    `json:"target,omitempty"`
	Met    *bool     `json:"met,omitempty"`
}

// note adds a round to a figure, and returns that.
func (r *Report) note(name string, value float64) *Figure {
	at := slices.IndexFunc(r.Figures, func(f *Figure) bool { return f.Name == name })
	if at < 0 {
		at, r.Figures = len(r.Figures), append(r.Figures, &Figure{Name: name})
	}
	f := r.Figures[at]
	f.Rounds = append(f.Rounds, value)
	f.Median = median(f.Rounds)
	return f
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// Against adds how this run compares with one on less data. A machine's speed drifts, so each figure is taken relative to what was measured in turns with it.
func (r *Report) Against(earlier *Report) {
	for _, before := range earlier.Figures {
		if at := slices.IndexFunc(
			r.Figures,
			func(f *Figure) bool { return f.Name == before.Name },
		); at >= 0 &&
			strings.HasPrefix(before.Name, timesTheBaseline) {
			r.note("Top-ups a second against the earlier run's, "+strings.TrimPrefix(before.Name, timesTheBaseline), r.Figures[at].Median/before.Median).
				atLeast(0.8)
		}
	}
	var worst, compared float64
	var name string
	for _, before := range earlier.Pages {
		if at := slices.IndexFunc(
			r.Pages,
			func(p *Page) bool { return p.Name == before.Name },
		); at >= 0 {
			if compared++; r.Pages[at].Relative/before.Relative > worst {
				worst, name = r.Pages[at].Relative/before.Relative, before.Name
			}
		}
	}
	if compared > 0 {
		r.note("Pages that the earlier run had too", compared)
		r.note("  the one that has slowed most, "+name, worst).atMost(2)
	}
}

func (f *Figure) atLeast(least float64) {
	f.Target, f.Met = fmt.Sprint("at least ", least), new(f.Median >= least)
}

func (f *Figure) atMost(most float64) {
	f.Target, f.Met = fmt.Sprint("at most ", most), new(f.Median <= most)
}

// Print writes the report as a table.
func (r *Report) Print(to io.Writer) error {
	number := func(value float64) string {
		if value >= 100 {
			return fmt.Sprintf("%.0f", value)
		}
		return fmt.Sprintf("%.2f", value)
	}
	var text strings.Builder
	text.WriteString("Measure\tMedian\tSpread\tTarget\n")
	for _, f := range r.Figures {
		verdict := f.Target
		if f.Met != nil {
			verdict += map[bool]string{true: ": met", false: ": MISSED"}[*f.Met]
		}
		fmt.Fprintf(
			&text,
			"%s\t%s\t%s to %s\t%s\n",
			f.Name,
			number(f.Median),
			number(slices.Min(f.Rounds)),
			number(slices.Max(f.Rounds)),
			verdict,
		)
	}
	for i, page := range r.Pages[:min(len(r.Pages), 5)] {
		if i == 0 {
			text.WriteString("\nThe slowest pages\tMedian, ms\tp95\t\n")
		}
		fmt.Fprintf(&text, "%s\t%s\t%s\t\n", page.Name, number(page.Median), number(page.P95))
	}
	table := tabwriter.NewWriter(to, 0, 0, 3, ' ', 0)
	heading := r.Machine
	if r.StoredBefore > 0 {
		heading += fmt.Sprintf("; %d top-ups were stored before", r.StoredBefore)
	}
	if _, err := fmt.Fprintf(table, "%s\n\n%s", heading, &text); err != nil {
		return err
	}
	return table.Flush()
}
