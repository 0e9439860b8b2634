package reconcile

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

var statusWords = map[models.TopupStatus][]string{
	models.TopupSucceeded: {
		"0", "00", "2003800", "sp000",
		"success", "successful", "succeeded", "paid", "settled", "completed", "ok",
		"sukses", "berhasil", "selesai",
	},
	models.TopupPending: {
		"1", "01", "2", "02", "3", "03", "2023800",
		"pending", "processing", "paying", "initiated", "suspect",
		"tertunda", "menunggu", "proses", "diproses", "dalamproses",
	},
	models.TopupFailed: {
		"5", "05", "6", "06", "sp001",
		"failed", "fail", "failure", "rejected", "declined", "cancelled", "canceled",
		"gagal", "tidakberhasil", "ditolak", "batal", "dibatalkan",
	},
	models.TopupRefunded: {
		"4", "04",
		"refund", "refunded", "reversed", "reversal",
		"dikembalikan",
	},
}

// ReadStatus also reads a phrase such as "00 - Transaksi berhasil", if all of
// its words agree. One that it does not know could be a "not".
func ReadStatus(text string) models.TopupStatus {
	status := statusOf(sheet.Heading(strings.TrimSuffix(text, ".0")))
	if status != "" {
		return status
	}
	isSeparator := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	for word := range strings.FieldsFuncSeq(strings.ToLower(text), isSeparator) {
		if word == "transaksi" || word == "transaction" {
			continue
		}
		said := statusOf(word)
		if said == "" || said != cmp.Or(status, said) {
			return ""
		}
		status = said
	}
	return status
}

func statusOf(word string) models.TopupStatus {
	for status, words := range statusWords {
		if slices.Contains(words, word) {
			return status
		}
	}
	return ""
}

// cells is a row's cell in each mapped column.
type cells struct{ reference, amount, status, date, customer sheet.Cell }

// cell returns a row's cell for one of models.LayoutFields, trimmed.
func (r *reader) cell(row sheet.Row, field int) sheet.Cell {
	column := r.columns[field]
	if column < 0 || column >= len(row.Cells) {
		return sheet.Cell{}
	}
	cell := row.Cells[column]
	cell.Text = strings.TrimSpace(models.WithoutInvisible(cell.Text))
	return cell
}

func isFilled(c sheet.Cell) bool { return strings.TrimSpace(c.Text) != "" }
