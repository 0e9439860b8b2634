package tooltest

import (
	"os/exec"
	"path/filepath"
	"testing"
)

// Certificate has openssl make a self-signed one for 127.0.0.1, good for 30
// days, and returns its file and its key's.
func Certificate(t testing.TB, dir, name string) (certificate, key string) {
	t.Helper()
	certificate = filepath.Join(dir, name+".pem")
	key = filepath.Join(dir, name+".key")
	args := []string{
		"req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "30",
		"-subj", "/CN=" + name, "-addext", "subjectAltName=IP:127.0.0.1",
		"-keyout", key, "-out", certificate,
	}
	output, err := exec.CommandContext(t.Context(), Path(t, "openssl"), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return certificate, key
}
