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
	"errors"
	"slices"
	"time"
)

// EncryptZip returns an archive of one file in WinZip's AE-2 format with AES-256, which 7-Zip opens.
// The format stretches a password only 1,000 times, so it must be a random one, such as [RandomToken].
func EncryptZip(name string, content, password Secret, made time.Time) ([]byte, error) {
	salt := randomBytes(16)
	derived, err := pbkdf2.Key(sha1.New, password.RevealText(), salt, 1000, 2*keySize+2)
	if err != nil {
		return nil, err
	}
	cipherKey, macKey, verifier := derived[:keySize], derived[keySize:2*keySize], derived[2*keySize:]
	block, err := aes.NewCipher(cipherKey)
	if err != nil {
		return nil, err
	}
	// Its counter is little-endian and starts at one, so cipher.NewCTR will not do.
	sealed := content.Reveal()
	var counter, stream [aes.BlockSize]byte
	for at := 0; at < len(sealed); at += aes.BlockSize {
		binary.LittleEndian.PutUint64(counter[:], uint64(at/aes.BlockSize+1))
		block.Encrypt(stream[:], counter[:])
		subtle.XORBytes(sealed[at:], sealed[at:], stream[:])
	}
	mac := hmac.New(sha1.New, macKey)
	mac.Write(sealed)
	stored := slices.Concat(salt, verifier, sealed, mac.Sum(nil)[:10])

	const encrypted, methodAES, zipVersion = 1, 99, 51
	header := &zip.FileHeader{
		Name:               name,
		Flags:              encrypted,
		Method:             methodAES,
		CreatorVersion:     zipVersion,
		ReaderVersion:      zipVersion,
		CompressedSize64:   uint64(len(stored)),
		UncompressedSize64: uint64(len(sealed)),
		Extra: []byte{
			0x01,
			0x99,
			7,
			0,
			2,
			0,
			'A',
			'E',
			3,
			0,
			0,
		}, // its tag and length, AE-2, AES-256, not compressed
	}
	header.SetModTime(made) //nolint:staticcheck // CreateRaw writes only the fields that this sets
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	file, err := writer.CreateRaw(header)
	if err == nil {
		_, err = file.Write(stored)
	}
	err = errors.Join(err, writer.Close())
	return archive.Bytes(), err
}
