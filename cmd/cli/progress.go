package cli

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	xterm "golang.org/x/term"
)

// progress shows how far work has come, once it has proved long enough to need
// that. A total under one is unknown.
func progress(term terminal, doing string) func(done, total int64) {
	show := progressInLines(term.err, doing)
	if file, ok := term.err.(*os.File); ok && xterm.IsTerminal(int(file.Fd())) {
		show = progressInABar(file, doing)
	}
	start := time.Now()
	return func(done, total int64) {
		if time.Since(start) > time.Second {
			show(done, total)
		}
	}
}

func progressInABar(screen io.Writer, doing string) func(done, total int64) {
	var bar *progressbar.ProgressBar
	return func(done, total int64) {
		if bar == nil {
			bar = progressbar.NewOptions64(
				total,
				progressbar.OptionSetWriter(screen),
				progressbar.OptionSetDescription(doing),
				progressbar.OptionThrottle(time.Second/4),
				progressbar.OptionClearOnFinish(),
			)
		}
		_ = bar.Set64(done) // it fails only if the terminal has gone
	}
}

// progressInLines writes one for each tenth, since a log or cron's mail would
// keep every drawing of a bar.
func progressInLines(log io.Writer, doing string) func(done, total int64) {
	var shown int64
	return func(done, total int64) {
		if total <= 0 {
			return
		}
		if tenths := min(done, total) * 10 / total; tenths > shown {
			shown = tenths
			_, _ = fmt.Fprintf(log, "%s: %d%%\n", doing, tenths*10)
		}
	}
}

// progressReader is a file that says how much of it has been read.
type progressReader struct {
	file        *os.File
	done, total int64
	progress    func(done, total int64)
}

func withProgress(file *os.File, progress func(done, total int64)) *progressReader {
	c := &progressReader{file: file, total: -1, progress: progress}
	if info, err := file.Stat(); err == nil && info.Size() > 0 {
		c.total = info.Size()
	}
	return c
}

func (c *progressReader) Read(buffer []byte) (int, error) {
	n, err := c.file.Read(buffer)
	c.done += int64(n)
	c.progress(c.done, c.total)
	return n, err
}
