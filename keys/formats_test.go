package keys_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ProtonMail/go-crypto/openpgp/armor"
	"github.com/ProtonMail/go-crypto/openpgp/packet"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestASoundRSAKeyIsTakenWhateverHoldsIt(t *testing.T) {
	tooltest.Need(t, "openssl", "ssh-keygen")
	dir := t.TempDir()
	run := func(command string) string {
		words := strings.Fields(command)
		return tooltest.Run(t, dir, words[0], words[1:]...)
	}
	run("openssl genpkey -quiet -algorithm RSA -out key")
	want, err := keys.ParsePublicKey([]byte(run("openssl pkey -in key -pubout")))
	if err != nil {
		t.Fatal(err)
	}
	oneLine := run("ssh-keygen -y -f key")
	if err := os.WriteFile(filepath.Join(dir, "key.pub"), []byte(oneLine), 0o600); err != nil {
		t.Fatal(err)
	}
	jwk, _ := json.Marshal(want.JWK())
	modulus, _ := base64.RawURLEncoding.DecodeString(want.JWK().Modulus)
	for name, text := range map[string]string{
		"a negative serial": run("openssl req -x509 -key key -subj /CN=a -set_serial -5"),
		"a request":         run("openssl req -new -key key -subj /CN=a"),
		"OpenSSH":           strings.TrimSpace(oneLine) + " sari@laptop\n",
		"RFC 4716":          run("ssh-keygen -e -f key.pub"),
		"a JWK":             string(jwk),
		".NET": "<RSAKeyValue><Modulus>" + base64.StdEncoding.EncodeToString(modulus) +
			"</Modulus><Exponent>AQAB</Exponent></RSAKeyValue>",
	} {
		got, err := keys.ParsePublicKey([]byte(text))
		if err != nil || got.Fingerprint() != want.Fingerprint() {
			t.Errorf("%s: got %v, want the key", name, err)
		}
	}
	run("ssh-keygen -q -t ed25519 -N password -f other")
	other, _ := os.ReadFile(filepath.Join(dir, "other.pub"))
	if _, err := keys.ParsePublicKey(other); !errors.Is(err, keys.ErrNotRSA) {
		t.Errorf("Ed25519: got %v", err)
	}
	if _, err := keys.ParsePublicKey([]byte(oneLine[:300])); !errors.Is(err, keys.ErrUnreadable) {
		t.Errorf("half a key: got %v", err)
	}
}

// withKyberSubkey adds a subkey that starts as GnuPG's do: version 5, and algorithm 8.
func withKyberSubkey(t *testing.T, armored string, alone bool) []byte {
	block, err := armor.Decode(strings.NewReader(armored))
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	reader := packet.NewOpaqueReader(block.Body)
	for next, err := reader.Next(); !errors.Is(err, io.EOF); next, err = reader.Next() {
		if next.Tag == 14 && alone {
			break
		}
		_ = next.Serialize(&file)
	}
	kyber := packet.OpaquePacket{Tag: 14, Contents: append([]byte{5, 0, 0, 0, 1, 8}, make([]byte, 1200)...)}
	_ = kyber.Serialize(&file)
	return file.Bytes()
}

func TestAPGPKeyIsTakenBesideASubkeyOfAnUnknownKind(t *testing.T) {
	own, err := keys.GeneratePGPKey("Rani", "rani@mitra.example")
	if err != nil {
		t.Fatal(err)
	}
	armored := own.Public().Armored()
	got, err := keys.ParsePGPPublicKey(withKyberSubkey(t, armored, false), time.Now())
	if err != nil || got.Fingerprint() != own.Public().Fingerprint() {
		t.Errorf("beside another subkey: got %v, want the key", err)
	}
	_, err = keys.ParsePGPPublicKey(withKyberSubkey(t, armored, true), time.Now())
	if !errors.Is(err, keys.ErrUnsupported) {
		t.Errorf("as the only subkey: got %v, want %v", err, keys.ErrUnsupported)
	}
}
