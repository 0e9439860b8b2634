package store

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// blockDuration outlasts the 15 seconds in which pgx tries to cancel the query
// of a connection that has failed. It keeps that connection's place in the pool
// meanwhile, so a silent host could take them all.
const blockDuration = 20 * time.Second

// sockets is a pool's open sockets. A machine that has lost power never
// answers, so whatever waits for one must be cut off.
type sockets struct {
	connect pgconn.DialFunc
	open    sync.Map // *socket → nothing

	mu           sync.Mutex
	blocked      string // an address that has gone silent
	blockedUntil time.Time
}

type socket struct {
	net.Conn
	of *sockets
}

func (s *socket) Close() error {
	s.of.open.Delete(s)
	return s.Conn.Close()
}

// dial is the pool's pgconn.DialFunc.
func (s *sockets) dial(ctx context.Context, network, address string) (net.Conn, error) {
	if s.isBlocked(address) {
		return nil, fmt.Errorf("%s has gone silent", address)
	}
	conn, err := s.connect(ctx, network, address)
	if err != nil {
		return nil, err
	}
	opened := &socket{Conn: conn, of: s}
	s.open.Store(opened, nil)
	return opened, nil
}

// abandon closes every socket, and refuses new ones to address for a while.
func (s *sockets) abandon(address string) {
	s.mu.Lock()
	s.blocked = address
	s.blockedUntil = time.Now().Add(blockDuration)
	s.mu.Unlock()
	for opened := range s.open.Range {
		_ = opened.(*socket).Close()
	}
}

// unblock notes that an address answers.
func (s *sockets) unblock(address string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.blocked == address {
		s.blocked = ""
	}
}

func (s *sockets) isBlocked(address string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.blocked == address && time.Now().Before(s.blockedUntil)
}
