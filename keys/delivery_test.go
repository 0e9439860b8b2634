package keys_test

import (
	"encoding/base64"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func save(t *testing.T, dir, name string, content []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestSevenZipOpensOurArchiveWithItsPasswordOnly(t *testing.T) {
	dir, password := t.TempDir(), keys.RandomToken()
	for _, size := range []int{1, 15, 16, 17, 5000} { // the last counts past one byte of blocks
		content := strings.Repeat("rahasia ", size)[:size]
		archive, err := keys.EncryptZip("a.json", keys.SecretText(content), password, time.Now())
		if err != nil {
			t.Fatal(err)
		}
		save(t, dir, "a.zip", archive)
		if got := tooltest.Run(
			t,
			dir,
			"7z",
			"x",
			"-so",
			"-p"+password.RevealText(),
			"a.zip",
		); got != content {
			t.Errorf("%d bytes came out as %q", size, got)
		}
	}
	listing := tooltest.Run(t, dir, "7z", "l", "-slt", "a.zip")
	if !strings.Contains(listing, "AES-256") {
		t.Errorf("not AES-256:\n%s", listing)
	}
	wrongPassword := exec.Command(tooltest.Path(t, "7z"), "t", "-pwrong", filepath.Join(dir, "a.zip"))
	if wrongPassword.Run() == nil {
		t.Error("a wrong password opened it")
	}
}

func TestOpenSSLOpensOurCMSMessageWithItsKeyOnly(t *testing.T) {
	dir := t.TempDir()
	tooltest.Run(t, dir, "openssl", "genrsa", "-out", "snap.key", "2048")
	tooltest.Run(t, dir, "openssl", "genrsa", "-out", "other.key", "2048")
	key, err := keys.ParsePublicKey(
		[]byte(tooltest.Run(t, dir, "openssl", "pkey", "-in", "snap.key", "-pubout")),
	)
	if err != nil {
		t.Fatal(err)
	}
	const content = "{\n  \"client_secret\": \"rahasia\"\n}\n"
	message, err := key.EncryptCMS(keys.SecretText(content))
	if err != nil {
		t.Fatal(err)
	}
	save(t, dir, "m.pem", []byte(message))
	if got := tooltest.Run(
		t,
		dir,
		"openssl",
		"cms",
		"-decrypt",
		"-inform",
		"PEM",
		"-in",
		"m.pem",
		"-inkey",
		"snap.key",
	); got != content {
		t.Errorf("got %q", got)
	}
	if printed := tooltest.Run(
		t,
		dir,
		"openssl",
		"cms",
		"-cmsout",
		"-print",
		"-inform",
		"PEM",
		"-in",
		"m.pem",
	); !strings.Contains(printed, "aes-256-cbc") ||
		!strings.Contains(printed, "rsaesOaep") {
		t.Errorf("other algorithms:\n%s", printed)
	}
	wrong := exec.Command(
		tooltest.Path(t, "openssl"),
		"cms",
		"-decrypt",
		"-inform",
		"PEM",
		"-in",
		"m.pem",
		"-inkey",
		"other.key",
	)
	wrong.Dir = dir
	if output, _ := wrong.Output(); strings.Contains(string(output), "rahasia") {
		t.Error("another key opened it")
	}
}

// The vector is that of the integration guide. Node's own AES-GCM made it.
func TestAFieldOpensAsTheGuideSays(t *testing.T) {
	const encrypted = "AAECAwQFBgcICQoLX0q8c64CDELQReyNkODow+iqf0oRckdd4jAg2PM="
	plain, ok := keys.DecryptField(keys.SecretText("example-client-secret"), encrypted)
	equal(t, "it opens", ok, true)
	equal(t, "the value", plain, "6281234567890")
}

func TestAFieldOpensOnlyWholeAndUnderItsSecret(t *testing.T) {
	secret := keys.RandomToken()
	rapid.Check(t, func(t *rapid.T) {
		plain := rapid.String().Draw(t, "plain")
		encrypted := keys.EncryptField(secret, plain)
		altered, _ := base64.StdEncoding.DecodeString(encrypted)
		position := rapid.IntRange(0, len(altered)-1).Draw(t, "byte")
		altered[position] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		opened, ok := keys.DecryptField(secret, encrypted)
		_, alteredOK := keys.DecryptField(secret, base64.StdEncoding.EncodeToString(altered))
		_, otherOK := keys.DecryptField(keys.RandomToken(), encrypted)
		equal(t, "it opens", ok, true)
		equal(t, "the value", opened, plain)
		equal(t, "it opens when altered", alteredOK, false)
		equal(t, "it opens under another secret", otherOK, false)
		equal(t, "it encrypts the same twice", encrypted == keys.EncryptField(secret, plain), false)
	})
}

func TestAPGPKeyExpiresWithItsLastUsableSubkey(t *testing.T) {
	gpg := tooltest.NewGPG(t)
	gpg.Run("", "--quick-generate-key", "Sari <sari@mitra.example>", "ed25519", "sign", "3y")
	parse := func() keys.PGPPublicKey {
		armored, _ := gpg.Run("", "--armor", "--export")
		key, err := keys.ParsePGPPublicKey([]byte(armored), time.Now())
		if err != nil {
			t.Fatal(err)
		}
		return key
	}
	listing, _ := gpg.Run("", "--with-colons", "--list-keys")
	_, fingerprint, _ := strings.Cut(listing, "fpr:::::::::")
	for _, subkey := range []struct {
		lasts string
		want  int
	}{{"10d", 10}, {"20d", 20}, {"5d", 20}, {"never", 3 * 365}} {
		gpg.Run("", "--quick-add-key", fingerprint[:40], "cv25519", "encrypt", subkey.lasts)
		if days := int(time.Until(parse().Expires()).Hours()/24 + 0.5); days != subkey.want {
			t.Errorf("with a subkey of %s: %d days, want %d", subkey.lasts, days, subkey.want)
		}
	}
}
