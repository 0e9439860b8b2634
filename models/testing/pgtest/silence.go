//go:build unix

package pgtest

import (
	"bytes"
	"net"
	"net/url"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Suspend stops every process of the server with SIGSTOP, so that it neither
// answers nor refuses, until resume is called.
func (s *Server) Suspend() (resume func()) {
	s.t.Helper()
	ctx := s.t.Context()
	conn, err := pgx.Connect(ctx, URL(s))
	must(s.t, err)
	defer conn.Close(ctx)
	postmaster := s.process.running.Process.Pid
	must(s.t, syscall.Kill(postmaster, syscall.SIGSTOP)) // first, so that it starts no other
	var pids []int
	resume = sync.OnceFunc(func() {
		for _, pid := range append(pids, postmaster) {
			_ = syscall.Kill(pid, syscall.SIGCONT)
		}
	})
	s.t.Cleanup(resume)
	must(s.t, conn.QueryRow(ctx, `select array_agg(pid) from pg_stat_activity`).Scan(&pids))
	for _, pid := range pids {
		_ = syscall.Kill(pid, syscall.SIGSTOP) // one may have just ended
	}
	return resume
}

// A Proxy stands between a node and its database, and can go silent as a broken
// network does: it closes nothing.
type Proxy struct {
	URL string

	silent atomic.Bool
	trap   atomic.Pointer[Trap]
}

// A Trap springs when one connection has sent Marker in that many of its writes.
type Trap struct {
	Marker   string
	Times    int
	MidBatch bool   // the write that springs it loses its last message, the Sync
	Spring   func() // runs before the server has that write
}

// NewProxy returns a proxy for the database at databaseURL, which is on loopback.
func NewProxy(t testing.TB, databaseURL string) *Proxy {
	t.Helper()
	target, err := url.Parse(databaseURL)
	must(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	behind := target.Host
	target.Host = "127.0.0.1:" + strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
	p := &Proxy{URL: target.String()}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(t, client, behind)
		}
	}()
	return p
}

// Set arms a trap.
func (p *Proxy) Set(trap Trap) { p.trap.Store(&trap) }

// Silence has the proxy drop all that it is sent from now on.
func (p *Proxy) Silence() { p.silent.Store(true) }

func (p *Proxy) serve(t testing.TB, client net.Conn, behind string) {
	defer client.Close()
	server, err := new(net.Dialer).DialContext(t.Context(), "tcp", behind)
	if err != nil {
		return
	}
	defer server.Close()
	ended := make(chan struct{}, 2)
	go p.carry(server, client, ended)
	go p.carry(client, server, ended)
	select {
	case <-ended:
	case <-t.Context().Done():
	}
}

func (p *Proxy) carry(to, from net.Conn, ended chan<- struct{}) {
	const syncMessage = "S\x00\x00\x00\x04"
	buffer := make([]byte, 64<<10)
	var marked int
	for {
		n, err := from.Read(buffer)
		switch {
		case p.silent.Load() && err != nil:
			return
		case p.silent.Load():
			continue
		case err != nil:
			ended <- struct{}{}
			return
		}
		sent := buffer[:n]
		if trap := p.trap.Load(); trap != nil && bytes.Contains(sent, []byte(trap.Marker)) {
			marked++
			if marked == trap.Times && p.trap.CompareAndSwap(trap, nil) {
				trap.Spring()
				if trap.MidBatch {
					sent = bytes.TrimSuffix(sent, []byte(syncMessage))
				}
			}
		}
		_, _ = to.Write(sent) // the other direction finds it closed
	}
}
