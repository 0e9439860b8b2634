package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// Source is one of the tables of a merged list. Its zero value has no rows.
type Source[T any] struct {
	Query *gorm.DB
	Read  func(*gorm.DB) ([]T, error)
}

// sourced is a row, and the place of its source. Two tables can have the same time
// and id, so that place is the last part of a merged list's key.
type sourced[T any] struct {
	row    T
	source int
}

// Merge is Page for a list of several tables, newest first. It reads a page of each
// by its own index, and keeps the nearest rows. A source must keep its place from one
// page to the next.
func (o Order[T]) Merge(
	ctx context.Context,
	cursor string,
	sources ...Source[T],
) (models.Page[T], error) {
	var total int64
	var rows []sourced[T]
	size := pageSize(ctx)
	for i, source := range sources {
		if source.Query == nil {
			continue
		}
		query := source.Query.Session(&gorm.Session{})
		if models.Exporting(ctx) && cursor == "" {
			var count int64
			listed := query.Session(&gorm.Session{NewDB: true}).Table("(?) listed", query)
			if err := listed.Count(&count).Error; err != nil {
				return models.Page[T]{}, fmt.Errorf("counting the rows to export: %w", err)
			}
			total += count
		}
		read, err := source.Read(o.seek(query, positionIn(i, cursor)).Limit(size + 1))
		if err != nil {
			return models.Page[T]{}, fmt.Errorf("reading a page: %w", err)
		}
		for _, row := range read {
			rows = append(rows, sourced[T]{row: row, source: i})
		}
	}

	from := parseCursor(cursor)
	slices.SortFunc(rows, o.compare)
	if from.direction != newer {
		slices.Reverse(rows)
	}
	merged := pageOf(rows, size, from, func(direction rune, s sourced[T]) string {
		return o.cursor(direction, s.row) + "." + strconv.Itoa(s.source)
	})
	page := models.Page[T]{Older: merged.Older, Newer: merged.Newer, Total: total}
	for _, item := range merged.Items {
		page.Items = append(page.Items, item.row)
	}
	return page, nil
}

// positionIn returns where a merged list's cursor stands in one of its sources. A row
// with the cursor's own time and id is beyond it if its source is.
func positionIn(source int, cursor string) position {
	from := parseCursor(cursor)
	_, place, _ := strings.Cut(cursor, ".")
	cursorSource, _ := strconv.Atoi(place) // a cursor with none is of the first
	if from.direction == older && source < cursorSource {
		from.id++
	}
	if from.direction == newer && source > cursorSource {
		from.id--
	}
	return from
}

// compare puts the older row first.
func (o Order[T]) compare(a, b sourced[T]) int {
	aTime, aID := o.Key(a.row)
	bTime, bID := o.Key(b.row)
	return cmp.Or(aTime.Compare(bTime), cmp.Compare(aID, bID), cmp.Compare(a.source, b.source))
}
