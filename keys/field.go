package keys

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/base64"
)

// EncryptField encrypts one value of a request or an answer under a client
// secret (§2.1.9). The key is the secret's SHA-256, the mode is AES-256-GCM,
// and the result is the base64 of a 12-byte nonce, the ciphertext and a 16-byte
// tag.
func EncryptField(secret Secret, plain string) string {
	sealed := fieldCipher(secret).Seal(nil, nil, []byte(plain), nil)
	return base64.StdEncoding.EncodeToString(sealed)
}

// DecryptField opens what [EncryptField] made, and reports whether it was made
// under that secret and is unaltered.
func DecryptField(secret Secret, encrypted string) (plain string, ok bool) {
	sealed, err := base64.StdEncoding.DecodeString(encrypted)
	if err != nil || secret.IsZero() {
		return "", false
	}
	opened, err := fieldCipher(secret).Open(nil, nil, sealed, nil)
	return string(opened), err == nil
}

func fieldCipher(secret Secret) cipher.AEAD {
	block, _ := aes.NewCipher(secret.Digest()) // 32 bytes are always a key
	gcm, _ := cipher.NewGCMWithRandomNonce(block)
	return gcm
}
