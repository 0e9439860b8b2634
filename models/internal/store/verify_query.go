package store

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"
)

// VerifySeals refuses, and raises the alarm, unless every row of a sealed table
// that meets the condition can be trusted. It is for a report that joins or
// sums rows, and so cannot read them through their seals. In a Snapshot, both
// see the same rows.
func (tx *Tx) VerifySeals(table, condition string, args ...any) error {
	return tx.VerifySealedColumns(table, table+".*", condition, args...)
}

// VerifySealedColumns is VerifySeals for a report that uses only those columns,
// of rows too large to hash whole each time.
func (tx *Tx) VerifySealedColumns(table, columns, condition string, args ...any) error {
	for _, sealed := range sealedTables {
		if sealed.tableName() == table {
			return sealed.verifyQuery(tx.Where(condition, args...), columns)
		}
	}
	return fmt.Errorf("%s is not a sealed table", table)
}

// rowVersion is an expression for the hash of a prefix and some columns of a row.
const rowVersion = `(
	select encode(sha256(convert_to('%s' || row_to_json(used), 'UTF8')), 'base64')
	from (select %s) used)`

// verifyQuery checks only the rows that this node has not verified with the
// same content before, column names included. PostgreSQL hashes a row faster
// than Go reads it.
func (s *Sealed[T]) verifyQuery(query *gorm.DB, columns string) error {
	query = query.Model(new(T)).Session(&gorm.Session{})
	// The floor is hashed too, so that what a retired key sealed is checked again.
	prefix := fmt.Sprint(s.schema.Table, " ", KeysOf(query).Floor())
	version := fmt.Sprintf(rowVersion, prefix, columns)
	var all []string
	err := query.Select("coalesce(string_agg(" + version + ", ' '), '')").Scan(&all).Error
	if err != nil {
		return fmt.Errorf("hashing the rows of %s: %w", s.schema.Table, err)
	}
	verified := &guardOf(query).verified
	unseen := verified.without(strings.Fields(all[0]))
	if len(unseen) == 0 {
		return nil
	}
	isUnseen := version + " in (select unnest(string_to_array(?, ' ')))"
	checked, err := s.checkAll(query.Where(isUnseen, strings.Join(unseen, " ")))
	if err != nil {
		return err
	}
	if checked != len(unseen) { // a row has changed between the two queries
		_, err := s.checkAll(query)
		return err
	}
	verified.add(unseen)
	return nil
}

// checkAll checks each row that query finds, and returns how many there are.
func (s *Sealed[T]) checkAll(query *gorm.DB) (int, error) {
	rows, err := query.Select("*").Rows()
	if err != nil {
		return 0, fmt.Errorf("reading %s: %w", s.schema.Table, err)
	}
	defer rows.Close()
	checked := 0
	for rows.Next() {
		var row T
		scanErr := query.Session(&gorm.Session{NewDB: true}).ScanRows(rows, &row)
		// The seal comes first, so that an unreadable forgery raises the alarm.
		if err := s.Check(query, row); err != nil {
			return 0, err
		}
		if scanErr != nil {
			return 0, fmt.Errorf("reading a row of %s: %w", s.schema.Table, scanErr)
		}
		checked++
	}
	return checked, rows.Err()
}

// versionSet holds the hashes of verified rows. It is emptied when it has grown large.
type versionSet struct {
	mu   sync.Mutex
	held map[string]struct{}
}

func (v *versionSet) without(all []string) []string {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.DeleteFunc(all, func(version string) bool {
		_, held := v.held[version]
		return held
	})
}

func (v *versionSet) add(more []string) {
	const maxVersions = 200_000
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.held == nil || len(v.held) > maxVersions {
		v.held = map[string]struct{}{}
	}
	for _, version := range more {
		v.held[strings.Clone(version)] = struct{}{}
	}
}
