package store

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

const (
	keyPollInterval = 250 * time.Millisecond

	// keysStaleAfter is less than the silence after which a rotation stops
	// waiting for a node.
	keysStaleAfter = 10 * time.Second
)

// KeyLoader reads the signing keys. It may return known, which is nil at first,
// if they are the same.
type KeyLoader func(db *gorm.DB, known *SigningKeys) (*SigningKeys, error)

// keyCache is this process's copy of the signing keys. It never goes back to
// older ones.
type keyCache struct {
	db      *DB
	load    KeyLoader
	current atomic.Pointer[SigningKeys]
	readAt  atomic.Pointer[time.Time]

	catchingUp sync.Mutex
	triedAt    time.Time
}

// FollowKeys reads the signing keys, and goes on doing so until the database is closed.
// A command that runs beside the nodes must follow a rotation too, so this is no job.
func (db *DB) FollowKeys(ctx context.Context, load KeyLoader) error {
	cache := &db.guard.keys
	cache.db = db
	cache.load = load
	if err := cache.reload(db.Session(ctx)); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var polling sync.WaitGroup
	polling.Go(func() { cache.poll(ctx) })
	db.stopWatching = append(db.stopWatching, cancel, polling.Wait)
	return nil
}

func (c *keyCache) poll(ctx context.Context) {
	failing := false
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(keyPollInterval):
		}
		err := c.reloadWithin(ctx, 5*time.Second)
		if err != nil && !failing && ctx.Err() == nil && !errors.Is(err, models.ErrDatabaseAway) {
			c.db.Log.Error("reading the signing keys failed", "cause", err.Error())
		}
		failing = err != nil
	}
}

func (c *keyCache) reloadWithin(ctx context.Context, timeout time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return c.reload(c.db.Session(ctx))
}

func (c *keyCache) reload(db *gorm.DB) error {
	began := time.Now()
	known := c.current.Load()
	loaded, err := c.load(db, known)
	if err != nil {
		return err
	}
	for {
		current := c.current.Load()
		if loaded.Progress() <= current.Progress() || c.current.CompareAndSwap(current, loaded) {
			break
		}
	}
	c.readAt.Store(&began)
	return nil
}

// get returns the keys. A process that was frozen, or cut off, may have missed
// a whole rotation, so it reads them first: otherwise it would take every new
// seal for a forgery.
func (c *keyCache) get() *SigningKeys {
	if c.stale() {
		c.catchingUp.Lock()
		defer c.catchingUp.Unlock()
		if c.stale() && time.Since(c.triedAt) > time.Second {
			_ = c.reloadWithin(context.Background(), time.Second) // poll logs the cause
			c.triedAt = time.Now()
		}
	}
	return c.current.Load()
}

func (c *keyCache) stale() bool {
	readAt := c.readAt.Load()
	return readAt != nil && time.Since(*readAt) > keysStaleAfter
}

// Keys returns the signing keys.
func (db *DB) Keys() *SigningKeys { return db.guard.keys.get() }

// ReloadKeys reads the signing keys now, for a caller that must not be a moment behind.
func ReloadKeys(db *gorm.DB) error { return guardOf(db).keys.reload(db) }

type pinnedKeys struct{}

// pinKeys has a snapshot judged by the keys of its own moment, however long it lasts.
func (db *DB) pinKeys(ctx context.Context) context.Context {
	if ctx.Value(pinnedKeys{}) != nil {
		return ctx
	}
	return context.WithValue(ctx, pinnedKeys{}, db.Keys())
}

// KeysOf returns the keys that judge what a query reads.
func KeysOf(db *gorm.DB) *SigningKeys {
	if pinned, _ := db.Statement.Context.Value(pinnedKeys{}).(*SigningKeys); pinned != nil {
		return pinned
	}
	return guardOf(db).keys.get()
}

// Keys returns the keys that the transaction signs with. They are the same at
// each call, so the version that its journal names holds for all that it wrote.
func (tx *Tx) Keys() *SigningKeys {
	if tx.journal.keys == nil {
		tx.journal.keys = KeysOf(tx.DB)
	}
	return tx.journal.keys
}
