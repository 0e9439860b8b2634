package views

import (
	"context"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// Table describes how a list is exported to a file.
type Table[T any] struct {
	Title  string // the key of the list's title
	Name   string // of the file, if that is not its title and the day
	Fields string // the names that label its columns, separated by spaces
	Row    func(context.Context, T) row
	Footer []row
}

type row = []models.Cell

// Headings returns the labels of the table's columns.
func (table Table[T]) Headings(ctx context.Context) []string {
	var headings []string
	for field := range strings.FieldsSeq(table.Fields) {
		headings = append(headings, ui.Label(ctx, field))
	}
	return headings
}

// FileName returns the name of the table's file, without its extension.
func (table Table[T]) FileName(now time.Time) string {
	if table.Name != "" {
		return table.Name
	}
	name := table.Title[strings.IndexByte(table.Title, '.')+1:]
	return name + "-" + models.Day(now)
}

var (
	text   = models.CellOf[string]
	moment = models.CellAt
	count  = models.CountCell[int64]
)

func term[V ~string](ctx context.Context, value V) models.Cell {
	if value == "" {
		return models.Cell{}
	}
	return text(locale.Term(ctx, value))
}

// message returns the message of key, or any other text as it is.
func message(ctx context.Context, key string) string {
	if locale.Has(key) {
		return t(ctx, key)
	}
	return key
}

func factsCell(ctx context.Context, facts models.Facts) models.Cell {
	var lines []string
	for _, fact := range models.CatalogueOf(ctx).KnownFacts() {
		if value, has := facts[fact.Name]; has {
			lines = append(lines, fact.Name+": "+value)
		}
	}
	return text(strings.Join(lines, "\n"))
}
