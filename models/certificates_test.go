package models_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestACertificateIsTheSameHoweverItIsPasted(t *testing.T) {
	file, keyFile := tooltest.Certificate(t, t.TempDir(), "alfa")
	pem, _ := os.ReadFile(file)
	key, _ := os.ReadFile(keyFile)
	openssl := tooltest.Path(t, "openssl")
	command := exec.Command(openssl, "x509", "-in", file, "-noout", "-fingerprint", "-sha256")
	shown, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	_, colons, _ := strings.Cut(strings.TrimSpace(string(shown)), "=")
	want := strings.ToLower(strings.ReplaceAll(colons, ":", ""))
	pasted := []string{
		string(pem),
		"\uFEFF" + strings.ReplaceAll(string(pem), "\n", "\r\n"),
		strings.ReplaceAll(string(pem), "\n", `\n`),
		strings.ReplaceAll(string(pem), "\n", " "),
		string(shown),
		"SHA-256: " + strings.ReplaceAll(colons, ":", " "),
		"\n " + want + " \n\n" + string(pem),
	}
	for _, typed := range pasted {
		got, err := models.ParseCertificates(typed)
		if err != nil {
			t.Errorf("%q: %v", typed, err)
		}
		if got.String() != want {
			t.Errorf("%q: got %v, want %s", typed, got, want)
		}
	}
	refusals := map[string]string{
		string(pem) + string(key): "error.certificate_key",
		want[:40]:                 "error.client_certificate",
		string(pem[:500]):         "error.client_certificate",
	}
	for typed, refusal := range refusals {
		if _, err := models.ParseCertificates(typed); err == nil || err.Error() != refusal {
			t.Errorf("%.70q: got %v, want %s", typed, err, refusal)
		}
	}
}
