package sheet

import (
	"bufio"
	"encoding/csv"
	"io"
	"regexp"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// Format is a kind of file, by its extension.
type Format string

// The formats.
const (
	CSV  Format = "csv"
	XLSX Format = "xlsx"
)

// Writer streams rows, and holds none. Once a write has failed, the rest do nothing.
type Writer interface {
	Write(cells []models.Cell)
	Flush() error
	Close() error
}

// NewWriter begins a file with those headings.
func NewWriter(to io.Writer, format Format, headings []string) Writer {
	cells := make([]models.Cell, len(headings))
	for i, heading := range headings {
		cells[i] = models.CellOf(heading)
	}
	if format == XLSX {
		return newXLSXWriter(to, cells)
	}
	buffer := bufio.NewWriterSize(to, 64<<10)
	// Excel reads UTF-8 only after a byte order mark.
	_, _ = buffer.WriteString("\ufeff")
	writer := csvWriter{csv.NewWriter(buffer)}
	writer.Write(cells)
	return writer
}

type csvWriter struct{ file *csv.Writer }

func (w csvWriter) Write(cells []models.Cell) {
	fields := make([]string, len(cells))
	for i, cell := range cells {
		fields[i] = cell.Text
		if cell.Kind == models.TextCell && needsEscape(cell.Text) {
			fields[i] = "'" + cell.Text
		}
	}
	_ = w.file.Write(fields) // Flush has it too
}

func (w csvWriter) Flush() error {
	w.file.Flush()
	return w.file.Error()
}

func (w csvWriter) Close() error { return w.Flush() }

// mangled is text that a spreadsheet would round, strip of its zeros, or take
// for a date.
var mangled = regexp.MustCompile(
	`^(0\d+|\d{12,}|[\d.]+[eE][+-]?\d+|\d{1,2}[-/]\d{1,4}([-/]\d{1,4})?)$`,
)

// needsEscape reports whether text would start a formula, would not stay text,
// or starts with the escape itself.
func needsEscape(text string) bool {
	if text = strings.TrimLeft(text, " "); text == "" {
		return false
	}
	return strings.ContainsRune("=+-@\t\r\n'", rune(text[0])) ||
		text[0] <= '9' && mangled.MatchString(text)
}

func unescape(text string) string {
	if rest, escaped := strings.CutPrefix(text, "'"); escaped && needsEscape(rest) {
		return rest
	}
	return text
}
