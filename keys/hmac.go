package keys

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"slices"
	"sync"
)

// MAC returns the HMAC-SHA256 of message.
func MAC(key Secret, message []byte) []byte { return keyedHash(sha256.New, key, message) }

// MACKey is [MAC] for a key that is used on every row. It may be used concurrently.
type MACKey struct {
	unprintable
	hashes *sync.Pool
}

// NewMACKey returns the key that secret has for one purpose. What is made for
// one never passes for another's.
func NewMACKey(secret Secret, purpose string) *MACKey {
	key := MAC(secret, []byte(purpose))
	return &MACKey{hashes: &sync.Pool{New: func() any { return hmac.New(sha256.New, key) }}}
}

// Sum returns the HMAC-SHA256 of message.
func (k *MACKey) Sum(message []byte) (sum [sha256.Size]byte) {
	mac := k.hashes.Get().(hash.Hash)
	defer k.hashes.Put(mac)
	mac.Reset()
	mac.Write(message)
	mac.Sum(sum[:0])
	return sum
}

// SignHMAC returns SNAP's symmetric signature of text: HMAC-SHA512, in base64.
func SignHMAC(secret Secret, text string) string {
	return base64.StdEncoding.EncodeToString(keyedHash(sha512.New, secret, []byte(text)))
}

// SignHMACInHex is [SignHMAC] for a format that wants hex.
func SignHMACInHex(secret Secret, text string) string {
	return hex.EncodeToString(keyedHash(sha512.New, secret, []byte(text)))
}

// VerifyHMAC reports, in constant time, whether signature is the HMAC-SHA512 of
// text, in base64 or hex. An empty secret, which anyone could sign with,
// verifies nothing.
func VerifyHMAC(secret Secret, text, signature string) bool {
	got, err := decodeSignature(signature, sha512.Size)
	if err != nil || secret.IsZero() {
		return false
	}
	return hmac.Equal(got, keyedHash(sha512.New, secret, []byte(text)))
}

func keyedHash(algorithm func() hash.Hash, key Secret, message []byte) []byte {
	mac := hmac.New(algorithm, key.Reveal())
	mac.Write(message)
	return mac.Sum(nil)
}

// decodeSignature tells hex from base64 by length, since hex is valid base64 too.
func decodeSignature(signature string, size int) ([]byte, error) {
	if len(signature) == hex.EncodedLen(size) {
		return hex.DecodeString(signature)
	}
	return base64.StdEncoding.Strict().DecodeString(signature)
}

// SignedWithSHA256 reports whether signature is the HMAC-SHA256 of one of
// texts. SNAP never accepts that: it is for naming the mistake.
func SignedWithSHA256(secret Secret, texts []string, signature string) bool {
	return slices.ContainsFunc(texts, func(text string) bool {
		sum := MAC(secret, []byte(text))
		inBase64 := base64.StdEncoding.EncodeToString(sum)
		inHex := hex.EncodeToString(sum)
		return hmac.Equal([]byte(inBase64), []byte(signature)) ||
			hmac.Equal([]byte(inHex), []byte(signature))
	})
}
