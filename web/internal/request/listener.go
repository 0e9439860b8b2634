package request

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// The limits on a listener's connections.
const (
	MostConnections        = 4096
	MostConnectionsOfAPeer = 512 // unless it is a trusted proxy

	// One over the limit has a moment to ask, so that it can be refused in words. Beyond so many of those, it is closed unheard.
	mostExcess, excessLife = 256, 2 * time.Second

	shortagePause = 50 * time.Millisecond
)

type listener struct {
	net.Listener
	proxies models.Whitelist
	open    Gate[netip.Prefix]
	proxied Gate[netip.Prefix]
	excess  chan struct{}
}

// Limit returns a listener that keeps to the limits. Handlers ask Excess whether a connection is over them.
func Limit(inner net.Listener, proxies []netip.Prefix) net.Listener {
	return &listener{
		Listener: inner, proxies: proxies, excess: make(chan struct{}, mostExcess),
		open:    Gate[netip.Prefix]{Most: MostConnections, MostOfOne: MostConnectionsOfAPeer},
		proxied: Gate[netip.Prefix]{Most: MostConnections * 4 / 3, MostOfOne: MostConnections},
	}
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		accepted, err := l.Listener.Accept()
		if isShortage(err) { // at which fasthttp would stop for good
			time.Sleep(shortagePause)
			continue
		}
		if err != nil {
			return nil, err
		}
		peer, _ := netip.ParseAddrPort(accepted.RemoteAddr().String())
		gate, network := &l.open, models.Network(peer.Addr())
		if l.proxies.Allows(peer.Addr().Unmap()) {
			gate = &l.proxied
		}
		if gate.Enter(network) == nil {
			return &connection{Conn: accepted, leave: sync.OnceFunc(func() { gate.Leave(network) })}, nil
		}
		select {
		case l.excess <- struct{}{}:
			return &connection{Conn: accepted, leave: sync.OnceFunc(func() { <-l.excess }), until: time.Now().Add(excessLife)}, nil
		default:
			_ = accepted.Close()
		}
	}
}

// isShortage reports whether the machine is out of file descriptors or memory, which the connections that end will give back.
func isShortage(err error) bool {
	code, _ := errors.AsType[syscall.Errno](err)
	return code == syscall.EMFILE || code == syscall.ENFILE || code == syscall.ENOBUFS || code == syscall.ENOMEM
}

type connection struct {
	net.Conn
	leave func()
	until time.Time // zero unless it is over the limit
	ended bool      // its peer will send no more
}

func (c *connection) Read(into []byte) (int, error) {
	n, err := c.Conn.Read(into)
	if errors.Is(err, io.EOF) {
		c.ended = true
	}
	return n, err
}

func (c *connection) Close() error {
	c.leave()
	return c.Conn.Close()
}

// SetReadDeadline reports no error, which fasthttp would panic at. The next read reports it.
func (c *connection) SetReadDeadline(deadline time.Time) error {
	if !c.until.IsZero() {
		deadline = c.until
	}
	_ = c.Conn.SetReadDeadline(deadline)
	return nil
}

// SetWriteDeadline does likewise.
func (c *connection) SetWriteDeadline(deadline time.Time) error {
	_ = c.Conn.SetWriteDeadline(deadline)
	return nil
}

// connectionOf returns a request's, or the zero one if its listener is not one of Limit's.
func connectionOf(c *fiber.Ctx) connection {
	conn := c.Context().Conn()
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if limited, ok := conn.(*connection); ok {
		return *limited
	}
	return connection{}
}

// Excess returns models.ErrOverloaded for a request whose connection is over the limit, and has that closed after the answer.
func Excess(c *fiber.Ctx) error {
	if connectionOf(c).until.IsZero() {
		return nil
	}
	c.Context().SetConnectionClose()
	return models.ErrOverloaded
}
