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

// Certificates is the SHA-256 fingerprints of TLS certificates. A live client must
// call with one of them, unless there are none.
type Certificates []string

const maxCertificates = 10

// Fingerprint returns the SHA-256 fingerprint of a certificate in DER.
func Fingerprint(der []byte) string {
	sum := sha256.Sum256(der)
	return hex.EncodeToString(sum[:])
}

// Allows reports whether a caller may call, having shown the certificate with that
// fingerprint, or none.
func (c Certificates) Allows(fingerprint string) bool {
	return len(c) == 0 || slices.Contains(c, fingerprint)
}

const (
	beginCertificate = "-----BEGIN CERTIFICATE-----"
	endCertificate   = "-----END CERTIFICATE-----"
)

func (c Certificates) String() string { return lines(c) }

var (
	pemCertificate   = regexp.MustCompile(`(?s)` + beginCertificate + `(.*?)` + endCertificate)
	fingerprintLabel = regexp.MustCompile(`^(sha-?256)?(fingerprint)?=?`)
)

// ParseCertificates reads certificates in PEM, and fingerprints as openssl, a browser
// or Windows shows them, one to a line.
func ParseCertificates(typed string) (Certificates, error) {
	if keys.HoldsPrivateKey(typed) {
		return nil, Refuse(Invalid, "error.certificate_key")
	}
	typed = strings.ReplaceAll(typed, `\n`, "\n")
	typed = pemCertificate.ReplaceAllStringFunc(typed, fingerprintLine)
	isSeparator := func(r rune) bool { return strings.ContainsRune("\n,;\uFEFF", r) }
	var all Certificates
	for line := range strings.FieldsFuncSeq(typed, isSeparator) {
		digits := fingerprintDigits(line)
		if digits == "" || slices.Contains(all, digits) {
			continue
		}
		sum, err := hex.DecodeString(digits)
		if err != nil || len(sum) != sha256.Size {
			entry := Storable(strings.TrimSpace(line), 70)
			return nil, Refuse(Invalid, "error.client_certificate").With("Entry", entry)
		}
		if len(all) == maxCertificates {
			return nil, Refuse(Invalid, "error.too_many_certificates")
		}
		all = append(all, digits)
	}
	return all, nil
}

// fingerprintLine replaces a match of pemCertificate with its fingerprint, on a line
// of its own. Text that is no certificate stays as it is.
func fingerprintLine(text string) string {
	body := pemCertificate.FindStringSubmatch(text)[1]
	body = strings.Join(strings.Fields(body), "\n")
	block, _ := pem.Decode([]byte(beginCertificate + "\n" + body + "\n" + endCertificate))
	if block == nil {
		return text
	}
	if _, err := x509.ParseCertificate(block.Bytes); err != nil {
		return text
	}
	return "\n" + Fingerprint(block.Bytes) + "\n"
}

// fingerprintDigits drops a line's spaces, colons, capitals and label.
func fingerprintDigits(line string) string {
	line = strings.Join(strings.Fields(line), "")
	line = strings.ToLower(strings.ReplaceAll(line, ":", ""))
	return fingerprintLabel.ReplaceAllString(line, "")
}
