package store

import (
	"encoding/json"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
)

// Setting is one value that the whole provider shares, kept as JSON under this name.
type Setting[T any] string

type setting struct {
	Name  string          `gorm:"primaryKey"`
	Value json.RawMessage `gorm:"serializer:json"`
	Seal  string
}

var settings = Seal[setting]()

// Get returns the value, or fallback if it has never been set.
func (s Setting[T]) Get(db *gorm.DB, fallback T) (T, error) {
	var value T
	row, err := settings.One(db.Where("name = ?", string(s)))
	if errors.Is(err, models.ErrNotFound) {
		return fallback, nil
	}
	if err != nil {
		return value, err
	}
	if len(row.Value) == 0 {
		return value, nil
	}
	if err := json.Unmarshal(row.Value, &value); err != nil {
		return value, fmt.Errorf("decoding the setting %s: %w", s, err)
	}
	return value, nil
}

// Set replaces the value.
func (s Setting[T]) Set(tx *Tx, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encoding the setting %s: %w", s, err)
	}
	if err := settings.Clear(tx, tx.Where("name = ?", string(s))); err != nil {
		return err
	}
	return settings.Insert(tx, &setting{Name: string(s), Value: encoded})
}
