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

// figure returns the figure with that name, or nil.
func (r *Report) figure(name string) *Figure {
	for _, f := range r.Figures {
		if f.Name == name {
			return f
		}
	}
	return nil
}

// note adds a round to a figure, and returns the figure.
func (r *Report) note(name string, value float64) *Figure {
	f := r.figure(name)
	if f == nil {
		f = &Figure{Name: name}
		r.Figures = append(r.Figures, f)
	}
	f.Rounds = append(f.Rounds, value)
	f.Median = median(f.Rounds)
	return f
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// Against adds how this run compares with one on less data. A machine's speed
// drifts, so each figure is taken relative to what was measured in turns with
// it.
func (r *Report) Against(earlier *Report) {
	r.compareRates(earlier)
	r.comparePages(earlier)
}

func (r *Report) compareRates(earlier *Report) {
	for _, before := range earlier.Figures {
		who, isRatio := strings.CutPrefix(before.Name, timesTheBaseline)
		now := r.figure(before.Name)
		if !isRatio || now == nil {
			continue
		}
		name := "Top-ups a second against the earlier run's, " + who
		r.note(name, now.Median/before.Median).atLeast(0.8)
	}
}

func (r *Report) comparePages(earlier *Report) {
	var worst, compared float64
	var worstName string
	for _, before := range earlier.Pages {
		at := slices.IndexFunc(r.Pages, func(p *Page) bool { return p.Name == before.Name })
		if at < 0 {
			continue
		}
		compared++
		if slowdown := r.Pages[at].Relative / before.Relative; slowdown > worst {
			worst = slowdown
			worstName = before.Name
		}
	}
	if compared > 0 {
		r.note("Pages that the earlier run had too", compared)
		r.note("  the one that has slowed most, "+worstName, worst).atMost(2)
	}
}

func (f *Figure) atLeast(target float64) {
	f.Target = fmt.Sprint("at least ", target)
	f.Met = new(f.Median >= target)
}

func (f *Figure) atMost(target float64) {
	f.Target = fmt.Sprint("at most ", target)
	f.Met = new(f.Median <= target)
}

func (f *Figure) verdict() string {
	switch {
	case f.Met == nil:
		return f.Target
	case *f.Met:
		return f.Target + ": met"
	default:
		return f.Target + ": MISSED"
	}
}

func number(value float64) string {
	if value >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.2f", value)
}

// Print writes the report as a table.
func (r *Report) Print(to io.Writer) error {
	var text strings.Builder
	text.WriteString("Measure\tMedian\tSpread\tTarget\n")
	for _, f := range r.Figures {
		spread := number(slices.Min(f.Rounds)) + " to " + number(slices.Max(f.Rounds))
		fmt.Fprintf(&text, "%s\t%s\t%s\t%s\n", f.Name, number(f.Median), spread, f.verdict())
	}
	if len(r.Pages) > 0 {
		text.WriteString("\nThe slowest pages\tMedian, ms\tp95\t\n")
	}
	for _, page := range r.Pages[:min(len(r.Pages), 5)] {
		fmt.Fprintf(&text, "%s\t%s\t%s\t\n", page.Name, number(page.Median), number(page.P95))
	}
	heading := r.Machine
	if r.StoredBefore > 0 {
		heading += fmt.Sprintf("; %d top-ups were stored before", r.StoredBefore)
	}
	table := tabwriter.NewWriter(to, 0, 0, 3, ' ', 0)
	if _, err := fmt.Fprintf(table, "%s\n\n%s", heading, &text); err != nil {
		return err
	}
	return table.Flush()
}
