package store

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"
)

// VerifySeals refuses, and raises the alarm, unless every row of a sealed table that meets the condition can be trusted.
// It is for a report that joins or sums rows, and so cannot read them through their seals. In a Snapshot, both see the same rows.
func (tx *Tx) VerifySeals(table, condition string, args ...any) error {
	return tx.VerifySealedColumns(table, table+".*", condition, args...)
}

// VerifySealedColumns is Vouch for a report that uses only those columns, of rows too large to hash whole each time.
func (tx *Tx) VerifySealedColumns(table, columns, condition string, args ...any) error {
	for _, sealed := range sealedTables {
		if name, _ := sealed.mayVanish(); name == table {
			return sealed.(interface{ vouch(*gorm.DB, string) error }).vouch(
				tx.Where(condition, args...),
				columns,
			)
		}
	}
	return fmt.Errorf("%s is not a sealed table", table)
}

// vouch checks only the rows that this node has not seen just so before, column names included. PostgreSQL hashes a row faster than Go reads it.
func (s *Sealed[T]) vouch(query *gorm.DB, columns string) error {
	query = query.Model(new(T)).Session(&gorm.Session{})
	prefix := fmt.Sprint(
		s.schema.Table,
		" ",
		KeysOf(query).Floor(),
	) // what a retired key sealed is checked again
	version := fmt.Sprintf(
		"(select encode(sha256(convert_to('%s' || row_to_json(used), 'UTF8')), 'base64') from (select %s) used)",
		prefix,
		columns,
	)
	var all []string
	if err := query.Select("coalesce(string_agg(" + version + ", ' '), '')").
		Scan(&all).
		Error; err != nil {
		return err
	}
	vouched := &guardOf(query).vouched
	unseen := vouched.without(strings.Fields(all[0]))
	if len(unseen) == 0 {
		return nil
	}
	checked, err := s.checkAll(
		query.Where(
			version+" in (select unnest(string_to_array(?, ' ')))",
			strings.Join(unseen, " "),
		),
	)
	switch {
	case err != nil:
	case checked == len(unseen):
		vouched.add(unseen)
	default: // a row has changed between the two queries
		_, err = s.checkAll(query)
	}
	return err
}

func (s *Sealed[T]) checkAll(query *gorm.DB) (checked int, err error) {
	rows, err := query.Select("*").Rows()
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	for ; rows.Next(); checked++ {
		var row T
		unreadable := query.Session(&gorm.Session{NewDB: true}).ScanRows(rows, &row)
		if err := cmp.Or(s.Check(query, row), unreadable); err != nil {
			return 0, err
		}
	}
	return checked, rows.Err()
}

// versions is a set of them, which starts again when it has grown large.
type versions struct {
	mu   sync.Mutex
	held map[string]struct{}
}

func (v *versions) without(all []string) []string {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.DeleteFunc(
		all,
		func(version string) bool { _, held := v.held[version]; return held },
	)
}

func (v *versions) add(more []string) {
	const most = 200_000
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.held == nil || len(v.held) > most {
		v.held = map[string]struct{}{}
	}
	for _, version := range more {
		v.held[strings.Clone(version)] = struct{}{}
	}
}
