package egress

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"syscall"
)

// Dial opens a TLS connection to the peer, for a protocol that is not HTTP. It checks
// the address and the certificate as Do does. The connection has ctx's deadline.
func (p *Peer) Dial(ctx context.Context, address string) (*tls.Conn, error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil || reserved(host) {
		return nil, ErrNoSuchHost
	}
	plain, err := p.secure.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, peerError(ctx, err)
	}
	deadline, _ := ctx.Deadline()
	_ = plain.SetDeadline(deadline) // which fails only if the handshake will

	config := p.secure.TLSClientConfig.Clone()
	config.ServerName = host
	conn := tls.Client(plain, config)
	if err := conn.HandshakeContext(ctx); err != nil {
		_ = plain.Close()
		if errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) {
			return nil, ErrHandshake
		}
		return nil, peerError(ctx, err)
	}
	return conn, nil
}

// StreamError says why a connection from Dial has failed, as Do would.
func StreamError(ctx context.Context, err error) error { return peerError(ctx, err) }
