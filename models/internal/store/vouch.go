package store

import (
	"fmt"

	"gorm.io/gorm"
)

// Vouch refuses, and raises the alarm, unless every row of a sealed table that meets the condition can be trusted.
// It is for a report that joins or sums rows, and so cannot read them through their seals. In a Snapshot, both see the same rows.
func (tx *Tx) Vouch(table, condition string, args ...any) error {
	for _, sealed := range sealedTables {
		if name, _ := sealed.mayVanish(); name == table {
			return sealed.(interface{ vouch(*gorm.DB) error }).vouch(tx.Where(condition, args...))
		}
	}
	return fmt.Errorf("%s is not a sealed table", table)
}

func (s *Sealed[T]) vouch(query *gorm.DB) error {
	rows, err := query.Model(new(T)).Select("*").Rows()
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var row T
		unreadable := query.Session(&gorm.Session{NewDB: true}).ScanRows(rows, &row)
		if err := s.Check(query, row); err != nil {
			return err
		}
		if unreadable != nil {
			return unreadable
		}
	}
	return rows.Err()
}
