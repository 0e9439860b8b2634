package models

import "time"

// RetiredKey is a key that the audit log once had.
type RetiredKey struct {
	Text   string
	Events int64 // how many the log held then; the key signs for no larger log
	At     time.Time
}

// KeyEvent returns an event about one version of the master key, or of the keys
// that were made under it.
func KeyEvent(action Action, operator string, version int) Event {
	return Event{
		Action: action,
		Actor:  Agent{Name: operator, Role: ActorSystem},
		Object: MasterKeySetting,
		After:  Facts{"master_version": formatID(int64(version))},
	}
}
