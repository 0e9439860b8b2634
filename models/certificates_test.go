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
	shown, err := exec.Command(tooltest.Path(t, "openssl"), "x509", "-in", file, "-noout", "-fingerprint", "-sha256").
		Output()
	if err != nil {
		t.Fatal(err)
	}
	_, colons, _ := strings.Cut(strings.TrimSpace(string(shown)), "=")
	want := strings.ToLower(strings.ReplaceAll(colons, ":", ""))
	for _, typed := range []string{
		string(pem), "\uFEFF" + strings.ReplaceAll(string(pem), "\n", "\r\n"), strings.ReplaceAll(string(pem), "\n", `\n`), strings.ReplaceAll(string(pem), "\n", " "),
		string(shown), "SHA-256: " + strings.ReplaceAll(colons, ":", " "), "\n " + want + " \n\n" + string(pem),
	} {
		if got, err := models.ParseCertificates(typed); err != nil || got.String() != want {
			t.Errorf("%q: got %v, %v", typed, got, err)
		}
	}
	for typed, refusal := range map[string]string{string(pem) + string(key): "error.certificate_key", want[:40]: "error.client_certificate", string(pem[:500]): "error.client_certificate"} {
		if _, err := models.ParseCertificates(typed); err == nil || err.Error() != refusal {
			t.Errorf("%.70q: got %v, want %s", typed, err, refusal)
		}
	}
}
