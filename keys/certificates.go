package keys

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"strings"
	"time"
)

// parseCertificates returns nothing unless every PEM block of text is a certificate.
func parseCertificates(text string) []*x509.Certificate {
	var certificates []*x509.Certificate
	block, rest := pem.Decode([]byte(text))
	for block != nil {
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil
		}
		certificates = append(certificates, certificate)
		block, rest = pem.Decode(rest)
	}
	return certificates
}

// NormaliseCertificates returns the certificates in a PEM text, and nothing else of it.
func NormaliseCertificates(text string) (chain string, ok bool) {
	var encoded []byte
	for _, certificate := range parseCertificates(text) {
		block := &pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw}
		encoded = append(encoded, pem.EncodeToMemory(block)...)
	}
	return string(encoded), len(encoded) > 0
}

// DescribeCertificates returns each certificate's subject, last day and SHA-256
// fingerprint, for two people to compare.
func DescribeCertificates(chain string) string {
	var described []string
	for _, certificate := range parseCertificates(chain) {
		lastDay := certificate.NotAfter.Format(time.DateOnly)
		sum := sha256.Sum256(certificate.Raw)
		described = append(described, fmt.Sprintf("%s (%s)\n%x", certificate.Subject, lastDay, sum))
	}
	return strings.Join(described, "\n")
}

// TLSIdentity returns a chain with its private key. It fails unless they belong together.
func TLSIdentity(chain string, key Secret) (tls.Certificate, error) {
	return tls.X509KeyPair([]byte(chain), key.Reveal())
}

// ChainExpiry returns when the first of a chain's certificates expires, or zero if it has none.
func ChainExpiry(chain string) time.Time {
	var first time.Time
	for _, certificate := range parseCertificates(chain) {
		if first.IsZero() || certificate.NotAfter.Before(first) {
			first = certificate.NotAfter
		}
	}
	return first
}
