package keys

import (
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"slices"
)

var oidRSAEncryption = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 1}

// ParsePublicKey finds the one RSA public key in what a partner pasted or
// uploaded: SPKI, PKCS #1, a certificate or a request for one, as PEM, DER or bare
// base64, or else SSH's, a JWK or .NET's XML, however its lines were broken and whatever
// surrounds it. Every error is a [Refusal].
func ParsePublicKey(data []byte) (PublicKey, error) {
	if err := screenInput(data); err != nil {
		return PublicKey{}, err
	}
	if len(findPGPKeys(data)) > 0 || hasPGPKeyLabel(data) {
		return PublicKey{}, ErrIsPGP
	}
	found, err := findSSHKeys(decodeText(data))
	if err != nil {
		return PublicKey{}, err
	}
	found = append(found, findKeysAsNumbers(decodeText(data))...)
	for _, der := range findDER(data) {
		key, err := parsePublicDER(der)
		if err != nil {
			return PublicKey{}, err
		}
		found = append(found, key)
	}
	if len(found) == 0 {
		return PublicKey{}, ErrUnreadable
	}
	if slices.ContainsFunc(found, func(key *rsa.PublicKey) bool { return !key.Equal(found[0]) }) {
		return PublicKey{}, ErrSeveral
	}
	return newPublicKey(found[0])
}

// publicKeyInfo is SPKI. It is unwrapped here, since crypto/x509 would call an
// algorithm that it lacks malformed.
type publicKeyInfo struct {
	Algorithm pkix.AlgorithmIdentifier
	Key       asn1.BitString
}

// certifiedKey returns the SPKI in a certificate or a request for one, and otherwise der.
// crypto/x509 would refuse a sound key for a fault beside it, such as a negative serial.
func certifiedKey(der []byte) []byte {
	var signed struct {
		Fields    []asn1.RawValue
		Algorithm pkix.AlgorithmIdentifier
		Signature asn1.BitString
	}
	if _, err := asn1.Unmarshal(der, &signed); err != nil {
		return der
	}
	for _, field := range signed.Fields {
		if _, err := asn1.Unmarshal(field.FullBytes, new(publicKeyInfo)); err == nil {
			return field.FullBytes
		}
	}
	return der
}

func parsePublicDER(der []byte) (*rsa.PublicKey, error) {
	der = certifiedKey(der)
	var spki publicKeyInfo
	if _, err := asn1.Unmarshal(der, &spki); err == nil {
		if !spki.Algorithm.Algorithm.Equal(oidRSAEncryption) {
			return nil, ErrNotRSA
		}
		der = spki.Key.RightAlign()
	}
	key, err := x509.ParsePKCS1PublicKey(der)
	if err != nil {
		return nil, ErrUnreadable
	}
	return key, nil
}

// findDER returns data if it is DER, and otherwise each DER value that it holds
// in base64.
func findDER(data []byte) [][]byte {
	if publicDEROpening.opens(data) {
		return [][]byte{data[:min(len(data), derSize(data))]} // less any newline from an editor
	}
	var found [][]byte
	for words := range base64Runs(decodeText(data)) {
		for {
			start := slices.IndexFunc(words, publicDEROpening.opensBase64)
			if start < 0 {
				break
			}
			var der []byte
			der, words = cutDER(words[start:])
			found = append(found, der)
		}
	}
	return found
}

// cutDER decodes the value that words start with, and returns the words after
// it. The value is nil unless it ends where a word does: otherwise it was cut
// short, and the text that follows would pass for the rest of the key.
func cutDER(words []string) (der []byte, rest []string) {
	missing := base64.RawStdEncoding.EncodedLen(derSize(decodeOpening(words[0])))
	used := 0
	for ; missing > 0 && used < len(words); used++ {
		missing -= len(words[used])
	}
	if missing != 0 {
		return nil, words[used:]
	}
	return decodeWords(words[:used]...), words[used:]
}

// derSize reads the whole size of a value from a header that matches derSequence.
func derSize(header []byte) int {
	switch header[1] {
	case 0x81:
		return 3 + int(header[2])
	case 0x82:
		return 4 + int(header[2])<<8 + int(header[3])
	}
	return 2 + int(header[1])
}
