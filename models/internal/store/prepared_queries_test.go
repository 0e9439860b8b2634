package store_test

import (
	"fmt"
	"log/slog"
	"testing"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gerbang-snap/gerbang/models/internal/store"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

type thing struct {
	ID    int64
	Name  string
	Shown string `gorm:"->"`
}

// things returns a database with one connection, which so meets each statement again.
func things(t *testing.T, options string) *store.DB {
	t.Helper()
	url := EmptyDatabase(t) + "&pool_max_conns=1" + options
	db, err := store.Open(t.Context(), url, time.Now, slog.Default())
	Must(t, err)
	t.Cleanup(db.Close)
	const create = `create table things (id bigint, name text);
		insert into things values (1, 'one')`
	Must(t, db.Session(t.Context()).Exec(create).Error)
	return db
}

func TestNoQueryFailsForAColumnThatAMigrationHasAdded(t *testing.T) {
	// The second mode is for PgBouncer.
	for _, mode := range []string{"cache_statement", "cache_describe"} {
		db := things(t, "&default_query_exec_mode="+mode)
		read := func(query *gorm.DB) error {
			var found [5]thing
			Must(t, query.Take(&found[0]).Error)
			Must(t, query.Table("things t").Select("1, t.*").Take(&found[1]).Error)
			Must(t, query.Raw("select id as first,\n* from things").Scan(&found[2]).Error)
			returning := query.Model(&found[3]).Clauses(clause.Returning{})
			Must(t, returning.Where("id = 1").Update("id", 1).Error)
			err := query.Select("distinct on (name) *").Take(&found[4]).Error
			for _, row := range found {
				Equal(t, mode, row.Name, "one")
			}
			return err
		}
		for i := range 6 {
			if i%2 == 0 {
				Must(t, read(db.Session(t.Context())))
			} else {
				Must(t, db.Write(t.Context(), func(tx *store.Tx) error { return read(tx.DB) }))
			}
			alter := fmt.Sprintf(`alter table things add column added_%d int default 1`, i)
			Must(t, db.Session(t.Context()).Exec(alter).Error)
		}
	}
}

func TestAQueryThatNamesItsColumnsStaysPrepared(t *testing.T) {
	Must(t, things(t, "").Write(t.Context(), func(tx *store.Tx) error {
		columns := store.Columns[thing]("things") + ", (select count(*) * 2 from things) as shown"
		Must(t, tx.Select(columns).Take(new(thing)).Error)
		ignore := func(store.Scan) error { return nil }
		Must(t, tx.Each(ignore, `select name from (select * from things) inside`))
		var prepared int64
		statements := tx.Table("pg_prepared_statements").Where("statement like ?", "%things%")
		err := statements.Count(&prepared).Error
		Equal(t, "prepared", prepared, 2)
		return err
	}))
}
