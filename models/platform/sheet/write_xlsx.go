package sheet

import (
	"archive/zip"
	"bufio"
	"compress/flate"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// xlsxWriter zips each row as it comes. Excelize's stream writer would spool
// customers' data to a temporary file, and send nothing until the end.
type xlsxWriter struct {
	archive      *zip.Writer
	part         *bufio.Writer
	headings     []models.Cell
	columns      []string // A, B, …
	sheets, rows int      // so far, and in the last sheet
	err          error
}

const (
	mainSpace     = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	relationships = `http://schemas.openxmlformats.org/officeDocument/2006/relationships`
	packageSpace  = `http://schemas.openxmlformats.org/package/2006/`
	contentType   = `application/vnd.openxmlformats-officedocument.spreadsheetml.`

	// After the default come the styles of text, whole numbers, money and
	// times, in the order of models.CellKind; and then the headings'.
	styles = `<styleSheet ` + mainSpace + `>` +
		`<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd\ hh:mm:ss"/>` +
		`</numFmts>` + "\n" +
		`<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>` +
		`<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>` + "\n" +
		`<fills count="2"><fill><patternFill patternType="none"/></fill>` +
		`<fill><patternFill patternType="gray125"/></fill></fills>` + "\n" +
		`<borders count="1"><border/></borders>` +
		`<cellStyleXfs count="1"><xf/></cellStyleXfs>` + "\n" +
		`<cellXfs count="6"><xf/>` +
		`<xf numFmtId="49" applyNumberFormat="1"/>` +
		`<xf numFmtId="3" applyNumberFormat="1"/>` +
		`<xf numFmtId="4" applyNumberFormat="1"/>` + "\n" +
		`<xf numFmtId="164" applyNumberFormat="1"/>` +
		`<xf numFmtId="49" fontId="1" applyNumberFormat="1" applyFont="1"/></cellXfs>` + "\n" +
		`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>` +
		`</styleSheet>`
	headingStyle = 5
)

// maxSheetRows is Excel's limit. More go on in another sheet, under the same headings.
var maxSheetRows = excelize.TotalRows

func newXLSXWriter(to io.Writer, headings []models.Cell) *xlsxWriter {
	w := &xlsxWriter{
		archive:  zip.NewWriter(to),
		part:     bufio.NewWriterSize(io.Discard, 64<<10),
		headings: headings,
	}
	w.archive.RegisterCompressor(zip.Deflate, func(to io.Writer) (io.WriteCloser, error) {
		return flate.NewWriter(to, flate.BestSpeed)
	})
	for i := range headings {
		name, _ := excelize.ColumnNumberToName(i + 1) // there are far fewer than its limit
		w.columns = append(w.columns, name)
	}
	w.beginSheet()
	return w
}

// put writes into the current part. The buffer keeps any error for Flush.
func (w *xlsxWriter) put(texts ...string) {
	for _, text := range texts {
		_, _ = w.part.WriteString(text)
	}
}

// begin starts a part. After a failure, which it keeps for Flush, all that is
// written is discarded.
func (w *xlsxWriter) begin(name string, texts ...string) {
	if w.err == nil {
		w.err = w.nextPart(name)
	}
	if w.err != nil {
		w.part.Reset(io.Discard)
	}
	w.put(xml.Header)
	w.put(texts...)
}

func (w *xlsxWriter) nextPart(name string) error {
	if err := w.part.Flush(); err != nil {
		return err
	}
	part, err := w.archive.Create(name)
	if err != nil {
		return err
	}
	w.part.Reset(part)
	return nil
}

// beginSheet formats the columns as text, so that what is typed into them keeps
// its zeros too.
func (w *xlsxWriter) beginSheet() {
	w.sheets++
	w.rows = 0
	w.begin(
		fmt.Sprintf("xl/worksheets/sheet%d.xml", w.sheets),
		`<worksheet `,
		mainSpace,
		`><sheetViews><sheetView workbookViewId="0">`,
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>`,
		`</sheetView></sheetViews>`,
		`<cols><col min="1" max="`,
		strconv.Itoa(len(w.columns)),
		`" width="24" style="1" customWidth="1"/></cols><sheetData>`,
	)
	w.Write(w.headings)
}

const sheetEnd = `</sheetData></worksheet>`

func (w *xlsxWriter) Write(cells []models.Cell) {
	if w.rows == maxSheetRows {
		w.put(sheetEnd)
		w.beginSheet()
	}
	w.rows++
	row := strconv.Itoa(w.rows)
	w.put(`<row r="`, row, `">`)
	for i, cell := range cells {
		if cell.Text == "" {
			continue
		}
		style := int(cell.Kind) + 1
		if w.rows == 1 {
			style = headingStyle
		}
		w.put(`<c r="`, w.columns[i], row, `" s="`, strconv.Itoa(style))
		switch cell.Kind {
		case models.TextCell:
			w.put(`" t="inlineStr"><is><t xml:space="preserve">`)
			text := escapeEscapes(truncateCell(cell.Text))
			_ = xml.EscapeText(w.part, []byte(text)) // Flush returns the error too
			w.put(`</t></is></c>`)
		case models.TimeCell:
			w.put(`"><v>`, serialOf(cell.Text), `</v></c>`)
		default:
			w.put(`"><v>`, cell.Text, `</v></c>`)
		}
	}
	w.put(`</row>`)
}

// truncateCell cuts short a text for which Excel would call the whole workbook
// damaged. Excel counts in UTF-16.
func truncateCell(text string) string {
	const limit = excelize.TotalCellChars
	if len(text) <= limit {
		return text
	}
	var length, cut int
	for at, r := range text {
		if length < limit {
			cut = at
		}
		length += utf16.RuneLen(r)
		if length > limit {
			return text[:cut] + "…"
		}
	}
	return text
}

func escapeEscapes(text string) string { return strings.ReplaceAll(text, "_x", "_x005F_x") }

// serialOf returns a time as a workbook counts it: in days, of which 1970 began
// the 25,569th.
func serialOf(moment string) string {
	at, _ := time.Parse(time.DateTime, moment) // models.CellAt wrote it
	return strconv.FormatFloat(25569+float64(at.Unix())/86400, 'f', 8, 64)
}

func (w *xlsxWriter) Flush() error {
	if w.err != nil {
		return w.err
	}
	if err := w.part.Flush(); err != nil {
		return err
	}
	return w.archive.Flush()
}

func (w *xlsxWriter) Close() error {
	w.put(sheetEnd)
	var sheets, links, types strings.Builder
	for n := 1; n <= w.sheets; n++ {
		fmt.Fprintf(&sheets, `<sheet name="Sheet%d" sheetId="%[1]d" r:id="rId%[1]d"/>`, n)
		fmt.Fprintf(
			&links,
			`<Relationship Id="rId%d" Type="%s/worksheet" Target="worksheets/sheet%[1]d.xml"/>`,
			n,
			relationships,
		)
		fmt.Fprintf(
			&types,
			`<Override PartName="/xl/worksheets/sheet%d.xml" ContentType="%sworksheet+xml"/>`,
			n,
			contentType,
		)
	}
	const linksStart = `<Relationships xmlns="` + packageSpace + `relationships">`
	w.begin("xl/styles.xml", styles)
	w.begin(
		"xl/workbook.xml",
		`<workbook `,
		mainSpace,
		` xmlns:r="`,
		relationships,
		`"><bookViews><workbookView/></bookViews><sheets>`,
		sheets.String(),
		`</sheets></workbook>`,
	)
	w.begin(
		"xl/_rels/workbook.xml.rels",
		linksStart,
		links.String(),
		`<Relationship Id="rId0" Type="`,
		relationships,
		`/styles" Target="styles.xml"/></Relationships>`,
	)
	w.begin(
		"_rels/.rels",
		linksStart,
		`<Relationship Id="rId1" Type="`,
		relationships,
		`/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
	)
	w.begin(
		"[Content_Types].xml",
		`<Types xmlns="`,
		packageSpace,
		`content-types">`,
		`<Default Extension="rels" `,
		`ContentType="application/vnd.openxmlformats-package.relationships+xml"/>`,
		`<Default Extension="xml" ContentType="application/xml"/>`,
		`<Override PartName="/xl/workbook.xml" ContentType="`,
		contentType,
		`sheet.main+xml"/>`,
		`<Override PartName="/xl/styles.xml" ContentType="`,
		contentType,
		`styles+xml"/>`,
		types.String(),
		`</Types>`,
	)
	return errors.Join(w.Flush(), w.archive.Close())
}
