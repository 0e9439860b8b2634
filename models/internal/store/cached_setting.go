package store

import (
	"sync/atomic"
	"time"

	"gorm.io/gorm"
)

// CachedSetting is a setting that every order needs, as a node holds it for half a
// second. A change through this node's WriteExclusive shows at once.
type CachedSetting[T any] struct {
	db   *DB
	read func(*gorm.DB) (T, error)
	last atomic.Pointer[reading[T]]
}

type reading[T any] struct {
	value   T
	at      time.Time
	changes int64
}

// NewCachedSetting returns the setting that read finds.
func NewCachedSetting[T any](db *DB, read func(*gorm.DB) (T, error)) *CachedSetting[T] {
	return &CachedSetting[T]{db: db, read: read}
}

// Get returns the setting, which it reads through query if it must. Callers
// share it, and none may change it.
func (r *CachedSetting[T]) Get(query *gorm.DB) (T, error) {
	const maxAge = time.Second / 2
	now := time.Now()
	changes := r.db.AuthorityChanges()
	last := r.last.Load()
	if last != nil && last.changes >= changes && now.Sub(last.at) < maxAge {
		return last.value, nil
	}
	value, err := r.read(query)
	if err != nil {
		return value, err
	}
	r.last.Store(&reading[T]{value: value, at: now, changes: changes})
	return value, nil
}
