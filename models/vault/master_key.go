package vault

import (
	"context"
	"crypto/hmac"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

type masterKey struct {
	Version    int
	CheckValue []byte
}

// Open returns the vault that the master key in file opens. Only for a database that has never had a key
// is a missing file made. New secrets use the file's highest version.
func Open(ctx context.Context, db *store.DB, file string) (vault *Vault, err error) {
	err = db.Govern(ctx, models.Actor{}, func(tx *store.Tx) error {
		known, err := store.All[masterKey](tx.DB)
		if err != nil {
			return err
		}
		if _, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) && len(known) == 0 {
			if err := writeKeyring(file); err != nil {
				return fmt.Errorf("making the master key: %w", err)
			}
		}
		if vault, err = unlock(db, file, known); err != nil {
			return err
		}
		checkValue, _ := vault.keyring.CheckValue(vault.version)
		return tx.Run(`insert into master_keys values ($1, $2) on conflict do nothing`, vault.version, checkValue)
	})
	return vault, err
}

// OpenToRead is Open for a program that must change nothing.
func OpenToRead(ctx context.Context, db *store.DB, file string) (*Vault, error) {
	known, err := store.All[masterKey](db.Read(ctx))
	if err != nil {
		return nil, err
	}
	return unlock(db, file, known)
}

// unlock refuses a file that lacks a version that the database has used, or has another key under it.
func unlock(db *store.DB, file string, known []masterKey) (*Vault, error) {
	keyring, err := readKeyring(file)
	if err != nil {
		return nil, err
	}
	for _, key := range known {
		switch checkValue, held := keyring.CheckValue(key.Version); {
		case !held:
			return nil, fmt.Errorf("%s lacks master key version %d, which this database uses: restore that line from your backup", file, key.Version)
		case !hmac.Equal(checkValue, key.CheckValue):
			return nil, fmt.Errorf("%s is not this database's master key: give the file that the database was set up with", file)
		}
	}
	return &Vault{db: db, keyring: keyring, version: slices.Max(keyring.Versions())}, nil
}

func readKeyring(file string) (keys.Keyring, error) {
	const largest = 64 << 10
	source, err := os.Open(file)
	if errors.Is(err, fs.ErrNotExist) {
		return keys.Keyring{}, fmt.Errorf("there is no master key at %s: give the file that this database was set up with", file)
	}
	if err != nil {
		return keys.Keyring{}, fmt.Errorf("reading the master key: %w", err)
	}
	defer source.Close()
	content, err := io.ReadAll(io.LimitReader(source, largest+1))
	if err != nil {
		return keys.Keyring{}, fmt.Errorf("reading the master key: %w", err)
	}
	if len(content) > largest {
		return keys.Keyring{}, fmt.Errorf("%s is over 64 KiB, so it is not a master key file: check the path", file)
	}
	keyring, err := keys.ParseKeyring(content)
	if err != nil {
		return keys.Keyring{}, fmt.Errorf("%s: %w", file, err)
	}
	return keyring, nil
}

// writeKeyring has the key whole and on disk before anything is encrypted under it.
func writeKeyring(file string) error {
	dir := filepath.Dir(file)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(dir, ".master-key-") // mode 0600
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.Write(keys.NewKeyring().File().Reveal())
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), file); err != nil {
		return err
	}
	entries, err := os.Open(dir)
	if err != nil {
		return err
	}
	_ = entries.Sync() // not every system can sync a directory
	return entries.Close()
}
