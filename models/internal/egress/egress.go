// Package egress is the one way to call an address that a user gave.
package egress

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	maxAnswerSize = 64 << 10
	rangesMaxAge  = 500 * time.Millisecond
	userAgent     = "Gerbang/1.0"
)

// Client makes outbound requests. It checks each address as it dials, uses no
// proxy, and follows no redirect.
type Client struct {
	db  *store.DB
	tls *tls.Config

	mu      sync.Mutex
	allowed models.Whitelist
	readAt  time.Time
	changes int64
	// transports is keyed by whether the address must be in an allowed range. A
	// connection is only ever reused under the rule that let it be made.
	transports map[bool]*http.Transport
}

// New returns a client that keeps to the ranges that are allowed in db.
func New(db *store.DB, allowTLS12 bool) *Client {
	return &Client{db: db, tls: keys.TLSPolicy(allowTLS12)}
}

// Request is what is sent.
type Request struct {
	URL     string
	Headers [][2]string
	Body    []byte
	Mode    models.Mode // only the sandbox's may cross the internet unencrypted
}

// Answer is a response, whose body is cut at 64 KiB.
type Answer struct {
	Status int
	Body   []byte
}

// UserAgent is the header that every request should carry.
var UserAgent = [2]string{"User-Agent", userAgent}

// Post is Do for a POST.
func (c *Client) Post(ctx context.Context, r Request) (Answer, error) {
	return c.Do(ctx, http.MethodPost, r)
}

// Do makes a request, within the deadline that ctx must have. Its error is a
// *models.Error, unless the database failed.
func (c *Client) Do(ctx context.Context, method string, r Request) (Answer, error) {
	request, err := http.NewRequestWithContext(ctx, method, r.URL, nil)
	if err != nil || reserved(request.URL.Hostname()) {
		return Answer{}, ErrNoSuchHost
	}
	setBody(request, r.Body)
	for _, header := range r.Headers {
		// Header.Set would change the name's case, which some receivers depend on.
		request.Header[header[0]] = []string{header[1]}
	}
	transport, err := c.transport(ctx, needsRange(request.URL, r.Mode))
	if err != nil {
		return Answer{}, err
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return Answer{}, publicError(ctx, err)
	}
	defer response.Body.Close()
	// A body that was cut short will not parse, so the error adds nothing.
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswerSize))
	return Answer{Status: response.StatusCode, Body: body}, nil
}

// reserved reports whether a name is kept for documentation, and so is not
// worth asking DNS about.
func reserved(host string) bool {
	host = strings.ToLower(host)
	return strings.HasSuffix(host, ".example") || strings.HasSuffix(host, ".invalid")
}

func needsRange(target *url.URL, mode models.Mode) bool {
	return target.Scheme != "https" && mode != models.Sandbox
}

func (c *Client) transport(ctx context.Context, needsRange bool) (*http.Transport, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	changes := c.db.AuthorityChanges()
	if changes == c.changes && time.Since(c.readAt) <= rangesMaxAge {
		return c.transports[needsRange], nil
	}
	began := time.Now()
	allowed, err := Allowed(c.db.Session(ctx))
	if err != nil {
		return nil, err
	}
	if c.transports == nil || !slices.Equal(allowed, c.allowed) {
		c.closeIdle()
		c.transports = map[bool]*http.Transport{
			false: c.newTransport(allowed, false),
			true:  c.newTransport(allowed, true),
		}
	}
	c.allowed = allowed
	c.readAt = began
	c.changes = changes
	return c.transports[needsRange], nil
}

func (c *Client) newTransport(allowed models.Whitelist, needsRange bool) *http.Transport {
	dialer := net.Dialer{
		Timeout: 5 * time.Second,
		Control: func(_, address string, _ syscall.RawConn) error {
			target, err := netip.ParseAddrPort(address)
			if err != nil {
				return ErrAddressBarred
			}
			return checkAddress(allowed, target.Addr(), needsRange)
		},
	}
	return &http.Transport{
		DialContext:            dialer.DialContext,
		TLSClientConfig:        c.tls,
		TLSHandshakeTimeout:    5 * time.Second,
		DisableCompression:     true,
		MaxIdleConns:           1024,
		MaxIdleConnsPerHost:    32,
		IdleConnTimeout:        30 * time.Second,
		MaxResponseHeaderBytes: 32 << 10,
	}
}

// Close ends the connections that wait to be reused.
func (c *Client) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closeIdle()
}

func (c *Client) closeIdle() {
	for _, transport := range c.transports {
		transport.CloseIdleConnections()
	}
}

// publicError keeps the provider's own addresses, which Go's errors quote, from
// the partner who reads it.
func publicError(ctx context.Context, err error) *models.Error {
	if refusal, ok := errors.AsType[*models.Error](err); ok {
		return refusal
	}
	_, unknownHost := errors.AsType[*net.DNSError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	failure, _ := errors.AsType[net.Error](err)
	switch {
	case unknownHost:
		return ErrNoSuchHost
	case untrusted:
		return ErrCertificate
	case strings.Contains(err.Error(), "protocol version"),
		strings.Contains(err.Error(), "tls: handshake failure"): // crypto/tls has no type for these
		return ErrTLSVersion
	case ctx.Err() != nil, failure != nil && failure.Timeout():
		return models.ErrNoAnswer
	}
	return ErrConnection
}
