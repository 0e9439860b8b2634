// Package vault keeps secrets in the database, encrypted under a master key
// that is not.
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

// Vault holds secrets by name. A secret is bound to its name: copied to another
// row, it does not open.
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

// What an insert does about a secret of the same name.
var (
	replacing = clause.OnConflict{UpdateAll: true}
	keeping   = clause.OnConflict{DoNothing: true}
)

// Put stores value under name, in place of any that was there.
func (v *Vault) Put(tx *store.Tx, name string, value keys.Secret) error {
	return v.insert(tx.DB, replacing, tx.Keys().Floor(), name, value)
}

// Ensure stores value unless there is one, and never under a retired master key.
func (v *Vault) Ensure(ctx context.Context, name string, value keys.Secret) error {
	return v.insert(v.db.Session(ctx), keeping, v.db.Keys().Floor(), name, value)
}

// putIfMissing stores value unless there is one. Of nodes that race, one wins.
func (v *Vault) putIfMissing(ctx context.Context, name string, value keys.Secret) error {
	return v.insert(v.db.Session(ctx), keeping, 0, name, value)
}

// insert encrypts under the version that the database has active, so that all
// nodes change over together, but never under one before floor, whatever the
// database says.
func (v *Vault) insert(
	db *gorm.DB,
	conflict clause.OnConflict,
	floor int,
	name string,
	value keys.Secret,
) error {
	var version int
	const query = `select max(version) from master_keys where activated_at is not null`
	if err := db.Raw(query).Scan(&version).Error; err != nil {
		return fmt.Errorf("finding the active master key: %w", err)
	}
	version = max(version, floor)
	ciphertext, err := v.holding(db, version).Encrypt(version, value, name)
	if err != nil {
		return err
	}
	row := secret{Name: name, Version: version, Ciphertext: ciphertext}
	if err := db.Clauses(conflict).Create(&row).Error; err != nil {
		return fmt.Errorf("storing secret %s: %w", name, err)
	}
	return nil
}

// Get returns the secret of that name. It refuses one under a master key from
// before the last rotation of the signing keys: that is kept for backups, and
// may have leaked.
func (v *Vault) Get(db *gorm.DB, name string) (keys.Secret, error) {
	row, err := findSecret(db, name)
	if err != nil {
		return keys.Secret{}, err
	}
	if row.Version < store.KeysOf(db).Floor() {
		fault := retiredSecret(name)
		v.db.ReportTampering(fault)
		return keys.Secret{}, models.ErrTampered.With("Record", fault.Record)
	}
	return v.decrypt(db, row)
}

func retiredSecret(name string) *models.Fault {
	return models.NewFault(models.FaultRetiredKey, "secrets/"+name, "")
}

func findSecret(db *gorm.DB, name string) (secret, error) {
	row, err := store.One[secret](db.Where("name = ?", name))
	if errors.Is(err, models.ErrNotFound) {
		err = ErrMissing
	}
	if err != nil {
		return secret{}, fmt.Errorf("opening secret %s: %w", name, err)
	}
	return row, nil
}

func (v *Vault) decrypt(db *gorm.DB, row secret) (keys.Secret, error) {
	value, err := v.holding(db, row.Version).Decrypt(row.Version, row.Ciphertext, row.Name)
	if err != nil {
		return keys.Secret{}, fmt.Errorf("opening secret %s: %w", row.Name, err)
	}
	return value, nil
}

// Delete forgets secrets.
func (v *Vault) Delete(tx *store.Tx, names ...string) error {
	return tx.Run(`delete from secrets where name = any($1)`, names)
}
