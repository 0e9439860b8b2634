package request

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"
)

const (
	probeInterval = 250 * time.Millisecond
	probeTimeout  = 5 * time.Millisecond
	maxReadAhead  = 8 << 10
)

// connection is a connection that Limit has accepted.
type connection struct {
	net.Conn
	leave func()
	until time.Time // zero unless it is over the limit
	ended bool      // Read has met the end of what its peer sent

	reading  sync.Mutex // keeps hasHungUp apart from Read, and guards what follows
	deadline time.Time
	ahead    []byte // what hasHungUp has read, and Read has yet to return
}

func (c *connection) Read(into []byte) (int, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	if len(c.ahead) > 0 {
		n := copy(into, c.ahead)
		c.ahead = c.ahead[n:]
		return n, nil
	}
	n, err := c.Conn.Read(into)
	if errors.Is(err, io.EOF) {
		c.ended = true
	}
	return n, err
}

// hasHungUp looks for the end of the connection, which only reading can find.
// It does not see an end that lies behind more than maxReadAhead unread bytes.
func (c *connection) hasHungUp() bool {
	if !c.reading.TryLock() {
		return false // that read will meet the end itself
	}
	defer c.reading.Unlock()
	_ = c.Conn.SetReadDeadline(time.Now().Add(probeTimeout)) // if it fails, so does the read
	more, err := io.ReadAll(io.LimitReader(c.Conn, int64(maxReadAhead-len(c.ahead))))
	_ = c.Conn.SetReadDeadline(c.deadline)
	c.ahead = append(c.ahead, more...)
	return len(c.ahead) < maxReadAhead && !errors.Is(err, os.ErrDeadlineExceeded)
}

func (c *connection) Close() error {
	c.leave()
	return c.Conn.Close()
}

// SetReadDeadline reports no error, which fasthttp would panic at. The next
// read reports it.
func (c *connection) SetReadDeadline(deadline time.Time) error {
	c.reading.Lock()
	defer c.reading.Unlock()
	if !c.until.IsZero() {
		deadline = c.until
	}
	c.deadline = deadline
	_ = c.Conn.SetReadDeadline(deadline)
	return nil
}

// SetWriteDeadline reports no error either.
func (c *connection) SetWriteDeadline(deadline time.Time) error {
	_ = c.Conn.SetWriteDeadline(deadline)
	return nil
}

// connectionOf returns a request's connection, or nil if its listener is not
// one of Limit's.
func connectionOf(c *fiber.Ctx) *connection {
	conn := c.Context().Conn()
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	limited, _ := conn.(*connection)
	return limited
}

// hasEnded reports whether reading the request has met the end of its connection.
func hasEnded(c *fiber.Ctx) bool {
	conn := connectionOf(c)
	return conn != nil && conn.ended
}

// ErrHungUp is the cause with which WhileConnected ends a context.
var ErrHungUp = errors.New("the sender has closed its connection")

// WhileConnected returns a context that ends when the request's sender hangs
// up, which fasthttp does not tell a handler. The handler must cancel the
// context before it returns.
func WhileConnected(ctx context.Context, c *fiber.Ctx) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := func() { cancel(nil) }
	conn := connectionOf(c)
	if conn == nil {
		return ctx, stop
	}
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(probeInterval):
			}
			if conn.hasHungUp() {
				cancel(ErrHungUp)
			}
		}
	}()
	return ctx, stop
}
