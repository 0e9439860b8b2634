package sheet_test

import (
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/gerbang-snap/gerbang/models/platform/sheet"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

var excelEncodings = map[string]encoding.Encoding{
	"UTF-8":            unicode.UTF8,
	"UTF-8 with a BOM": unicode.UTF8BOM,
	"UTF-16LE":         unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16BE":         unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	"Windows-1252":     charmap.Windows1252,
}

// lateAccent returns a CSV whose first accent follows that many rows of ASCII.
func lateAccent(t *testing.T, saveAs encoding.Encoding, rows int) []byte {
	t.Helper()
	text := "name\r\n" + strings.Repeat("PT Maju\r\n", rows) + "Café €\r\n"
	file, err := saveAs.NewEncoder().Bytes([]byte(text))
	Must(t, err)
	return file
}

func firstColumn(t *testing.T, file []byte) []string {
	t.Helper()
	grids, err := sheet.Open(t.Context(), file, 0)
	Must(t, err)
	var texts []string
	for row, err := range grids[0] {
		Must(t, err)
		texts = append(texts, row.Cells[0].Text)
	}
	return texts
}

func TestAnAccentFarDownACSVIsReadInEveryEncoding(t *testing.T) {
	for name, saveAs := range excelEncodings {
		texts := firstColumn(t, lateAccent(t, saveAs, 10_000))
		Equal(t, name+": the heading", texts[0], "name")
		Equal(t, name+": the last row", texts[len(texts)-1], "Café €")
	}
}

func TestWindows1252IsReadEvenAfterAUTF8Mark(t *testing.T) {
	texts := firstColumn(t, []byte("\ufeffname\nCaf\xe9\n"))
	Equal(t, "the heading", texts[0], "name")
	Equal(t, "the row", texts[1], "Café")
}

func TestACSVIsDecodedWithoutBeingCopied(t *testing.T) {
	for name, saveAs := range excelEncodings {
		file := lateAccent(t, saveAs, 500_000)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		grids, err := sheet.Open(t.Context(), file, 0)
		Must(t, err)
		for _, err := range grids[0] {
			Must(t, err)
			break
		}
		runtime.ReadMemStats(&after)
		allocated := after.TotalAlloc - before.TotalAlloc
		if allocated > 1<<20 {
			t.Errorf("%s: the first row allocated %d bytes", name, allocated)
		}
	}
}
