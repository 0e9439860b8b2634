package models

import (
	"context"
	"strconv"
	"time"
)

// CellKind is how a spreadsheet should hold a value.
type CellKind int

// Text is never taken for a number, a date or a formula.
const (
	TextCell CellKind = iota
	NumberCell
	MoneyCell
	TimeCell
)

// Cell is one value of an export.
type Cell struct {
	Kind CellKind
	Text string // for a time, as time.DateTime writes it in WIB
}

// CellOf returns text as a cell.
func CellOf[T ~string](text T) Cell { return Cell{Kind: TextCell, Text: string(text)} }

// CountCell returns a whole number as a cell.
func CountCell[N ~int | ~int64](n N) Cell {
	return Cell{Kind: NumberCell, Text: strconv.FormatInt(int64(n), 10)}
}

// Cell returns the amount as a cell.
func (m Money) Cell() Cell { return Cell{Kind: MoneyCell, Text: m.String()} }

// CellAt returns a time as a cell, which is blank for the zero time.
func CellAt(at time.Time) Cell {
	if at.IsZero() {
		return Cell{}
	}
	return Cell{Kind: TimeCell, Text: at.In(WIB).Format(time.DateTime)}
}

// Export is how far an export has come.
type Export struct {
	Written int64  `json:"written"`
	Total   int64  `json:"total"`
	Status  string `json:"status"` // running, complete or failed
}

type exporting struct{}

// ForExport returns a context in which a list's pages are large, and its first
// page counts all of its rows. An export reads the same list as the screen does,
// so it cannot differ in its filters, its scope or its masking.
func ForExport(ctx context.Context) context.Context {
	return context.WithValue(ctx, exporting{}, true)
}

// Exporting reports whether ctx came from ForExport.
func Exporting(ctx context.Context) bool { return ctx.Value(exporting{}) != nil }
