package vault

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

type masterKey struct {
	models.MasterKey
	CheckValue []byte
}

// Open returns the vault that the master key opens. It makes a missing file
// only for a database that has never had a key.
func Open(ctx context.Context, db *store.DB, source Source) (*Vault, error) {
	err := db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		return registerFirstKey(ctx, tx, source)
	})
	if err != nil {
		return nil, err
	}
	v, err := OpenExisting(ctx, db, source)
	if err != nil {
		return nil, err
	}
	db.Every(reportInterval, "reporting this node's master keys", v.report)
	db.Every(reportInterval, "reading a new master key", v.catchUp)
	return v, nil
}

// registerFirstKey does nothing to a database that has a master key.
func registerFirstKey(ctx context.Context, tx *store.Tx, source Source) error {
	used, err := store.Exists(tx.Table("master_keys"))
	if err != nil {
		return fmt.Errorf("looking for a master key's record: %w", err)
	}
	if used {
		return nil
	}
	if _, err := os.Stat(source.File); errors.Is(err, fs.ErrNotExist) && source.isFile() {
		if err := source.write(keys.NewKeyring()); err != nil {
			return fmt.Errorf("making the master key: %w", err)
		}
	}
	keyring, err := source.read(ctx)
	if err != nil {
		return err
	}
	checkValue, _ := keyring.CheckValue(keyring.Newest())
	const insert = `
		insert into master_keys (version, check_value, activated_at) values ($1, $2, $3)`
	return tx.Run(insert, keyring.Newest(), checkValue, tx.Now)
}

// OpenExisting is Open for a command that runs beside the server. It changes nothing.
func OpenExisting(ctx context.Context, db *store.DB, source Source) (*Vault, error) {
	host, _ := os.Hostname()
	v := &Vault{
		db:     db,
		source: source,
		node:   fmt.Sprintf("%s (process %d, %s)", host, os.Getpid(), rand.Text()[:4]),
	}
	keyring, err := v.load(db.Session(ctx))
	if err != nil {
		return nil, err
	}
	v.keyring = keyring
	const query = `select coalesce(max(version), 0) from master_keys where version in ?`
	if err := db.Session(ctx).Raw(query, keyring.Versions()).Scan(&v.agreed).Error; err != nil {
		return nil, fmt.Errorf("finding the newest master key in use: %w", err)
	}
	return v, nil
}

// Source names where the master key comes from.
func (v *Vault) Source() string { return v.source.String() }

// load reads the source. It refuses one that lacks a version that the database
// has used, or has another key under a version that it knows.
func (v *Vault) load(db *gorm.DB) (keys.Keyring, error) {
	known, err := store.All[masterKey](db.Order("version"))
	if err != nil {
		return keys.Keyring{}, fmt.Errorf("listing the master key's versions: %w", err)
	}
	keyring, err := v.source.read(db.Statement.Context)
	if err != nil {
		return keys.Keyring{}, err
	}
	for _, key := range known {
		checkValue, held := keyring.CheckValue(key.Version)
		if !held && !key.ActivatedAt.IsZero() {
			return keys.Keyring{}, fmt.Errorf("%s lacks master key version %d, which this "+
				"database uses: restore that line from your backup", v.source, key.Version)
		}
		if held && !hmac.Equal(checkValue, key.CheckValue) {
			return keys.Keyring{}, fmt.Errorf("%s is not this database's master key: "+
				"give the one that the database was set up with", v.source)
		}
	}
	return keyring, nil
}

// holding returns the keyring, after asking its source again if it lacks that
// version. It asks at most once a second.
func (v *Vault) holding(db *gorm.DB, version int) keys.Keyring {
	v.mu.Lock()
	current := v.keyring
	_, held := current.CheckValue(version)
	due := !held && time.Now().After(v.reloadAt)
	if due {
		v.reloadAt = time.Now().Add(time.Second)
	}
	v.mu.Unlock()
	if !due {
		return current
	}
	// Outside the lock: a slow KMS must not hold up what the versions already
	// here can open.
	fresh, err := v.load(db)
	if err != nil {
		v.db.ReportItem(db.Statement.Context, "reading the master key again", err)
		return current
	}
	v.use(fresh)
	return fresh
}

func (v *Vault) use(keyring keys.Keyring) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.keyring = keyring
}

const versionColumns = `version, activated_at, emptied_at,
	(select count(*) from secrets s where s.version = m.version) as secrets`

// Versions lists those of the master key, the oldest first, with how many
// secrets each holds.
func (v *Vault) Versions(ctx context.Context) ([]models.MasterKey, error) {
	query := v.db.Session(ctx).Table("master_keys m").Select(versionColumns)
	versions, err := store.All[models.MasterKey](query.Order("version"))
	if err != nil {
		return nil, fmt.Errorf("listing the master key's versions: %w", err)
	}
	return versions, nil
}
