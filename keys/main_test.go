package keys_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// TestMain fixes the seed of the property tests. Pass -rapid.seed=0 to explore.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

var (
	ourRSAKey = sync.OnceValue(func() keys.PrivateKey { return must(keys.GeneratePrivateKey()) })
	ourPGPKey = sync.OnceValue(func() keys.PGPPrivateKey {
		return must(keys.GeneratePGPKey("PT Gerbang (Persero) Tbk", "snap@gerbang.example"))
	})
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func openssl(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(tooltest.Path(t, "openssl"), args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("openssl %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return string(stdout)
}

func fileOf(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// journeys are the things that happen to a key on its way to us.
var journeys = map[string]func(string) string{
	"untouched":          func(s string) string { return s },
	"CRLF":               func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
	"BOM":                func(s string) string { return "\ufeff" + s },
	"UTF-16LE":           func(s string) string { return inUTF16(s, binary.LittleEndian) },
	"UTF-16BE":           func(s string) string { return inUTF16(s, binary.BigEndian) },
	"newlines to spaces": func(s string) string { return strings.ReplaceAll(s, "\n", " ") },
	"newlines dropped":   func(s string) string { return strings.ReplaceAll(s, "\n", "") },
	"an .env line": func(s string) string {
		return "KEY='" + strings.ReplaceAll(s, "\n", `\n`) + "'"
	},
	"JSON from PHP": func(s string) string {
		return strings.ReplaceAll(string(must(json.Marshal(s))), "/", `\/`)
	},
	"indented": func(s string) string {
		return "\t" + strings.ReplaceAll(s, "\n", "\n \u00a0 ")
	},
	"quoted in a reply": func(s string) string {
		return "Sari wrote:\n> > " + strings.ReplaceAll(s, "\n", "\n> > ")
	},
	"inside a mail": func(s string) string {
		return "Ini kunci MILIK kami:\n\n" + s + "\nSalam\n-- \nSari"
	},
	"bare base64": withoutLabels,
	"bare on one line": func(s string) string {
		return strings.ReplaceAll(withoutLabels(s), "\n", "")
	},
	"bare inside a mail": func(s string) string {
		return "Ini kunci MILIK kami: " + withoutLabels(s) + "Salam, Sari"
	},
}

func inUTF16(text string, order binary.ByteOrder) string {
	return string(must(binary.Append(nil, order, utf16.Encode([]rune("\ufeff"+text)))))
}

func withoutLabels(armored string) string {
	var body strings.Builder
	for line := range strings.Lines(armored) {
		if !strings.HasPrefix(line, "-----") {
			body.WriteString(line)
		}
	}
	return body.String()
}

// damaged draws a copy of original with one stretch replaced by a few random bytes.
func damaged(t *rapid.T, original string) []byte {
	start := rapid.IntRange(0, len(original)).Draw(t, "start")
	end := rapid.IntRange(start, len(original)).Draw(t, "end")
	patch := rapid.SliceOfN(rapid.Byte(), 0, 4).Draw(t, "patch")
	return []byte(original[:start] + string(patch) + original[end:])
}

func equal[T comparable](t interface{ Errorf(string, ...any) }, what string, got, want T) {
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
