package store

import (
	"context"
	"sync/atomic"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// CachedSetting is a setting that every call needs, as a node holds it for less than a
// second. A change through this node's WriteExclusive shows at once.
type CachedSetting[T any] struct {
	db         *DB
	read       func(*gorm.DB) (T, error)
	last       atomic.Pointer[reading[T]]
	refreshing atomic.Bool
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
	return r.get(func() *gorm.DB { return query })
}

// Current is Get outside a transaction.
func (r *CachedSetting[T]) Current(ctx context.Context) (T, error) {
	// A flood that fills its own share must not keep the setting from others.
	return r.get(func() *gorm.DB { return r.db.Session(models.WithoutShare(ctx)) })
}

// Last returns the value that was read last, however long ago.
func (r *CachedSetting[T]) Last() (value T, read bool) {
	last := r.last.Load()
	if last == nil {
		return value, false
	}
	return last.value, true
}

// One caller reads a setting again after refreshAfter. Until trustFor, the others
// go on with the old value.
const (
	refreshAfter = 500 * time.Millisecond
	trustFor     = 900 * time.Millisecond
)

func (r *CachedSetting[T]) get(query func() *gorm.DB) (T, error) {
	now := time.Now()
	changes := r.db.AuthorityChanges()
	last := r.last.Load()
	if last != nil && last.changes >= changes && now.Sub(last.at) < trustFor {
		if now.Sub(last.at) < refreshAfter || !r.refreshing.CompareAndSwap(false, true) {
			return last.value, nil
		}
		defer r.refreshing.Store(false)
	}

	value, err := r.read(query())
	if err != nil {
		return value, err
	}
	r.last.Store(&reading[T]{value: value, at: now, changes: changes})
	return value, nil
}
