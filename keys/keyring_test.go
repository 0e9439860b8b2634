package keys_test

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/keys"
)

var (
	masterKey = []byte("an example master key, 32 bytes!")
	keyOne    = base64.StdEncoding.EncodeToString(masterKey)
	keyTwo    = base64.StdEncoding.EncodeToString(bytes.ToUpper(masterKey))
)

func keyringOf(file string) keys.Keyring { return must(keys.ParseKeyring([]byte(file))) }

func TestKeyringFileSurvivesAnyEditor(t *testing.T) {
	want := keyringOf("1:" + keyOne).File().RevealText()
	for name, file := range map[string]string{
		"as written":   want,
		"lone base64":  keyOne + "\n",
		"lone hex":     hex.EncodeToString(masterKey),
		"no padding":   strings.TrimRight(keyOne, "="),
		"untidy":       "\n  # note: old\n\t1 : " + keyOne + "  # since May\n\n",
		"Notepad":      "\ufeff1:" + keyOne + "\r\n",
		"PowerShell":   inUTF16("# kunci — utama\r\n1:"+keyOne+"\r\n", binary.LittleEndian),
		"big-endian":   inUTF16(want, binary.BigEndian),
		"mixed widths": "# keys\n" + inUTF16(keyOne, binary.LittleEndian)[2:],
	} {
		ring, err := keys.ParseKeyring([]byte(file))
		equal(t, name+": the error", err, nil)
		equal(t, name+": the keyring", ring.File().RevealText(), want)
	}
}

func TestKeyringErrorsNameTheLineButNeverTheKey(t *testing.T) {
	for file, want := range map[string]string{
		"# nothing\n":                  "no master key",
		"\n1:" + keyOne[:40]:           "line 2: the key is 30 bytes long",
		"1:" + keyOne + "!":            "line 1: the key is neither base64 nor hex",
		keyOne + ":1":                  "line 1: the version before the colon",
		"0:" + keyOne:                  "line 1: the version before the colon",
		keyTwo + "\n#\n1:" + keyOne:    "line 3: version 1 is already",
		"1:" + keyOne + " 2:" + keyTwo: "line 1: the key is neither",
	} {
		_, err := keys.ParseKeyring([]byte(file))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
			continue
		}
		equal(t, want+": quotes the key", strings.Contains(err.Error(), keyOne[:8]), false)
	}
}

func TestVersionsAscend(t *testing.T) {
	unordered := keyringOf("10:" + keyOne + "\n2:" + keyTwo)
	if got := unordered.Versions(); !slices.Equal(got, []int{2, 10}) {
		t.Errorf("versions = %v", got)
	}
	if got := keys.NewKeyring().Versions(); !slices.Equal(got, []int{1}) {
		t.Errorf("a new keyring's versions = %v", got)
	}
}

func TestCheckValueTellsKeysApart(t *testing.T) {
	ring := keyringOf("1:" + keyOne + "\n2:" + keyTwo)
	one, _ := ring.CheckValue(1)
	two, _ := ring.CheckValue(2)
	again, ok := keyringOf(keyOne).CheckValue(1)
	equal(t, "it has a check value", ok, true)
	equal(t, "the value is the same again", bytes.Equal(one, again), true)
	equal(t, "another key has the same value", bytes.Equal(one, two), false)
	equal(t, "the value is the key", bytes.Equal(one, masterKey), false)
	if _, ok := ring.CheckValue(3); ok {
		t.Error("a missing version has a check value")
	}
}

func TestSealedValueOpensOnlyUnalteredInItsOwnPlace(t *testing.T) {
	ring := keyringOf("1:" + keyOne + "\n2:" + keyTwo)
	rapid.Check(t, func(t *rapid.T) {
		plain, place := rapid.String().Draw(t, "plain"), rapid.String().Draw(t, "place")
		sealed := must(ring.Encrypt(1, keys.SecretText(plain), place))
		if got := must(ring.Decrypt(1, sealed, place)).RevealText(); got != plain {
			t.Fatalf("decrypted to %q", got)
		}
		if bytes.Equal(sealed, must(ring.Encrypt(1, keys.SecretText(plain), place))) {
			t.Fatal("a nonce was used twice")
		}
		if _, err := ring.Decrypt(1, sealed, place+"x"); err == nil {
			t.Fatal("it opened in another place")
		}
		if _, err := ring.Decrypt(2, sealed, place); err == nil {
			t.Fatal("it opened under another key")
		}
		altered := damaged(t, string(sealed))
		if _, err := ring.Decrypt(1, altered, place); err == nil && !bytes.Equal(altered, sealed) {
			t.Fatal("it opened though altered")
		}
	})
}

func TestMissingVersionIsNamed(t *testing.T) {
	_, err := keys.NewKeyring().Encrypt(7, keys.RandomKey(), "row")
	if err == nil || !strings.Contains(err.Error(), "version 7 is missing") {
		t.Errorf("got %v", err)
	}
}
