package sheet

import (
	"regexp"
	"slices"
	"strings"
)

// signatureRows is how far below its label a signature's names and titles may be.
const signatureRows = 10

// These match a row's first text. They are strict, since it could be a company's name.
var (
	signatureLabel = regexp.MustCompile(`^(` +
		`(dibuat|disusun|disiapkan|diperiksa|disetujui|diketahui|disahkan)( oleh\b| ?[,:])|` +
		`(mengetahui|menyetujui|hormat kami)\b|(tanda tangan|ttd|signatures?) ?[.,:]?$|` +
		`(prepared|made|created|checked|reviewed|approved|acknowledged|signed) by\b)`)
	footLabel = regexp.MustCompile(`^(` +
		`(grand ?|sub ?-?)?(total|jumlah)` +
		`( (total|semua|keseluruhan|data|baris|entri|mitra|nominal|transaksi|` +
		`amount|entries|partners|records|rows|transactions))* ?($|[:=(]|\d|rp\b)|` +
		`saldo (awal|akhir)\b|mutasi (deb[ie]t|kredit)\b|(opening|closing|ending) balance\b|` +
		`(catatan|keterangan|sumber|notes?|source) ?:|(dicetak|printed)\b|` +
		`(halaman|page) \d)`)
	placeAndDate = regexp.MustCompile(`^(\pL[\pL .]*), (\d\d? \pL+ \d{4})$`)
	weekdayName  = regexp.MustCompile(`^(senin|selasa|rabu|kamis|jumat|sabtu|minggu|\pL+day)$`)
)

// Footers finds what people put under a table: totals, balances, notes and signatures.
// Each sheet needs its own, which must see the rows in order.
type Footers struct {
	signedAt int // the row of a signature's label, until a record follows it
}

// Has reports whether a row is a footer. A row that its reader knows for a record, as by
// an NPWP, never is.
func (f *Footers) Has(row Row, isRecord bool) bool {
	if isRecord {
		f.signedAt = 0
		return false
	}
	text := strings.ToLower(strings.Join(strings.Fields(row.FirstText()), " "))
	if signatureLabel.MatchString(text) {
		f.signedAt = row.Number
		return true
	}
	if f.signedAt > 0 && row.Number <= f.signedAt+signatureRows {
		return true
	}
	if parts := placeAndDate.FindStringSubmatch(text); parts != nil {
		return !weekdayName.MatchString(parts[1])
	}
	return footLabel.MatchString(text)
}

// FirstText returns the text of the row's first cell that has any.
func (r Row) FirstText() string {
	first := slices.IndexFunc(r.Cells, Cell.filled)
	if first < 0 {
		return ""
	}
	return r.Cells[first].Text
}

// HasFigures reports whether any of the row's cells has a digit.
func (r Row) HasFigures() bool {
	return slices.ContainsFunc(r.Cells, func(c Cell) bool { return countDigits(c.Text) > 0 })
}
