// Package request works out what both edges need to know of an HTTP request,
// without trusting what it says of itself.
package request

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// IDHeader carries a request's id back to its sender. The audit log and the
// server's log have the same id.
const IDHeader = "X-Request-Id"

// maxDiscarded is how much of a body that is too large is still read and dropped.
const maxDiscarded = 8 << 20

// Begin gives a request its id and its deadline, and says where it came from.
func Begin(
	c *fiber.Ctx,
	proxies []netip.Prefix,
	timeout time.Duration,
) (context.Context, context.CancelFunc, models.Origin) {
	peer, _ := netip.AddrFromSlice(c.Context().RemoteIP())
	var forwarded []string
	for _, header := range c.Request().Header.PeekAll(fiber.HeaderXForwardedFor) {
		forwarded = append(forwarded, string(header))
	}
	origin := models.Origin{
		Address:   Address(peer, strings.Join(forwarded, ","), proxies),
		RequestID: rand.Text()[:16],
	}
	c.Set(IDHeader, origin.RequestID)
	ctx, cancel := context.WithTimeout(c.UserContext(), timeout)
	return ctx, cancel, origin
}

// Address returns the client's address: the peer's, unless that is a trusted
// proxy, and then the right-most entry of X-Forwarded-For that is not one. If
// that entry is no address, neither is the result, and no whitelist has it.
func Address(peer netip.Addr, forwardedFor string, proxies []netip.Prefix) netip.Addr {
	address := peer.Unmap().WithZone("")
	if strings.TrimSpace(forwardedFor) == "" {
		return address
	}
	for _, entry := range slices.Backward(strings.Split(forwardedFor, ",")) {
		if !models.Whitelist(proxies).Allows(address) {
			break
		}
		entry = strings.TrimSpace(entry)
		if withPort, err := netip.ParseAddrPort(entry); err == nil {
			entry = withPort.Addr().String()
		}
		address, _ = netip.ParseAddr(entry)
		address = address.Unmap().WithZone("")
	}
	return address
}

// Body returns the body as it was sent, and whether it is whole and within
// limit. Fiber's own Body would decompress it, and would not outlast the handler.
func Body(c *fiber.Ctx, limit int) ([]byte, bool) {
	return GrowingBody(c, limit, func() int { return limit })
}

// GrowingBody is Body for a route that may allow more. If the body proves to be
// over limit, it calls raise once for the limit that then holds.
func GrowingBody(c *fiber.Ctx, limit int, raise func() int) ([]byte, bool) {
	if !c.Request().IsBodyStream() {
		body := bytes.Clone(c.Request().Body())
		return body, len(body) <= limit || len(body) <= raise()
	}
	stream := c.Context().RequestBodyStream()
	body, err := io.ReadAll(io.LimitReader(stream, int64(limit)+1))
	if err == nil && len(body) > limit {
		limit = raise()
		rest := io.LimitReader(stream, int64(limit+1-len(body)))
		body, err = io.ReadAll(io.MultiReader(bytes.NewReader(body), rest))
	}
	// The stream ends without an error when its sender hangs up early, even
	// between two chunks. A whole body is read without meeting the connection's
	// end.
	cutShort := err != nil || len(body) < c.Request().Header.ContentLength() || hasEnded(c)
	whole := !cutShort && len(body) <= limit
	if !whole {
		// Closing on a sender that is still writing can cost it our answer, so
		// let a modest excess arrive.
		_, _ = io.CopyN(io.Discard, stream, maxDiscarded)
		c.Context().SetConnectionClose() // what is left must not be read as the next request
	}
	c.Request().SetBodyRaw(body)
	return body, whole
}

// Headers returns copies of the request's headers.
func Headers(c *fiber.Ctx) [][2]string {
	headers := make([][2]string, 0, 16)
	c.Request().Header.VisitAll(func(name, value []byte) {
		headers = append(headers, [2]string{string(name), string(value)})
	})
	return headers
}
