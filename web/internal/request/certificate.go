package request

import (
	"crypto/x509"
	"encoding/pem"
	"net/netip"
	"net/url"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// Certificate returns the fingerprint of the certificate that a caller has
// proved to be its own, if that is in date. A trusted proxy has made the
// handshake itself, and passes the certificate in header.
func Certificate(c *fiber.Ctx, proxies []netip.Prefix, header string, now time.Time) string {
	var shown *x509.Certificate
	peer, _ := netip.AddrFromSlice(c.Context().RemoteIP())
	if header != "" && models.Whitelist(proxies).Allows(peer.Unmap()) {
		shown = forwardedCertificate(c.Get(header))
	} else {
		shown = handshakeCertificate(c)
	}
	if shown == nil || now.Before(shown.NotBefore) || now.After(shown.NotAfter) {
		return ""
	}
	return models.Fingerprint(shown.Raw)
}

// forwardedCertificate reads URL-escaped PEM. It returns nil if it cannot.
func forwardedCertificate(escaped string) *x509.Certificate {
	text, err := url.PathUnescape(escaped)
	if err != nil {
		return nil
	}
	block, _ := pem.Decode([]byte(text))
	if block == nil {
		return nil
	}
	certificate, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return nil
	}
	return certificate
}

func handshakeCertificate(c *fiber.Ctx) *x509.Certificate {
	state := c.Context().TLSConnectionState()
	if state == nil || len(state.PeerCertificates) == 0 {
		return nil
	}
	return state.PeerCertificates[0]
}
