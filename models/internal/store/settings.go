package store

import (
	"encoding/json"

	"gorm.io/gorm"
)

// Setting is one value that the whole provider shares, kept as JSON under this name.
type Setting[T any] string

// Get returns the value, or fallback if it has never been set.
func (s Setting[T]) Get(db *gorm.DB, fallback T) (T, error) {
	var stored []string
	if err := db.Raw(`select value::text from settings where name = ?`, string(s)).Scan(&stored).Error; err != nil || len(stored) == 0 {
		return fallback, err
	}
	var value T
	err := json.Unmarshal([]byte(stored[0]), &value)
	return value, err
}

// Set replaces the value.
func (s Setting[T]) Set(tx *Tx, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return tx.Run(`insert into settings values ($1, $2) on conflict (name) do update set value = excluded.value`, string(s), encoded)
}
