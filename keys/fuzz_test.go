package keys_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
)

func FuzzKeys(f *testing.F) {
	pem := ourRSAKey().Public().PEM()
	escaped := strings.ReplaceAll(pem, "\n", `\n`)
	pgp := ourPGPKey().Public().Armored()
	for _, seed := range []string{pem, escaped, pem[27:300], pgp, "ssh-rsa AAAAB3NzaC1yc2E="} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, pasted []byte) {
		key, rsaErr := keys.ParsePublicKey(pasted)
		_, pgpErr := keys.ParsePGPPublicKey(pasted, time.Now())
		for _, err := range []error{rsaErr, pgpErr} {
			if _, named := errors.AsType[keys.Refusal](err); err != nil && !named {
				t.Fatalf("%v is not one of the named refusals", err)
			}
		}
		if rsaErr != nil {
			return
		}
		if again, err := keys.ParsePublicKey(
			[]byte(key.PEM()),
		); err != nil || key.Bits() < 2048 ||
			again.Fingerprint() != key.Fingerprint() {
			t.Fatalf("a key of %d bits does not read back: %v", key.Bits(), err)
		}
	})
}
