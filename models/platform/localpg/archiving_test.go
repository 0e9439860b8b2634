//go:build unix

package localpg

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
)

func TestNoFileOfTheLogIsLostToAFailureOrToARunThatDoesNotArchive(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	run := func(archiving Archiving, work func(*Server)) (file string) {
		options := Options{Dir: dir, Disposable: true, Archiving: archiving}
		server := must(Start(t.Context(), options))
		t.Cleanup(func() { _ = server.Stop() })
		work(server)
		conn := connect(t, server.URL())
		must(conn.Exec(t.Context(), "CREATE TABLE written (); DROP TABLE written"))
		query := "SELECT pg_walfile_name(pg_current_wal_lsn())"
		check(t, conn.QueryRow(t.Context(), query).Scan(&file))
		check(t, server.Stop())
		return file
	}
	var stored []string
	var full atomic.Bool
	store := func(server *Server) {
		server.ArchiveWith(func(_ uint64, name string, _ io.ReadSeeker) error {
			if full.Swap(false) {
				return errors.New("the disk is full")
			}
			stored = append(stored, name)
			return nil
		})
	}

	first := run(Archived, store)
	check(
		t,
		os.Remove(filepath.Join(dir, passwordName)),
	) // a new one is set in single-user mode, which is a run too
	held := run(AsBefore, func(*Server) {})
	full.Store(true)
	last := run(Archived, store)
	place := func(name string) uint64 { return must(strconv.ParseUint(name[16:], 16, 32)) }
	if !slices.Contains(stored, held) {
		t.Fatalf("stored %v, without the held file %s", stored, held)
	}
	if stored[0] != first {
		t.Errorf("the first stored: got %s, want %s", stored[0], first)
	}
	if got := stored[len(stored)-1]; got != last {
		t.Errorf("the last stored: got %s, want %s", got, last)
	}
	if want := int(place(last)-place(first)) + 1; len(stored) != want {
		t.Errorf("stored %v, want %d files", stored, want)
	}
	for _, archiving := range []Archiving{NotArchived, AsBefore} {
		run(archiving, func(server *Server) { wantAnswer(t, server.URL(), "SHOW archive_mode", "off") })
	}
}
