package store_test

import (
	"errors"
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
	db, err := store.Open(t.Context(), EmptyDatabase(t)+"&pool_max_conns=1"+options, time.Now, slog.Default())
	Must(t, err)
	t.Cleanup(db.Close)
	Must(
		t,
		db.Session(t.Context()).
			Exec(`create table things (id bigint, name text); insert into things values (1, 'one')`).
			Error,
	)
	return db
}

func TestNoQueryFailsForAColumnThatAMigrationHasAdded(t *testing.T) {
	for _, mode := range []string{"cache_statement", "cache_describe"} { // the second is for PgBouncer
		db := things(t, "&default_query_exec_mode="+mode)
		read := func(query *gorm.DB) error {
			var found [5]thing
			err := errors.Join(
				query.Take(&found[0]).Error,
				query.Table("things t").Select("1, t.*").Take(&found[1]).Error,
				query.Raw("select id as first,\n* from things").Scan(&found[2]).Error,
				query.Model(&found[3]).Clauses(clause.Returning{}).Where("id = 1").Update("id", 1).Error,
				query.Select("distinct on (name) *").Take(&found[4]).Error,
			)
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
			Must(
				t,
				db.Session(t.Context()).
					Exec(fmt.Sprintf(`alter table things add column added_%d int default 1`, i)).
					Error,
			)
		}
	}
}

func TestAQueryThatNamesItsColumnsStaysPrepared(t *testing.T) {
	Must(t, things(t, "").Write(t.Context(), func(tx *store.Tx) error {
		var prepared int64
		err := errors.Join(
			tx.Select(store.Columns[thing]("things")+", (select count(*) * 2 from things) as shown").
				Take(new(thing)).
				Error,
			tx.Each(func(store.Scan) error { return nil }, `select name from (select * from things) inside`),
			tx.Table("pg_prepared_statements").Where("statement like ?", "%things%").Count(&prepared).Error,
		)
		Equal(t, "prepared", prepared, 2)
		return err
	}))
}
