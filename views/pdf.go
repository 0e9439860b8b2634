package views

import (
	"bytes"
	"context"
	"fmt"
	"strconv"

	"codeberg.org/go-pdf/fpdf"

	"github.com/gerbang-snap/gerbang/models"
)

// report is an A4 PDF with numbered pages.
type report struct {
	pdf    *fpdf.Fpdf
	latin  func(string) string
	accent models.Colour // of titles; black unless the provider has a colour
}

// The page, in millimetres.
const (
	reportMargin = 18
	reportWidth  = 210 - 2*reportMargin
)

func newReport(ctx context.Context, title, about string) report {
	branding := models.BrandingOf(ctx)
	pdf := fpdf.New("P", "mm", "A4", "")
	// The built-in fonts have only Windows-1252.
	r := report{pdf: pdf, latin: pdf.UnicodeTranslatorFromDescriptor("")}
	r.accent, _ = branding.Accent()
	pdf.SetTitle(title, true)
	pdf.SetMargins(reportMargin, reportMargin, reportMargin)
	pdf.SetDrawColor(210, 210, 215)
	pdf.AliasNbPages("\x01")
	pdf.SetFooterFunc(func() {
		pdf.SetY(-14)
		pdf.SetFont("Helvetica", "", 8)
		if contact := branding.Contact(); contact != "" {
			pdf.Cell(0, 4, r.latin(t(ctx, "text.support")+" "+contact))
			pdf.SetX(reportMargin)
		}
		pdf.CellFormat(0, 4, strconv.Itoa(pdf.PageNo())+" / \x01", "", 0, "R", false, 0, "")
	})
	pdf.AddPage()
	r.logo(branding.LogoPNG)
	r.title(16, title)
	r.write("Helvetica", "", 10, about)
	return r
}

func (r report) write(font, style string, size float64, text string) {
	r.pdf.SetFont(font, style, size)
	r.pdf.MultiCell(0, size/2, r.latin(text), "", "L", false)
	r.pdf.Ln(2)
}

func (r report) logo(png []byte) {
	if png == nil {
		return
	}
	const maxWidth, maxHeight = 42, 14
	options := fpdf.ImageOptions{ImageType: "PNG"}
	image := r.pdf.RegisterImageOptionsReader("logo", options, bytes.NewReader(png))
	if r.pdf.Err() { // which bytes reports
		return
	}
	width := min(maxWidth, maxHeight*image.Width()/image.Height())
	r.pdf.ImageOptions("logo", reportMargin, 0, width, 0, true, options, 0, "")
	r.pdf.Ln(4)
}

func (r report) title(size float64, text string) {
	r.pdf.SetTextColor(int(r.accent.Red), int(r.accent.Green), int(r.accent.Blue))
	r.write("Helvetica", "B", size, text)
	r.pdf.SetTextColor(0, 0, 0)
}

// heading is never left alone at the foot of a page.
func (r report) heading(text string) {
	r.pdf.Ln(4)
	r.addPageIfPast(245)
	r.title(12, text)
}

// addPageIfPast begins a page if this one is filled that far, and reports
// whether it has.
func (r report) addPageIfPast(millimetres float64) bool {
	past := r.pdf.GetY() > millimetres
	if past {
		r.pdf.AddPage()
	}
	return past
}

// row is a line of a table: a label, and then figures in columns of one width.
func (r report) row(style string, size, labelWidth float64, label string, figures ...string) {
	r.pdf.SetFont("Helvetica", style, size)
	height := min(6, size*0.7) // so that a month of days fits on one page
	r.pdf.CellFormat(labelWidth, height, r.latin(label), "B", 0, "L", false, 0, "")
	for _, figure := range figures {
		width := (reportWidth - labelWidth) / float64(len(figures))
		r.pdf.CellFormat(width, height, r.latin(figure), "B", 0, "R", false, 0, "")
	}
	r.pdf.Ln(-1)
}

// ink is a colour of text.
type ink struct{ red, green, blue int }

var (
	blackInk = ink{red: 28, green: 32, blue: 36}
	greyInk  = ink{red: 96, green: 100, blue: 108}
	greenInk = ink{red: 24, green: 121, blue: 78}
	blueInk  = ink{red: 58, green: 91, blue: 199}
	redInk   = ink{red: 198, green: 42, blue: 47}
)

// verdictRow may run to several lines: a reference, a title over its detail,
// and a coloured word.
type verdictRow struct {
	reference, title, detail, word string
	colour                         ink
}

// verdict prints a row, all on one page.
func (r report) verdict(v verdictRow) {
	const (
		referenceWidth = 24
		wordWidth      = 32
		line           = 4.2
		padding        = 1.8
		foot           = 277
		left           = reportMargin + referenceWidth
		width          = reportWidth - referenceWidth - wordWidth
	)
	font := func(style string, size float64, colour ink) {
		r.pdf.SetFont("Helvetica", style, size)
		r.pdf.SetTextColor(colour.red, colour.green, colour.blue)
	}
	font("B", 9, blackInk)
	lines := len(r.pdf.SplitLines([]byte(r.latin(v.title)), width))
	font("", 8.5, greyInk)
	lines += len(r.pdf.SplitLines([]byte(r.latin(v.detail)), width))
	r.addPageIfPast(foot - float64(lines)*line - 2*padding)

	top := r.pdf.GetY()
	r.pdf.Line(reportMargin, top, reportMargin+reportWidth, top)
	r.pdf.SetY(top + padding)
	r.pdf.CellFormat(referenceWidth, line, r.latin(v.reference), "", 0, "L", false, 0, "")
	font("B", 8.5, v.colour)
	r.pdf.CellFormat(0, line, r.latin(v.word), "", 0, "R", false, 0, "")
	font("B", 9, blackInk)
	r.pdf.SetX(left)
	r.pdf.MultiCell(width, line, r.latin(v.title), "", "L", false)
	if v.detail != "" {
		font("", 8.5, greyInk)
		r.pdf.SetX(left)
		r.pdf.MultiCell(width, line, r.latin(v.detail), "", "L", false)
	}
	r.pdf.SetTextColor(0, 0, 0)
	r.pdf.Ln(padding)
}

func (r report) bytes() ([]byte, error) {
	var file bytes.Buffer
	if err := r.pdf.Output(&file); err != nil {
		return nil, fmt.Errorf("writing the PDF: %w", err)
	}
	return file.Bytes(), nil
}
