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

// Open returns the vault that the master key opens. Only for a database that has never had a key is a missing file made.
func Open(ctx context.Context, db *store.DB, source Source) (*Vault, error) {
	err := db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		if used, err := store.Exists(tx.Table("master_keys")); err != nil || used {
			return err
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
		return tx.Run(
			`insert into master_keys (version, check_value, activated_at) values ($1, $2, $3)`,
			keyring.Newest(),
			checkValue,
			tx.Now,
		)
	})
	if err != nil {
		return nil, err
	}
	v, err := OpenExisting(ctx, db, source)
	if err == nil {
		db.Every(reportInterval, "reporting this node's master keys", v.report)
		db.Every(reportInterval, "reading a new master key", v.catchUp)
	}
	return v, err
}

// OpenExisting is Open for a command that runs beside the server. It changes nothing.
func OpenExisting(ctx context.Context, db *store.DB, source Source) (*Vault, error) {
	host, _ := os.Hostname()
	v := &Vault{
		db:     db,
		source: source,
		node:   fmt.Sprintf("%s (process %d, %s)", host, os.Getpid(), rand.Text()[:4]),
	}
	var err error
	if v.keyring, err = v.load(db.Session(ctx)); err != nil {
		return nil, err
	}
	err = db.Session(ctx).
		Raw(`select coalesce(max(version), 0) from master_keys where version in ?`, v.keyring.Versions()).
		Scan(&v.agreed).
		Error
	return v, err
}

// Source names where the master key comes from.
func (v *Vault) Source() string { return v.source.String() }

// load reads the source. It refuses one that lacks a version that the database has used, or has another key under a version that it knows.
func (v *Vault) load(db *gorm.DB) (keys.Keyring, error) {
	known, err := store.All[masterKey](db.Order("version"))
	if err != nil {
		return keys.Keyring{}, err
	}
	keyring, err := v.source.read(db.Statement.Context)
	if err != nil {
		return keys.Keyring{}, err
	}
	for _, key := range known {
		switch checkValue, held := keyring.CheckValue(key.Version); {
		case !held && !key.ActivatedAt.IsZero():
			return keys.Keyring{}, fmt.Errorf(
				"%s lacks master key version %d, which this database uses: restore that line from your backup",
				v.source,
				key.Version,
			)
		case held && !hmac.Equal(checkValue, key.CheckValue):
			return keys.Keyring{}, fmt.Errorf(
				"%s is not this database's master key: give the one that the database was set up with",
				v.source,
			)
		}
	}
	return keyring, nil
}

// holding returns the keyring, after asking its source again if it lacks that version. It asks at most once a second.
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
	// Outside the lock: a slow KMS must not hold up what the versions already here can open.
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

// A node that has not reported for a while is taken to have stopped.
const (
	reportInterval = time.Second
	silenceLimit   = 15 * time.Second
)

func (v *Vault) newest(ctx context.Context) (version int, err error) {
	err = v.db.Session(ctx).Raw(`select max(version) from master_keys`).Scan(&version).Error
	return version, err
}

// catchUp reads a version that a rotation has announced. A command has its own time limit.
func (v *Vault) catchUp(ctx context.Context) error {
	newest, err := v.newest(ctx)
	if err == nil {
		v.holding(v.db.Session(context.WithoutCancel(ctx)), newest)
	}
	return err
}

// report says whether this node holds the newest version, which a rotation waits for before it encrypts anything under it.
// It never asks the source: a node that fell silent over a slow KMS would be taken to have stopped, and be left behind.
func (v *Vault) report(ctx context.Context) error {
	newest, err := v.newest(ctx)
	if err != nil {
		return err
	}
	v.mu.Lock()
	if _, held := v.keyring.CheckValue(newest); !held {
		newest = 0
	}
	v.agreed = max(v.agreed, newest)
	v.mu.Unlock()
	return v.db.Session(ctx).
		Exec(`with gone as (delete from nodes where seen_at < now() - interval '1 day' and name <> @name)
		insert into nodes values (@name, @holds, now(), @progress)
		on conflict (name) do update set holds = @holds, seen_at = now(), key_progress = @progress`,
			map[string]any{"name": v.node, "holds": newest, "progress": v.db.Keys().Progress()}).
		Error
}

// Leave says that this node has stopped, so that no rotation waits for it.
func (v *Vault) Leave(ctx context.Context) error {
	return v.db.Session(ctx).Exec(`delete from nodes where name = ?`, v.node).Error
}

// Versions lists those of the master key, the oldest first, with how many secrets each holds.
func (v *Vault) Versions(ctx context.Context) ([]models.MasterKey, error) {
	return store.All[models.MasterKey](v.db.Session(ctx).Table("master_keys m").
		Select("version, activated_at, emptied_at, (select count(*) from secrets s where s.version = m.version) as secrets").
		Order("version"))
}
