package keys

import (
	"archive/zip"
	"bytes"
	"crypto/aes"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha1" //nolint:gosec // the format's choice, and sound inside HMAC
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"slices"
	"time"
)

// The header of an entry in WinZip's AE-2 format.
const (
	zipEncryptedFlag = 1
	zipMethodAES     = 99
	zipVersion       = 51

	zipAESField = "\x01\x99\x07\x00" + // the extra field's tag and length
		"\x02\x00AE" + // AE-2
		"\x03" + // AES-256
		"\x00\x00" // not compressed
)

// EncryptZip returns an archive of one file in WinZip's AE-2 format with
// AES-256, which 7-Zip opens. The format stretches a password only 1,000 times,
// so it must be a random one, such as [RandomToken].
func EncryptZip(name string, content, password Secret, made time.Time) ([]byte, error) {
	stored, err := encryptZipEntry(content, password)
	if err != nil {
		return nil, err
	}
	header := &zip.FileHeader{
		Name:               name,
		Flags:              zipEncryptedFlag,
		Method:             zipMethodAES,
		CreatorVersion:     zipVersion,
		ReaderVersion:      zipVersion,
		CompressedSize64:   uint64(len(stored)),
		UncompressedSize64: uint64(len(content.RevealText())),
		Extra:              []byte(zipAESField),
	}
	header.SetModTime(made) //nolint:staticcheck // CreateRaw writes only the fields that this sets
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	file, err := writer.CreateRaw(header)
	if err != nil {
		return nil, fmt.Errorf("writing the zip header: %w", err)
	}
	if _, err := file.Write(stored); err != nil {
		return nil, fmt.Errorf("writing the zip entry: %w", err)
	}
	if err := writer.Close(); err != nil {
		return nil, fmt.Errorf("finishing the zip file: %w", err)
	}
	return archive.Bytes(), nil
}

// encryptZipEntry returns the salt, password verifier, ciphertext and MAC.
func encryptZipEntry(content, password Secret) ([]byte, error) {
	salt := randomBytes(16)
	derived, err := pbkdf2.Key(sha1.New, password.RevealText(), salt, 1000, 2*keySize+2)
	if err != nil {
		return nil, fmt.Errorf("deriving the zip keys: %w", err)
	}
	cipherKey := derived[:keySize]
	macKey := derived[keySize : 2*keySize]
	verifier := derived[2*keySize:]
	block, err := aes.NewCipher(cipherKey)
	if err != nil {
		return nil, fmt.Errorf("making the zip cipher: %w", err)
	}
	// The counter is little-endian and starts at one, so cipher.NewCTR will not do.
	sealed := content.Reveal()
	var counter, stream [aes.BlockSize]byte
	for at := 0; at < len(sealed); at += aes.BlockSize {
		binary.LittleEndian.PutUint64(counter[:], uint64(at/aes.BlockSize+1))
		block.Encrypt(stream[:], counter[:])
		subtle.XORBytes(sealed[at:], sealed[at:], stream[:])
	}
	mac := hmac.New(sha1.New, macKey)
	mac.Write(sealed)
	return slices.Concat(salt, verifier, sealed, mac.Sum(nil)[:10]), nil
}
