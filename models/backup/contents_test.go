package backup_test

import (
	"testing"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestADumpPassesItsTestWithWhatOnlyASuperuserCouldRestore(t *testing.T) {
	t.Parallel()
	w := New(t)
	config := planned(t, w)
	w.SQL(`create extension pg_buffercache;
		create function noted() returns event_trigger language plpgsql as 'begin end';
		create event trigger noted on sql_drop execute function noted();
		create publication everything for all tables`)
	Must(t, take(t, config))
}

func TestTestingADumpRunsNoneOfItsFunctionsAsASuperuser(t *testing.T) {
	t.Parallel()
	w := New(t)
	config := planned(t, w)
	w.SQL(
		`create function reads() returns boolean language sql as $$ select pg_read_file('PG_VERSION') <> '' $$;
		create table checked (id int check (reads()));
		insert into checked values (1);
		alter table checked owner to gerbang`,
	)
	says(t, take(t, config), "permission denied for function pg_read_file")
}
