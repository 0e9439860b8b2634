package localpg

import (
	"errors"
	"io"
	"sync"
)

// A LogStore keeps a file of the transaction log of the cluster with that
// system identifier. PostgreSQL offers the file again until it succeeds.
type LogStore func(cluster uint64, name string, content io.ReadSeeker) error

// ArchiveWith says where a server that was started as [Archived] stores its
// log. PostgreSQL waits until then. The store is used to the end of
// [Server.Stop], which archives the last file. Only the first call counts.
func (s *Server) ArchiveWith(store LogStore) {
	s.archiver.settle(store)
}

// An archiver is a LogStore that is not known yet when the server starts, since
// its key is checked against the database.
type archiver struct {
	once    sync.Once
	settled chan struct{}
	store   LogStore
}

func newArchiver() *archiver { return &archiver{settled: make(chan struct{})} }

func (a *archiver) settle(store LogStore) {
	a.once.Do(func() {
		a.store = store
		close(a.settled)
	})
}

// giveUpWaiting lets a server stop that never got its store. The files stay for
// the next.
func (a *archiver) giveUpWaiting() {
	a.settle(func(uint64, string, io.ReadSeeker) error { return errors.ErrUnsupported })
}
