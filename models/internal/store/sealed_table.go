package store

import (
	"context"
	"fmt"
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

// Sealed is a table whose rows grant power. T has a field Seal, which covers
// every other column but those tagged `seal:"-"`. One tagged `seal:"passing"`
// is covered, but may change with no audit event.
//
// Write its rows only through these methods, and read through them whatever
// will be obeyed. A list that is only shown may be read plainly.
type Sealed[T any] struct {
	schema                   *schema.Schema
	stored, lasting, passing []*schema.Field
	key                      []*schema.Field
	seal                     *schema.Field
	expires                  bool
}

// Seal declares a sealed table. Its rows are named by their primary key, or
// else by the columns given.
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
		s.stored = append(s.stored, field)
		switch field.Tag.Get("seal") {
		case "":
			s.lasting = append(s.lasting, field)
		case "passing":
			s.passing = append(s.passing, field)
		}
	}
	sealedTables = append(sealedTables, s)
	return s
}

// Expiring says that each row carries its own end, after which plain SQL may
// sweep it away.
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
		name:    strings.Join(name, "/"),
		lasting: valuesOf(s.lasting, fields),
		passing: valuesOf(s.passing, fields),
	}
}

func (s *Sealed[T]) sealOf(row *T) string { return cellOf(s.seal, row).String() }

// fault says what is wrong with a row, or returns nil.
func (s *Sealed[T]) fault(db *gorm.DB, row *T) *models.Fault {
	c := s.contentOf(row)
	seal := s.sealOf(row)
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
	guardOf(db).report(fault)
	return models.ErrTampered.With("Record", fault.Record)
}

// One returns the row that query finds, if it can be trusted.
func (s *Sealed[T]) One(query *gorm.DB) (T, error) {
	var none T
	row, err := One[T](query)
	if err != nil {
		return none, err
	}
	if err := s.Check(query, row); err != nil {
		return none, err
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
	created := s.schema.FieldsByDBName["created_at"]
	if created != nil && cellOf(created, row).IsZero() {
		cellOf(created, row).Set(reflect.ValueOf(tx.Now))
	}
	c := s.contentOf(row)
	seal := c.seal(tx.Keys().Current().Row)
	cellOf(s.seal, row).SetString(seal)
	tx.noteRow(c.name, "", stateOf(seal))
	return tx.Create(row).Error
}

// Update locks the rows that query finds, and stores what edit makes of each.
// It refuses one that cannot be trusted: a new seal would make a forged row
// valid.
func (s *Sealed[T]) Update(tx *Tx, query *gorm.DB, edit func(*T)) error {
	rows, err := All[T](query.Clauses(clause.Locking{Strength: "NO KEY UPDATE"}))
	if err != nil {
		return fmt.Errorf("locking rows of %s: %w", s.schema.Table, err)
	}
	for i := range rows {
		if err := s.Check(tx.DB, rows[i]); err != nil {
			return err
		}
		if err := s.update(tx, &rows[i], edit); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sealed[T]) update(tx *Tx, row *T, edit func(*T)) error {
	oldSeal := s.sealOf(row)
	query := tx.Table(s.schema.Table)
	for _, field := range s.key {
		query = query.Where(field.DBName+" = ?", cellOf(field, row).Interface())
	}
	changed := s.applyEdit(row, edit)
	if len(changed) == 0 {
		return nil
	}
	c := s.contentOf(row)
	seal := c.seal(keyForUpdate(tx, c, oldSeal))
	changed["seal"] = seal
	tx.noteRow(c.name, stateOf(oldSeal), stateOf(seal))
	return query.Updates(changed).Error
}

// applyEdit edits a row, and returns the new value of each column that has changed.
func (s *Sealed[T]) applyEdit(row *T, edit func(*T)) map[string]any {
	fields := reflect.ValueOf(row).Elem()
	before := make([][]value, len(s.stored))
	for i := range s.stored {
		before[i] = valuesOf(s.stored[i:i+1], fields)
	}
	edit(row)
	changed := map[string]any{}
	for i, field := range s.stored {
		after := valuesOf(s.stored[i:i+1], fields)
		if slices.Equal(before[i], after) {
			continue
		}
		if len(after) == 0 && field.DefaultValue == "null" {
			changed[field.DBName] = nil
		} else {
			changed[field.DBName], _ = field.ValueOf(context.Background(), fields)
		}
	}
	return changed
}

// keyForUpdate returns the current key, unless only passing values change. Such
// a change has no event, so the row's state must stay as it is, under the key
// that it has.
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
	found := false
	err := s.Update(tx, tx.Where("id = ?", id), func(row *T) {
		found = true
		edit(row)
	})
	if err != nil {
		return err
	}
	if !found {
		return models.ErrNotFound
	}
	return nil
}

// Delete removes the rows that query finds, forged ones too, and returns those
// that could be trusted.
func (s *Sealed[T]) Delete(tx *Tx, query *gorm.DB) ([]T, error) {
	var rows []T
	if err := query.Clauses(clause.Returning{}).Delete(&rows).Error; err != nil {
		return nil, fmt.Errorf("deleting from %s: %w", s.schema.Table, err)
	}
	trusted := rows[:0]
	for _, row := range rows {
		state := unknownState
		if s.Check(tx.DB, row) == nil {
			state = stateOf(s.sealOf(&row))
			trusted = append(trusted, row)
		}
		tx.noteRow(s.contentOf(&row).name, state, "")
	}
	return trusted, nil
}

// Clear is Delete for a caller with no use for the rows.
func (s *Sealed[T]) Clear(tx *Tx, query *gorm.DB) error {
	_, err := s.Delete(tx, query)
	return err
}
