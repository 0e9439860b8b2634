package store_test

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/models/internal/store"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestALoneBatchThatFailsStoresNothingAndKeepsItsConnection(t *testing.T) {
	db, err := store.Open(t.Context(), EmptyDatabase(t), time.Now, slog.Default())
	Must(t, err)
	t.Cleanup(db.Close)
	var backend int
	var name string
	batch := db.NewLoneBatch(t.Context())
	batch.Each(func(scan store.Scan) error { return scan(&backend, &name) },
		`select pg_backend_pid(), current_setting('application_name')`)
	batch.Run(`create table half ()`)
	batch.Run(`select 1 / (random() * 0)::int`)
	Equal(t, "it fails", batch.Send() != nil, true)
	Equal(t, "the name by which a silent node's transaction is ended", name, "gerbang writer")

	const query = `
		select to_regclass('half') is null and exists (
			select from pg_stat_activity where pid = ? and state in ('idle', 'active'))`
	var sound bool
	Must(t, db.Session(t.Context()).Raw(query, backend).Scan(&sound).Error)
	Equal(t, "it is rolled back, on a connection that lives", sound, true)
}

func TestAWriteBeginsWithItsFirstStatementOfAnyKind(t *testing.T) {
	db := open(t)
	Must(t, db.Session(t.Context()).Exec(`create table marks (name text)`).Error)
	const insert = `insert into marks values (current_setting('application_name')) returning name`
	inBatch := func(tx *store.Tx, query string) error {
		batch := tx.NewBatch()
		batch.Run(query)
		return batch.Send()
	}
	firsts := map[string]func(*store.Tx) error{
		"a batch":     func(tx *store.Tx) error { return inBatch(tx, insert) },
		"a statement": func(tx *store.Tx) error { return tx.Run(insert) },
		"a query":     func(tx *store.Tx) error { return tx.Raw(insert).Scan(new(string)).Error },
		"a prepared statement": func(tx *store.Tx) error {
			prepared, err := tx.Statement.ConnPool.PrepareContext(t.Context(), insert)
			Must(t, err)
			defer prepared.Close()
			_, err = prepared.ExecContext(t.Context())
			return err
		},
		"a statement after a batch that could not be prepared": func(tx *store.Tx) error {
			Equal(t, "the batch fails", inBatch(tx, `select from nowhere`) != nil, true)
			return tx.Run(insert)
		},
	}
	refused := errors.New("refused")
	for name, first := range firsts {
		err := db.Write(t.Context(), func(tx *store.Tx) error {
			Must(t, first(tx))
			return refused
		})
		Equal(t, name+": error", err, refused)
		Must(t, db.Write(t.Context(), first))

		var stored []string
		Must(t, db.Session(t.Context()).Raw(`delete from marks returning name`).Scan(&stored).Error)
		Equal(t, name+": stored", strings.Join(stored, ", "), "gerbang writer")
	}

	err := db.Write(t.Context(), func(tx *store.Tx) error {
		_ = inBatch(tx, `select 1 / (random() * 0)::int`)
		return nil
	})
	Equal(t, "a commit after a failure that was dropped", err, pgx.ErrTxCommitRollback)
}

func TestASnapshotOnlyReadsAndCompilesNothing(t *testing.T) {
	db := open(t)
	const query = `select concat_ws(', ', current_setting('transaction_isolation'),
		current_setting('transaction_read_only'), current_setting('jit'))`
	var settings string
	Must(t, db.Snapshot(t.Context(), func(tx *store.Tx) error {
		return tx.Raw(query).Scan(&settings).Error
	}))
	Equal(t, "isolation, read only and jit", settings, "repeatable read, on, off")
}
