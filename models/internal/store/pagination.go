package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// PageSize is the most rows on a page.
const PageSize = 50

const exportPageSize = 2000

// Order is how a list is sorted, newest first: by a time and then an id, or,
// with no Time, by the id alone.
type Order[T any] struct {
	Time, ID string // columns
	Key      func(T) (time.Time, int64)

	// Ascending puts the oldest first instead. The cursor Older then leads on to
	// the later rows.
	Ascending bool
}

// The directions that a cursor can point in.
const (
	older = 'o'
	newer = 'n'
)

// position is a parsed cursor. Its zero value is the start of the list.
type position struct {
	direction rune
	at        time.Time
	id        int64
}

func parseCursor(cursor string) position {
	var direction rune
	var micros, id int64
	_, err := fmt.Sscanf(cursor, "%c%d_%d", &direction, &micros, &id)
	if err != nil || micros < 0 || micros > maxMicros {
		return position{}
	}
	return position{direction: direction, at: time.UnixMicro(micros), id: id}
}

// Page returns the rows of query beyond cursor. It finds them by key, so the
// last page costs no more than the first.
func (o Order[T]) Page(query *gorm.DB, cursor string) (models.Page[T], error) {
	ctx := query.Statement.Context
	var total int64
	if models.Exporting(ctx) && cursor == "" {
		query = query.Model(new(T)).Session(&gorm.Session{})
		listed := query.Session(&gorm.Session{NewDB: true}).Table("(?) listed", query)
		if err := listed.Count(&total).Error; err != nil {
			return models.Page[T]{}, fmt.Errorf("counting the rows to export: %w", err)
		}
	}
	from := parseCursor(cursor)
	size := pageSize(ctx)
	rows, err := All[T](o.seek(query, from).Limit(size + 1))
	if err != nil {
		return models.Page[T]{}, fmt.Errorf("reading a page: %w", err)
	}
	page := pageOf(rows, size, from, o.cursor)
	page.Total = total
	return page, nil
}

func pageSize(ctx context.Context) int {
	if models.Exporting(ctx) {
		return exportPageSize
	}
	return PageSize
}

// pageOf makes a page of the rows beyond a position, which come nearest first.
func pageOf[T any](rows []T, size int, from position, cursor func(rune, T) string) models.Page[T] {
	var page models.Page[T]
	if len(rows) == 0 {
		return page
	}
	page.Items = rows[:min(len(rows), size)]
	hasOlder := len(rows) > size
	hasNewer := from.direction == older
	if from.direction == newer {
		slices.Reverse(page.Items)
		hasOlder = true
		hasNewer = len(rows) > size
	}
	if hasOlder {
		page.Older = cursor(older, page.Items[len(page.Items)-1])
	}
	if hasNewer {
		page.Newer = cursor(newer, page.Items[0])
	}
	return page
}

// seek keeps the rows beyond a position, and sorts the nearest first.
func (o Order[T]) seek(query *gorm.DB, from position) *gorm.DB {
	columns := []string{o.Time, o.ID}
	key := []any{from.at, from.id}
	if o.Time == "" {
		columns = columns[1:]
		key = key[1:]
	}
	ascending := o.Ascending
	if from.direction == newer {
		ascending = !ascending
	}
	list := strings.Join(columns, ", ")
	order := list
	beyond := " > ?"
	if !ascending {
		order = strings.Join(columns, " desc, ") + " desc"
		beyond = " < ?"
	}
	if from.direction == older || from.direction == newer {
		query = query.Where("("+list+")"+beyond, key)
	}
	return query.Order(order)
}

var maxMicros = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC).UnixMicro()

func (o Order[T]) cursor(direction rune, row T) string {
	at, id := o.Key(row)
	return fmt.Sprintf("%c%d_%d", direction, at.UnixMicro(), id)
}
