package egress

import "github.com/gerbang-snap/gerbang/models"

// Why an outbound request got no answer.
var (
	ErrAddressBarred = models.Refuse(models.Unavailable, "trouble.address")
	ErrPlainHTTP     = models.Refuse(models.Unavailable, "trouble.plain_http")
	ErrNoSuchHost    = models.Refuse(models.Unavailable, "trouble.host")
	ErrCertificate   = models.Refuse(models.Unavailable, "trouble.certificate")
	ErrIdentity      = models.Refuse(models.Unavailable, "trouble.identity")
	ErrTLSVersion    = models.Refuse(models.Unavailable, "trouble.tls_version")
	ErrHandshake     = models.Refuse(models.Unavailable, "trouble.handshake")
	ErrConnection    = models.Refuse(models.Unavailable, "trouble.connection")
)
