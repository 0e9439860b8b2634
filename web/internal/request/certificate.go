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

// Certificate returns the fingerprint of the one that a caller has proved to be its own, if that is in date.
// A trusted proxy has made the handshake itself, and names the certificate in header.
func Certificate(c *fiber.Ctx, proxies []netip.Prefix, header string, now time.Time) string {
	var shown *x509.Certificate
	if peer, _ := netip.AddrFromSlice(
		c.Context().RemoteIP(),
	); header != "" &&
		models.Whitelist(proxies).Allows(peer.Unmap()) {
		text, _ := url.PathUnescape(c.Get(header))
		if block, _ := pem.Decode([]byte(text)); block != nil {
			shown, _ = x509.ParseCertificate(block.Bytes)
		}
	} else if state := c.Context().
		TLSConnectionState(); state != nil &&
		len(state.PeerCertificates) > 0 {
		shown = state.PeerCertificates[0]
	}
	if shown == nil || now.Before(shown.NotBefore) || now.After(shown.NotAfter) {
		return ""
	}
	return models.Fingerprint(shown.Raw)
}
