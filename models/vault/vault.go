// Package vault keeps secrets in the database, encrypted under a master key that is not.
package vault

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Vault holds secrets by name. A secret is bound to its name: copied to another row, it does not open.
type Vault struct {
	db     *store.DB
	source Source
	node   string

	mu       sync.Mutex
	keyring  keys.Keyring
	agreed   int       // the newest version that both the keyring and the database have
	reloadAt time.Time // before which the source is not asked again
}

// ErrMissing means that the vault has no secret of that name.
var ErrMissing = errors.New("no such secret")

type secret struct {
	Name       string `gorm:"primaryKey"`
	Version    int
	Ciphertext []byte
}

// Put stores value under name, in place of any that was there.
func (v *Vault) Put(tx *store.Tx, name string, value keys.Secret) error {
	return v.insert(tx.DB, clause.OnConflict{UpdateAll: true}, name, value)
}

// insert encrypts under the version that the database has active, so that all nodes change over together.
func (v *Vault) insert(db *gorm.DB, conflict clause.OnConflict, name string, value keys.Secret) error {
	var version int
	if err := db.Raw(`select max(version) from master_keys where activated_at is not null`).Scan(&version).Error; err != nil {
		return err
	}
	ciphertext, err := v.holding(db, version).Encrypt(version, value, name)
	if err != nil {
		return err
	}
	return db.Clauses(conflict).Create(&secret{name, version, ciphertext}).Error
}

// Get returns the secret of that name.
func (v *Vault) Get(db *gorm.DB, name string) (keys.Secret, error) {
	row, err := store.One[secret](db.Where("name = ?", name))
	if errors.Is(err, models.ErrNotFound) {
		err = ErrMissing
	}
	var value keys.Secret
	if err == nil {
		value, err = v.holding(db, row.Version).Decrypt(row.Version, row.Ciphertext, name)
	}
	if err != nil {
		return keys.Secret{}, fmt.Errorf("opening secret %s: %w", name, err)
	}
	return value, nil
}

// Delete forgets secrets.
func (v *Vault) Delete(tx *store.Tx, names ...string) error {
	return tx.Run(`delete from secrets where name = any($1)`, names)
}

// Ensure returns the secret of that name, and generates it the first time. Nodes that race all get the winner's.
func (v *Vault) Ensure(ctx context.Context, name string, generate func() (keys.Secret, error)) (keys.Secret, error) {
	value, err := v.Get(v.db.Read(ctx), name)
	if !errors.Is(err, ErrMissing) {
		return value, err
	}
	if value, err = generate(); err != nil {
		return keys.Secret{}, err
	}
	if err := v.insert(v.db.Read(ctx), clause.OnConflict{DoNothing: true}, name, value); err != nil {
		return keys.Secret{}, err
	}
	return v.Get(v.db.Read(ctx), name)
}

// RandomKey generates a key for a MAC, for Ensure.
func RandomKey() (keys.Secret, error) { return keys.RandomKey(), nil }
