package bench

import (
	"bytes"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// exports watches the server's memory while it sends the history's last
// million top-ups, or all that there are, in each format.
func (r *run) exports() error {
	yesterday := time.Now().AddDate(0, 0, -1)
	from := yesterday.AddDate(0, 0, 1-1_000_000/dailyTopups)
	period := "&from=" + models.Day(from) + "&to=" + models.Day(yesterday)
	for _, format := range []string{"csv", "xlsx"} {
		if err := r.export(format, period); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) export(format, period string) error {
	link := paths.Topups + "?format=" + format + period
	var took, peak float64
	var lines lineCounter
	done := make(chan error, 1)
	go func() {
		var err error
		took, err = r.fetch(r.fixture.sessions[0], link, &lines)
		done <- err
	}()
	for len(done) == 0 || peak == 0 {
		memory, err := r.server.gauges("process_resident_memory_bytes")
		if err != nil {
			return err
		}
		peak = max(peak, memory[0])
		time.Sleep(250 * time.Millisecond)
	}
	if err := <-done; err != nil {
		return err
	}
	if format == "csv" {
		r.report.note("Top-ups exported", float64(lines-1))
	}
	name := strings.ToUpper(format)
	r.report.note("  seconds, as "+name, took/1000)
	r.report.note("  the server's memory, MB, as "+name, peak/1e6).atMost(250)
	return nil
}

type lineCounter int

func (c *lineCounter) Write(text []byte) (int, error) {
	*c += lineCounter(bytes.Count(text, []byte{'\n'}))
	return len(text), nil
}
