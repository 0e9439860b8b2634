package keys_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func parseOwn(pasted, passphrase string) (keys.OwnKey, error) {
	return keys.ParseOwnKey(keys.SecretText(pasted), keys.SecretText(passphrase))
}

func refusesOwn(t *testing.T, what, pasted, passphrase string, want error) {
	t.Helper()
	if _, err := parseOwn(pasted, passphrase); !errors.Is(err, want) {
		t.Errorf("%s: got %v, want %v", what, err, want)
	}
}

func TestTheProvidersRSAKeyIsReadInTheUsualForms(t *testing.T) {
	key := must(keys.GeneratePrivateKey())
	pkcs8 := key.PEM().RevealText()
	pkcs1 := openssl(t, pkcs8, "rsa", "-traditional")
	certificate := openssl(t, "", "req", "-x509", "-key", fileOf(t, pkcs8), "-subj", "/CN=Bank")
	forms := map[string]string{
		"a DER file":            keys.AsText([]byte(openssl(t, pkcs8, "pkey", "-outform", "DER"))),
		"after its certificate": "Bag Attributes\n  localKeyID: 01\n" + certificate + pkcs8,
		"before its public key": pkcs1 + key.Public().PEM(),
	}
	for name, journey := range journeys {
		forms["PKCS #8, "+name] = journey(pkcs8)
		forms["PKCS #1, "+name] = journey(pkcs1)
	}
	for name, pasted := range forms {
		own, err := parseOwn(pasted, "")
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		equal(t, name, own.RSA.Public().Fingerprint(), key.Public().Fingerprint())
	}

	encrypted := []string{"rsa", "-aes256", "-passout", "pass:rahasia"}
	older := []string{"rsa", "-aes256", "-passout", "pass:rahasia", "-traditional"}
	curve := []string{"genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256"}
	refusesOwn(t, "encrypted", openssl(t, pkcs8, encrypted...), "", keys.ErrEncryptedPEM)
	refusesOwn(t, "encrypted the older way", openssl(t, pkcs8, older...), "", keys.ErrEncryptedPEM)
	refusesOwn(t, "a public key", key.Public().PEM(), "", keys.ErrNoPrivateKey)
	refusesOwn(t, "a certificate", certificate, "", keys.ErrNoPrivateKey)
	refusesOwn(t, "cut short", pkcs8[:900], "", keys.ErrNoPrivateKey)
	refusesOwn(t, "two keys", pkcs8+pkcs1, "", keys.ErrSeveral)
	refusesOwn(t, "1024 bits", openssl(t, "", "genrsa", "1024"), "", keys.ErrTooShort)
	refusesOwn(t, "a curve", openssl(t, "", curve...), "", keys.ErrNotRSA)
}

func TestTheProvidersPGPKeyIsOpenedWithItsPassphrase(t *testing.T) {
	gpg := tooltest.NewGPG(t)
	const owner = "Bank Lama <kunci@lama.example>"
	locked := func(args ...string) string {
		out, _ := gpg.Run("", append([]string{"--passphrase", "kata sandi"}, args...)...)
		return out
	}
	locked("--quick-generate-key", owner, "future-default", "default", "never")
	exported := locked("--armor", "--export-secret-keys")
	public := locked("--armor", "--export")

	refusesOwn(t, "no passphrase", exported, "", keys.ErrPassphrase)
	refusesOwn(t, "another passphrase", exported, "salah", keys.ErrPassphrase)
	refusesOwn(t, "the public key", public, "", keys.ErrNoPrivateKey)
	subkeys := locked("--armor", "--export-secret-subkeys")
	refusesOwn(t, "without the key that signs", subkeys, "kata sandi", keys.ErrUnusablePGP)

	own, err := parseOwn(strings.ReplaceAll(exported, "\n", "\r\n"), "kata sandi")
	if err != nil {
		t.Fatal(err)
	}
	stored := must(keys.ParsePGPPrivateKey(own.PGP.Armored()))
	message := must(stored.SignAndEncrypt(stored.Public(), keys.SecretText("paket")))
	plain, verdict := gpg.Run(message, "--passphrase", "kata sandi", "--decrypt")
	equal(t, "what gpg decrypts", plain, "paket")
	isGood := strings.Contains(verdict, `Good signature from "`+owner)
	equal(t, "gpg knows the signature", isGood, true)
}
