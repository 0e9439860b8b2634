package models

import "time"

// The actions of a rotation of the signing keys, and of the request log's archives.
var (
	KeysAnnounced     = action("keys_announced")
	KeysActivated     = action("keys_activated")
	OldKeysStopped    = action("old_keys_stopped")
	LogKeyReplaced    = action("log_key_replaced")
	RowsResealed      = action("rows_resealed")
	OldKeysRetired    = action("old_keys_retired")
	LogKeyMailed      = action("log_key_mailed")
	ArchiveEncrypted  = action("archive_encrypted")
	ArchivesForgotten = action("archives_forgotten")
)

// RetiredKey is a key that the audit log once had.
type RetiredKey struct {
	Text   string
	Events int64 // how many the log held then; the key signs for no larger log
	At     time.Time
}

// KeyEvent returns an event about one version of the master key, or of the keys that were made under it.
func KeyEvent(action Action, operator string, version int) Event {
	return Event{
		Action: action,
		Actor:  Agent{Name: operator, Role: ActorSystem},
		Object: MasterKeySetting,
		After:  Facts{"master_version": formatID(int64(version))},
	}
}
