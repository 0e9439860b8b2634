package store

import (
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

// Order is how a list is sorted, newest first: by a time and then an id, or, with no Time, by the id alone.
type Order[T any] struct {
	Time, ID string // columns
	Rising   bool   // the oldest comes first instead, and the cursor Older leads on to the later rows
	Key      func(T) (time.Time, int64)
}

// The directions that a cursor can point in.
const older, newer = 'o', 'n'

// Page returns the rows of query beyond cursor. It finds them by key, so the last page costs no more than the first.
func (o Order[T]) Page(query *gorm.DB, cursor string) (models.Page[T], error) {
	var direction rune
	var micros, id int64
	if _, err := fmt.Sscanf(
		cursor,
		"%c%d_%d",
		&direction,
		&micros,
		&id,
	); err != nil || micros < 0 ||
		micros > maxMicros {
		direction = 0
	}
	columns, key := []string{o.Time, o.ID}, []any{time.UnixMicro(micros), id}
	if o.Time == "" {
		columns, key = columns[1:], key[1:]
	}
	onward, backward, beyond, before := strings.Join(
		columns,
		" desc, ",
	)+" desc", strings.Join(
		columns,
		", ",
	), " < ?", " > ?"
	if o.Rising {
		onward, backward, beyond, before = backward, onward, before, beyond
	}
	var page models.Page[T]
	size := PageSize
	if models.Exporting(query.Statement.Context) {
		size = exportPageSize
		if cursor == "" {
			query = query.Model(new(T)).Session(&gorm.Session{})
			if err := query.Session(&gorm.Session{NewDB: true}).
				Table("(?) listed", query).
				Count(&page.Total).
				Error; err != nil {
				return page, err
			}
		}
	}
	switch tuple := "(" + strings.Join(columns, ", ") + ")"; direction {
	case newer:
		query = query.Where(tuple+before, key).Order(backward)
	case older:
		query = query.Where(tuple+beyond, key).Order(onward)
	default:
		query = query.Order(onward)
	}

	rows, err := All[T](query.Limit(size + 1))
	if err != nil || len(rows) == 0 {
		return models.Page[T]{}, err
	}
	more := len(rows) > size
	if page.Items = rows[:min(len(rows), size)]; direction == newer {
		slices.Reverse(page.Items)
	}
	if more || direction == newer {
		page.Older = o.cursor(older, page.Items[len(page.Items)-1])
	}
	if more && direction == newer || direction == older {
		page.Newer = o.cursor(newer, page.Items[0])
	}
	return page, nil
}

var maxMicros = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC).UnixMicro()

func (o Order[T]) cursor(direction rune, row T) string {
	at, id := o.Key(row)
	return fmt.Sprintf("%c%d_%d", direction, at.UnixMicro(), id)
}
