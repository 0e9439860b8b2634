package keys_test

import (
	"encoding/binary"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
)

func TestAMasterKeyFileOpensInEveryEncoding(t *testing.T) {
	line := "1:" + keyOne + "\r\n"
	want := keyringOf(line).File().RevealText()
	for name, file := range map[string]string{
		"UTF-16LE with no mark":     inUTF16(line, binary.LittleEndian)[2:],
		"UTF-16BE with no mark":     inUTF16(line, binary.BigEndian)[2:],
		"UTF-16 with a stray byte":  inUTF16(line+"#", binary.LittleEndian) + "\n",
		"a Windows-1252 comment":    "# caf\xe9\r\n" + line,
		"the same after a mark":     "\ufeff# caf\xe9\r\n" + line,
		"the same with UTF-8 after": "# caf\xe9\r\n\ufeff\u00a0" + line,
		"a mark in the middle":      "# keys\n\ufeff" + line,
	} {
		ring, err := keys.ParseKeyring([]byte(file))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if ring.File().RevealText() != want {
			t.Errorf("%s: read another key", name)
		}
	}
}

func TestAsTextDecodesTextAndEncodesTheRest(t *testing.T) {
	for file, want := range map[string]string{
		"":                                   "",
		"café":                               "café",
		"\ufeffcafé":                         "café",
		inUTF16("café", binary.LittleEndian): "café",
		inUTF16("café", binary.BigEndian):    "café",
		"caf\xe9\n-----BEGIN":                "caf?\n-----BEGIN",
		"\x30\x82\x01":                       "MIIB",
	} {
		if got := keys.AsText([]byte(file)); got != want {
			t.Errorf("%q: got %q, want %q", file, got, want)
		}
	}
}
