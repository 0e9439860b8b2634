package keys_test

import (
	"bytes"
	"encoding/gob"
	"encoding/hex"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"log/slog"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
)

func TestSecretsAreNeverPrinted(t *testing.T) {
	checkUnprintable(t, keys.RandomToken(), keys.RandomToken())
	checkUnprintable(t, keys.NewKeyring(), keys.NewKeyring())
	checkUnprintable(t, ourRSAKey(), must(keys.GeneratePrivateKey()))
	checkUnprintable(t, ourPGPKey(), must(keys.GeneratePGPKey("Other", "")))
}

// checkUnprintable proves that what is printed says nothing about which of two
// values it was printed from.
func checkUnprintable[T any](t *testing.T, a, b T) {
	t.Helper()
	if printedA, printedB := everyPrintout(a), everyPrintout(b); printedA != printedB {
		t.Errorf("a %T shows its content:\n%.2000q\n%.2000q", a, printedA, printedB)
	}
}

func everyPrintout[T any](value T) string {
	type holder struct {
		Exported   T
		unexported T
	}
	held := holder{value, value}
	var out bytes.Buffer
	for verb := range strings.FieldsSeq("%v %+v %#v %s %q %x %X %d %c %t %p %w") {
		fmt.Fprintf(&out, verb+verb+verb+"\n", value, held, []holder{held})
	}
	noTime := &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}}
	slog.New(slog.NewTextHandler(&out, noTime)).Info("", "value", value, "held", held)
	slog.New(slog.NewJSONHandler(&out, noTime)).Info("", "value", value, "held", held)
	return addresses.ReplaceAllString(out.String(), "ADDRESS")
}

var addresses = regexp.MustCompile(`\b(0x[0-9a-f]{5,16}|[0-9a-fA-F]{6,15})\b`)

func TestSecretsRefuseToBeMarshalled(t *testing.T) {
	for _, value := range []any{keys.RandomKey(), keys.NewKeyring(), ourRSAKey(), ourPGPKey()} {
		for format, encode := range map[string]func(any) error{
			"JSON": json.NewEncoder(io.Discard).Encode,
			"XML":  xml.NewEncoder(io.Discard).Encode,
			"gob":  gob.NewEncoder(io.Discard).Encode,
		} {
			if err := encode(value); err == nil || !strings.Contains(err.Error(), "cannot be marshalled") {
				t.Errorf("%T as %s: %v", value, format, err)
			}
		}
	}
}

func TestSecretSharesNoMemoryWithItsCaller(t *testing.T) {
	given := []byte("abc")
	secret := keys.NewSecret(given)
	clear(given)
	clear(secret.Reveal())
	if secret.RevealText() != "abc" {
		t.Errorf("the secret became %q", secret.RevealText())
	}
}

func TestOnlyAnEmptySecretIsZero(t *testing.T) {
	equal(t, "the zero Secret is zero", keys.Secret{}.IsZero(), true)
	equal(t, "an empty one is zero", keys.NewSecret([]byte{}).IsZero(), true)
	equal(t, "one of a NUL is zero", keys.SecretText("\x00").IsZero(), false)
}

func TestDigestIsSHA256(t *testing.T) {
	const want = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
	if got := hex.EncodeToString(keys.SecretText("abc").Digest()); got != want {
		t.Errorf("digest = %s", got)
	}
}

func TestRandomSecretsAreLongAndNeverRepeat(t *testing.T) {
	token, key := keys.RandomToken().RevealText(), keys.RandomKey().RevealText()
	if !regexp.MustCompile(`^[A-Za-z0-9]{52,}$`).MatchString(token) {
		t.Errorf("the token has another shape: %q", token)
	}
	equal(t, "the next token is the same", token == keys.RandomToken().RevealText(), false)
	equal(t, "the key's length", len(key), 32)
	equal(t, "the next key is the same", key == keys.RandomKey().RevealText(), false)
}
