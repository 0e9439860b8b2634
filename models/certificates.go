package models

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"regexp"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
)

// Certificates is the SHA-256 fingerprints of the TLS certificates that a live client must call with one of. With none, it needs none.
type Certificates []string

const mostCertificates = 10

// Fingerprint returns that of a certificate in DER.
func Fingerprint(der []byte) string {
	sum := sha256.Sum256(der)
	return hex.EncodeToString(sum[:])
}

// Admit reports whether a caller who has shown the certificate with that fingerprint, or none, may call.
func (c Certificates) Admit(fingerprint string) bool {
	return len(c) == 0 || slices.Contains(c, fingerprint)
}

func (c Certificates) String() string { return lines(c) }

var (
	pemCertificate = regexp.MustCompile(
		`(?s)-----BEGIN CERTIFICATE-----(.*?)-----END CERTIFICATE-----`,
	)
	fingerprintLabel = regexp.MustCompile(`^(sha-?256)?(fingerprint)?=?`)
)

// ParseCertificates reads certificates in PEM, and fingerprints as openssl, a browser or Windows shows them, one to a line.
func ParseCertificates(typed string) (Certificates, error) {
	if keys.HoldsPrivateKey(typed) {
		return nil, Refuse(Invalid, "error.certificate_key")
	}
	typed = pemCertificate.ReplaceAllStringFunc(
		strings.ReplaceAll(typed, `\n`, "\n"),
		func(text string) string {
			body := strings.Join(strings.Fields(pemCertificate.FindStringSubmatch(text)[1]), "\n")
			if block, _ := pem.Decode(
				[]byte("-----BEGIN CERTIFICATE-----\n" + body + "\n-----END CERTIFICATE-----"),
			); block != nil {
				if _, err := x509.ParseCertificate(block.Bytes); err == nil {
					return "\n" + Fingerprint(block.Bytes) + "\n"
				}
			}
			return text
		},
	)
	var all Certificates
	for line := range strings.FieldsFuncSeq(typed, func(r rune) bool { return strings.ContainsRune("\n,;\uFEFF", r) }) {
		digits := fingerprintLabel.ReplaceAllString(
			strings.ToLower(strings.ReplaceAll(strings.Join(strings.Fields(line), ""), ":", "")),
			"",
		)
		sum, err := hex.DecodeString(digits)
		switch {
		case digits == "" || slices.Contains(all, digits):
		case err != nil || len(sum) != sha256.Size:
			return nil, Refuse(
				Invalid,
				"error.client_certificate",
			).With("Entry", Storable(strings.TrimSpace(line), 70))
		case len(all) == mostCertificates:
			return nil, Refuse(Invalid, "error.too_many_certificates")
		default:
			all = append(all, digits)
		}
	}
	return all, nil
}
