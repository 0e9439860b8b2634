package store

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// Sealed is a table whose rows grant power. T has a field Seal, which covers every other column but those tagged `seal:"-"`.
// One tagged `seal:"passing"` is covered, but may change without a word in the log.
//
// Write its rows only through these methods, and read through them whatever will be obeyed. A list that is only shown may be read plainly.
type Sealed[T any] struct {
	schema                   *schema.Schema
	stored, lasting, passing []*schema.Field
	key                      []*schema.Field
	seal                     *schema.Field
	expires                  bool
}

// Seal declares a sealed table. Its rows are named by their primary key, or else by the columns given.
func Seal[T any](key ...string) *Sealed[T] {
	parsed, err := schema.Parse(new(T), new(sync.Map), schema.NamingStrategy{})
	if err != nil {
		panic(err) // T is part of the program
	}
	s := &Sealed[T]{schema: parsed, key: parsed.PrimaryFields, seal: parsed.FieldsByDBName["seal"]}
	if len(key) > 0 {
		s.key = nil
	}
	for _, column := range key {
		s.key = append(s.key, parsed.FieldsByDBName[column])
	}
	for _, field := range slices.SortedFunc(slices.Values(parsed.Fields), byColumn) {
		if field.DBName == "" || !field.Creatable || field == s.seal {
			continue
		}
		switch s.stored = append(s.stored, field); field.Tag.Get("seal") {
		case "":
			s.lasting = append(s.lasting, field)
		case "passing":
			s.passing = append(s.passing, field)
		}
	}
	sealedTables = append(sealedTables, s)
	return s
}

// Expiring says that each row carries its own end, after which plain SQL may sweep it away.
func (s *Sealed[T]) Expiring() *Sealed[T] {
	s.expires = true
	return s
}

func cellOf[T any](field *schema.Field, row *T) reflect.Value {
	return field.ReflectValueOf(context.Background(), reflect.ValueOf(row).Elem())
}

func (s *Sealed[T]) contentOf(row *T) content {
	name := []string{s.schema.Table}
	for _, field := range s.key {
		name = append(name, textOf(cellOf(field, row)))
	}
	fields := reflect.ValueOf(row).Elem()
	return content{
		strings.Join(name, "/"),
		valuesOf(s.lasting, fields),
		valuesOf(s.passing, fields),
	}
}

// fault says what is wrong with a row, or returns nil.
func (s *Sealed[T]) fault(db *gorm.DB, row *T) *models.Fault {
	c, seal := s.contentOf(row), cellOf(s.seal, row).String()
	if c.sealedBy(KeysOf(db), seal) != nil {
		return nil
	}
	if edited := c.edited(seal); len(edited) > 0 {
		return models.NewFault(models.FaultRowEdited, c.name, strings.Join(edited, ", "))
	}
	return models.NewFault(models.FaultRowForged, c.name, "")
}

// Check refuses a row that Gerbang did not write, and raises the alarm.
func (s *Sealed[T]) Check(db *gorm.DB, row T) error {
	fault := s.fault(db, &row)
	if fault == nil {
		return nil
	}
	guardOf(db).suspect(fault)
	return models.ErrTampered.With("Record", fault.Record)
}

// One returns the row that query finds, if it can be trusted.
func (s *Sealed[T]) One(query *gorm.DB) (T, error) {
	row, err := One[T](query)
	if err == nil {
		err = s.Check(query, row)
	}
	if err != nil {
		return *new(T), err
	}
	return row, nil
}

// All returns those of the rows that query finds that can be trusted.
func (s *Sealed[T]) All(query *gorm.DB) ([]T, error) {
	rows, err := All[T](query)
	return s.Trusted(query, rows), err
}

// Trusted drops the rows that Check refuses.
func (s *Sealed[T]) Trusted(db *gorm.DB, rows []T) []T {
	return slices.DeleteFunc(rows, func(row T) bool { return s.Check(db, row) != nil })
}

