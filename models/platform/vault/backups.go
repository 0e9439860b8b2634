package vault

import (
	"context"

	"github.com/gerbang-snap/gerbang/keys"
)

// Keyring reads the master key with no database to check it against, as a restore must.
func (s Source) Keyring(ctx context.Context) (keys.Keyring, error) { return s.read(ctx) }

// Keyring returns the versions that this node holds, which open its backups.
func (v *Vault) Keyring() keys.Keyring {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.keyring
}

// BackupKey returns what backups are encrypted to: the newest version that this
// node has seen the database know of. It asks no database, since the last of
// the transaction log is archived as that shuts down.
func (v *Vault) BackupKey() (keys.BackupKey, error) {
	floor := v.db.Keys().Floor()
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.keyring.BackupKey(max(v.agreed, floor))
}
