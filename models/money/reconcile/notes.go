package reconcile

import (
	"slices"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
)

// What a reconciliation says that it left out or guessed at, by the keys of their words.
const (
	noteFooter          = "text.note_footer"
	noteOtherSheet      = "text.note_other_sheet"
	noteNoCustomer      = "text.note_no_customer"
	noteRoundedCustomer = "text.note_rounded_customer"
	noteUndated         = "text.note_undated"
	noteYearless        = "text.note_yearless"
	noteMonthFirst      = "text.note_month_first"
	noteOutside         = "text.note_outside"
	noteDebits          = "text.note_debits"
	noteCredits         = "text.note_credits"
	noteStillClosed     = "text.note_still_closed"
)

// maxNamed is how many rows a note names.
const maxNamed = 10

type notes []models.SkippedRows

// add counts a row, or a sheet, under a note.
func (n *notes) add(cause string, number int) {
	at := slices.IndexFunc(*n, func(note models.SkippedRows) bool { return note.Cause == cause })
	if at < 0 {
		at = len(*n)
		n.addCount(cause, 0)
	}
	note := &(*n)[at]
	note.Count++
	if len(note.First) < maxNamed {
		note.First = append(note.First, strconv.Itoa(number))
	}
}

// addCount adds a note that names no rows.
func (n *notes) addCount(cause string, count int64) {
	*n = append(*n, models.SkippedRows{Cause: cause, Count: count})
}
