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

	// One over the limit has a moment to ask, so that it can be refused in words. Beyond so many of those, it is closed unheard.
	mostExcess, excessLife = 256, 2 * time.Second

	shortagePause = 50 * time.Millisecond
)

type listener struct {
	net.Listener
	proxies models.Whitelist
	open    quota.Gate[netip.Prefix]
	proxied quota.Gate[netip.Prefix]
	excess  chan struct{}
}

// Limit returns a listener that keeps to the limits. Handlers ask Excess whether a connection is over them.
func Limit(inner net.Listener, proxies []netip.Prefix) net.Listener {
	return &listener{
		Listener: inner,
		proxies:  proxies,
		excess:   make(chan struct{}, mostExcess),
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
		peer, _ := netip.ParseAddrPort(accepted.RemoteAddr().String())
		gate, network := &l.open, models.Network(peer.Addr())
		if l.proxies.Allows(peer.Addr().Unmap()) {
			gate = &l.proxied
		}
		if gate.Enter(network) == nil {
			return &connection{
				Conn:  accepted,
				leave: sync.OnceFunc(func() { gate.Leave(network) }),
			}, nil
		}
		select {
		case l.excess <- struct{}{}:
			return &connection{
				Conn:  accepted,
				leave: sync.OnceFunc(func() { <-l.excess }),
				until: time.Now().Add(excessLife),
			}, nil
		default:
			_ = accepted.Close()
		}
	}
}

// isShortage reports whether the machine is out of file descriptors or memory, which the connections that end will give back.
func isShortage(err error) bool {
	code, _ := errors.AsType[syscall.Errno](err)
	return code == syscall.EMFILE || code == syscall.ENFILE || code == syscall.ENOBUFS ||
		code == syscall.ENOMEM
}

// Excess returns models.ErrOverloaded for a request whose connection is over the limit, and has that closed after the answer.
func Excess(c *fiber.Ctx) error {
	conn := connectionOf(c)
	if conn == nil || conn.until.IsZero() {
		return nil
	}
	c.Context().SetConnectionClose()
	return models.ErrOverloaded
}
