package store

import (
	"sync/atomic"
	"time"

	"gorm.io/gorm"
)

// Recent is a setting that every order needs, as a node holds it for half a second. What this node governs shows at once.
type Recent[T any] struct {
	db   *DB
	read func(*gorm.DB) (T, error)
	last atomic.Pointer[reading[T]]
}

type reading[T any] struct {
	value   T
	at      time.Time
	changes int64
}

// NewRecent returns the setting that read finds.
func NewRecent[T any](db *DB, read func(*gorm.DB) (T, error)) *Recent[T] {
	return &Recent[T]{db: db, read: read}
}

// Get returns the setting, which it reads through query if it must. Callers share it, and none may change it.
func (r *Recent[T]) Get(query *gorm.DB) (_ T, err error) {
	now := &reading[T]{at: time.Now(), changes: r.db.AuthorityChanges()}
	if last := r.last.Load(); last != nil && last.changes >= now.changes &&
		now.at.Sub(last.at) < time.Second/2 {
		return last.value, nil
	}
	if now.value, err = r.read(query); err == nil {
		r.last.Store(now)
	}
	return now.value, err
}