// Insert stores a row, and gives it any id and time of creation that it lacks.
func (s *Sealed[T]) Insert(tx *Tx, row *T) error {
	if id := s.schema.FieldsByDBName["id"]; id != nil {
		next, err := tx.NextIDs(s.schema.Table, 1)
		if err != nil {
			return err
		}
		cellOf(id, row).SetInt(next[0])
	}
	if created := s.schema.FieldsByDBName["created_at"]; created != nil &&
		cellOf(created, row).IsZero() {
		cellOf(created, row).Set(reflect.ValueOf(tx.Now))
	}
	c := s.contentOf(row)
	seal := c.seal(tx.Keys().Current().Row)
	cellOf(s.seal, row).SetString(seal)
	tx.noteRow(c.name, "", stateOf(seal))
	return tx.Create(row).Error
}

// Update locks the rows that query finds, and stores what edit makes of each. It refuses one that cannot be trusted: sealing it again would bless it.
func (s *Sealed[T]) Update(tx *Tx, query *gorm.DB, edit func(*T)) error {
	rows, err := All[T](query.Clauses(clause.Locking{Strength: "NO KEY UPDATE"}))
	for i := 0; i < len(rows) && err == nil; i++ {
		if err = s.Check(tx.DB, rows[i]); err == nil {
			err = s.update(tx, &rows[i], edit)
		}
	}
	return err
}

func (s *Sealed[T]) update(tx *Tx, row *T, edit func(*T)) error {
	fields, oldSeal := reflect.ValueOf(row).Elem(), cellOf(s.seal, row).String()
	before, query := make([][]value, len(s.stored)), tx.Table(s.schema.Table)
	for i := range s.stored {
		before[i] = valuesOf(s.stored[i:i+1], fields)
	}
	for _, field := range s.key {
		query = query.Where(field.DBName+" = ?", cellOf(field, row).Interface())
	}
	edit(row)
	changed := map[string]any{}
	for i, field := range s.stored {
		if after := valuesOf(
			s.stored[i:i+1],
			fields,
		); len(after) == 0 && len(before[i]) > 0 &&
			field.DefaultValue == "null" {
			changed[field.DBName] = nil
		} else if !slices.Equal(
			before[i],
			after,
		) {
			changed[field.DBName], _ = field.ValueOf(context.Background(), fields)
		}
	}
	if len(changed) == 0 {
		return nil
	}
	c := s.contentOf(row)
	seal := c.seal(keyForUpdate(tx, c, oldSeal))
	changed["seal"] = seal
	tx.noteRow(c.name, stateOf(oldSeal), stateOf(seal))
	return query.Updates(changed).Error
}

// keyForUpdate returns the current key, unless only passing values change. Such a change has no
// event, so the row's state must stay as it is, under the key that it has.
func keyForUpdate(tx *Tx, c content, oldSeal string) *keys.MACKey {
	for _, key := range tx.Keys().Trusted() {
		if macOf(key.Row, c.name, c.lasting) == stateOf(oldSeal) {
			return key.Row
		}
	}
	return tx.Keys().Current().Row
}

// Edit is Update for the row with that id, which must exist.
func (s *Sealed[T]) Edit(tx *Tx, id int64, edit func(*T)) error {
	var missing error = models.ErrNotFound
	err := s.Update(tx, tx.Where("id = ?", id), func(row *T) { edit(row); missing = nil })
	if err != nil {
		return err
	}
	return missing
}

// Delete removes the rows that query finds, forged ones too, and returns those that could be trusted.
func (s *Sealed[T]) Delete(tx *Tx, query *gorm.DB) ([]T, error) {
	var rows []T
	err := query.Clauses(clause.Returning{}).Delete(&rows).Error
	return slices.DeleteFunc(rows, func(row T) bool {
		was, forged := stateOf(
			cellOf(s.seal, &row).String(),
		), errors.Is(
			s.Check(tx.DB, row),
			models.ErrTampered,
		)
		if forged {
			was = unknownState
		}
		tx.noteRow(s.contentOf(&row).name, was, "")
		return forged
	}), err
}

// Clear is Delete for a caller with no use for the rows.
func (s *Sealed[T]) Clear(tx *Tx, query *gorm.DB) error {
	_, err := s.Delete(tx, query)
	return err
}
