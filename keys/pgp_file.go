package keys

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/ProtonMail/go-crypto/openpgp"
	"github.com/ProtonMail/go-crypto/openpgp/armor"
	"github.com/ProtonMail/go-crypto/openpgp/packet"
)

// What can keep an encrypted file from being opened.
var (
	ErrPGPFile      = errors.New("the file is not encrypted to this key, or is damaged")
	ErrPGPFileLarge = errors.New("the encrypted file is too large")
)

var armoredMessage = []byte("-----BEGIN PGP MESSAGE-----")

// IsPGPMessage reports whether a file is what gpg --encrypt writes, with or without armour.
func IsPGPMessage(file []byte) bool {
	if bytes.Contains(file[:min(len(file), 256)], armoredMessage) {
		return true
	}
	first, _ := packet.NewOpaqueReader(bytes.NewReader(file)).Next()
	const publicKeySession, passwordSession = 1, 3
	return first != nil && (first.Tag == publicKeySession || first.Tag == passwordSession)
}

// DecryptFile opens a file that anyone has encrypted to the key, if it has at most
// limit bytes before and after.
func (k PGPPrivateKey) DecryptFile(file []byte, limit int) (Secret, error) {
	if len(file) > limit {
		return Secret{}, ErrPGPFileLarge
	}
	ours, err := loadPGPKey(k.packets.Reveal())
	if err != nil {
		return Secret{}, fmt.Errorf("read our PGP key: %w", err)
	}
	var packets io.Reader = bytes.NewReader(file)
	if at := bytes.Index(file[:min(len(file), 256)], armoredMessage); at >= 0 {
		block, err := armor.Decode(bytes.NewReader(file[at:]))
		if err != nil {
			return Secret{}, ErrPGPFile
		}
		packets = block.Body
	}
	ring := openpgp.EntityList{ours.GetKeys()[0].GetEntity()}
	message, err := openpgp.ReadMessage(packets, ring, nil, nil)
	if err != nil || !message.IsEncrypted {
		return Secret{}, ErrPGPFile
	}
	// Its integrity is checked when the last byte is read.
	plain, err := io.ReadAll(io.LimitReader(message.UnverifiedBody, int64(limit)+1))
	if err != nil {
		return Secret{}, ErrPGPFile
	}
	if len(plain) > limit {
		return Secret{}, ErrPGPFileLarge
	}
	return NewSecret(plain), nil
}
