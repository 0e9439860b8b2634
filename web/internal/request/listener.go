package request

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
)

// The limits on a listener's connections.
const (
	MaxConnections        = 4096
	MaxConnectionsPerPeer = 512 // unless it is a trusted proxy

	// A connection that is over the limit stays open for a moment, so that its
	// request can be answered with a refusal. Beyond maxExcess of those, a
	// connection is closed unread.
	maxExcess     = 256
	excessTimeout = 2 * time.Second

	shortagePause = 50 * time.Millisecond
)

type listener struct {
	net.Listener
	proxies models.Whitelist
	open    quota.Gate[netip.Prefix]
	proxied quota.Gate[netip.Prefix]
	excess  chan struct{}
}

// Limit returns a listener that keeps to the limits. Handlers ask Excess
// whether a connection is over them.
func Limit(inner net.Listener, proxies []netip.Prefix) net.Listener {
	return &listener{
		Listener: inner,
		proxies:  proxies,
		excess:   make(chan struct{}, maxExcess),
		open: quota.Gate[netip.Prefix]{
			Max:          MaxConnections,
			MaxPerCaller: MaxConnectionsPerPeer,
		},
		proxied: quota.Gate[netip.Prefix]{
			Max:          MaxConnections * 4 / 3,
			MaxPerCaller: MaxConnections,
		},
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
		if conn := l.admit(accepted); conn != nil {
			return conn, nil
		}
		_ = accepted.Close()
	}
}

// admit counts a connection against the limits. It returns nil if there is no
// room even to refuse it.
func (l *listener) admit(accepted net.Conn) *connection {
	peer, _ := netip.ParseAddrPort(accepted.RemoteAddr().String())
	network := models.Network(peer.Addr())
	gate := &l.open
	if l.proxies.Allows(peer.Addr().Unmap()) {
		gate = &l.proxied
	}
	if gate.Enter(network) == nil {
		leave := sync.OnceFunc(func() { gate.Leave(network) })
		return &connection{Conn: accepted, leave: leave}
	}
	select {
	case l.excess <- struct{}{}:
		return &connection{
			Conn:  accepted,
			leave: sync.OnceFunc(func() { <-l.excess }),
			until: time.Now().Add(excessTimeout),
		}
	default:
		return nil
	}
}

// isShortage reports whether the machine is out of file descriptors or memory,
// which the connections that end will give back.
func isShortage(err error) bool {
	code, _ := errors.AsType[syscall.Errno](err)
	switch code {
	case syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS, syscall.ENOMEM:
		return true
	default:
		return false
	}
}

// Excess returns models.ErrOverloaded for a request whose connection is over
// the limit, and has that closed after the answer.
func Excess(c *fiber.Ctx) error {
	conn := connectionOf(c)
	if conn == nil || conn.until.IsZero() {
		return nil
	}
	c.Context().SetConnectionClose()
	return models.ErrOverloaded
}
