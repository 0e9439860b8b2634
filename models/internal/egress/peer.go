package egress

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// PeerSettings is how one of the provider's own systems is reached.
type PeerSettings struct {
	Ranges      models.Whitelist // the private addresses that it may be at
	Authorities string           // in PEM, if not the system's
	Identities  []tls.Certificate
	Connections int // the most that wait to be reused
}

// Peer makes requests to one of the provider's own systems, on connections of its
// own. It checks each address as it dials, and never sends a request twice.
type Peer struct {
	secure, plain *http.Transport
}

// peerIdleTimeout is shorter than the 5 seconds after which Node and Apache close
// an idle connection. A request that met such a close could not be sent again.
const peerIdleTimeout = 4 * time.Second

// NewPeer returns a peer under the client's TLS policy.
func (c *Client) NewPeer(settings PeerSettings) *Peer {
	config := c.tls.Clone()
	config.Certificates = settings.Identities
	if settings.Authorities != "" {
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM([]byte(settings.Authorities))
	}
	transport := func(needsRange bool) *http.Transport {
		t := c.newTransport(settings.Ranges, needsRange)
		t.TLSClientConfig = config
		t.MaxIdleConns = 0 // which is no limit, beside the next
		t.MaxIdleConnsPerHost = settings.Connections
		t.IdleConnTimeout = peerIdleTimeout
		return t
	}
	return &Peer{secure: transport(false), plain: transport(true)}
}

// CheckPeerURL refuses, when it is typed, a URL that a peer with those ranges could never call.
func CheckPeerURL(ranges models.Whitelist, text string) error {
	target, err := url.Parse(text)
	if err != nil {
		return models.Refuse(models.Invalid, "error.url")
	}
	if checkHost(ranges, target, models.Live) != nil {
		return models.Refuse(models.Invalid, "error.backend_address").With("Host", target.Hostname())
	}
	return nil
}

// PeerRequest is what is sent to a peer. It has no headers but these.
type PeerRequest struct {
	Method string
	URL    *url.URL
	Header http.Header
	Body   []byte
}

// Do makes a request, within the deadline that ctx must have. The caller closes
// the response's body. With an error, sent says whether the peer may have the request.
func (p *Peer) Do(
	ctx context.Context,
	r PeerRequest,
) (response *http.Response, sent bool, err error) {
	if reserved(r.URL.Hostname()) {
		return nil, false, ErrNoSuchHost
	}
	var connected atomic.Bool
	trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }}
	request := &http.Request{Method: r.Method, URL: r.URL, Header: r.Header}
	request = request.WithContext(httptrace.WithClientTrace(ctx, trace))
	request.Header["User-Agent"] = nil // or Go would add its own
	setBody(request, r.Body)

	response, err = p.transportFor(r.URL).RoundTrip(request)
	if err != nil {
		return nil, connected.Load(), peerError(ctx, err)
	}
	return response, true, nil
}

func (p *Peer) transportFor(target *url.URL) *http.Transport {
	if needsRange(target, models.Live) {
		return p.plain
	}
	return p.secure
}

// peerError is publicError for a server that may ask for a client certificate. Package
// crypto/tls has no type for the alerts that refuse one.
func peerError(ctx context.Context, err error) *models.Error {
	_, alert, alerted := strings.Cut(err.Error(), "remote error: tls: ")
	if alerted && strings.Contains(alert, "certificate") {
		return ErrIdentity
	}
	return publicError(ctx, err)
}

// setBody gives a request its body, in a way that keeps net/http from sending it twice.
// When a reused connection fails, net/http repeats a GET whose body it can read again,
// but any other request only if none of it was written.
func setBody(request *http.Request, body []byte) {
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	request.ContentLength = int64(len(body))
	if request.Method == http.MethodGet {
		request.Body = io.NopCloser(bytes.NewReader(body))
		return
	}
	if len(body) > 0 {
		request.Body = io.NopCloser(bytes.NewReader(body))
		request.GetBody = open
	}
}

// Close ends the connections that wait to be reused.
func (p *Peer) Close() {
	p.secure.CloseIdleConnections()
	p.plain.CloseIdleConnections()
}
