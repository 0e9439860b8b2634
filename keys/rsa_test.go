package keys_test

import (
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"math/big"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/keys"
)

func TestEveryFormOfAPublicKeyIsTheSameKey(t *testing.T) {
	private := openssl(t, "", "genrsa", "2048")
	spki := openssl(t, private, "rsa", "-pubout")
	keyFile := fileOf(t, private)
	certificate := openssl(t, "", "req", "-x509", "-key", keyFile, "-subj", "/CN=partner")
	fingerprint := strings.Fields(openssl(t, derOf(spki), "dgst", "-sha256", "-r"))[0]

	check := func(name, input string) {
		key, err := keys.ParsePublicKey([]byte(input))
		equal(t, name+": the error", err, nil)
		equal(t, name+": the PEM", key.PEM(), spki)
		equal(t, name+": the fingerprint", key.Fingerprint(), fingerprint)
		equal(t, name+": the bits", key.Bits(), 2048)
	}
	for form, text := range map[string]string{
		"SPKI":        spki,
		"PKCS #1":     openssl(t, private, "rsa", "-RSAPublicKey_out"),
		"certificate": certificate,
	} {
		check(form+", DER", derOf(text))
		check(form+", DER and a newline", derOf(text)+"\n")
		for journey, travel := range journeys {
			check(form+", "+journey, travel(text))
		}
	}
	check("the key and its certificate", spki+certificate)
	check("with openssl's commentary", openssl(t, certificate, "x509", "-text"))
}

func TestUnfitPublicKeysAreRefusedByName(t *testing.T) {
	good, private := ourRSAKey().Public().PEM(), ourRSAKey().PEM().RevealText()
	onCurve := func(name string) string {
		ecKey := openssl(t, "", "ecparam", "-genkey", "-noout", "-name", name)
		return openssl(t, ecKey, "ec", "-pubout")
	}
	for name, test := range map[string]struct {
		input string
		want  keys.Refusal
	}{
		"private":          {private, keys.ErrPrivate},
		"both halves":      {good + private, keys.ErrPrivate},
		"512 bits":         {keyOfSize(512, 65537), keys.ErrTooShort},
		"2047 bits":        {keyOfSize(2047, 65537), keys.ErrTooShort},
		"8193 bits":        {keyOfSize(8193, 65537), keys.ErrTooLong},
		"exponent 1":       {keyOfSize(2048, 1), keys.ErrUnreadable},
		"even exponent":    {keyOfSize(2048, 65536), keys.ErrUnreadable},
		"P-256":            {onCurve("prime256v1"), keys.ErrNotRSA},
		"a curve Go lacks": {onCurve("secp256k1"), keys.ErrNotRSA},
		"two keys":         {good + keyOfSize(2048, 65537), keys.ErrSeveral},
		"two bare keys":    {withoutLabels(good + keyOfSize(2048, 65537)), keys.ErrSeveral},
		"PGP":              {ourPGPKey().Public().Armored(), keys.ErrIsPGP},
		"bare PGP":         {withoutLabels(ourPGPKey().Public().Armored()), keys.ErrIsPGP},
		"nothing":          {"", keys.ErrUnreadable},
		"prose":            {"the private key stays with us", keys.ErrUnreadable},
		"its end missing":  {strings.Replace(good, "AQAB\n-", "\n-", 1), keys.ErrUnreadable},
		"prose for its end": {
			strings.TrimSuffix(withoutLabels(good), "AQAB\n") + " Thanks", keys.ErrUnreadable,
		},
		"over 256 KiB input": {good + strings.Repeat(" ", 256<<10), keys.ErrUnreadable},
	} {
		if _, err := keys.ParsePublicKey([]byte(test.input)); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}

func TestLargestAllowedKeyIsAccepted(t *testing.T) {
	largest := []byte(keyOfSize(8192, 65537))
	if key, err := keys.ParsePublicKey(largest); err != nil || key.Bits() != 8192 {
		t.Errorf("got %d bits, %v", key.Bits(), err)
	}
}

func TestDamagedPublicKeyIsRefusedByNameOrReadsBack(t *testing.T) {
	good := keyOfSize(2048, 65537)
	rapid.Check(t, func(t *rapid.T) {
		key, err := keys.ParsePublicKey(
			damaged(t, rapid.SampledFrom([]string{good, derOf(good)}).Draw(t, "form")),
		)
		if err != nil {
			checkIsRefusal(t, err)
		} else if again := must(keys.ParsePublicKey([]byte(key.PEM()))); again.Fingerprint() != key.Fingerprint() {
			t.Fatal("it reads back as another key")
		}
	})
}

func TestPrivateKeyReadsBackFromPKCS8AndPKCS1(t *testing.T) {
	pkcs8 := ourRSAKey().PEM().RevealText()
	for _, file := range []string{pkcs8, derOf(pkcs8), "\ufeff" + pkcs8, pkcs1Of(pkcs8)} {
		if key, err := keys.ParsePrivateKey(
			keys.SecretText(file),
		); err != nil ||
			key.PEM().RevealText() != pkcs8 {
			t.Errorf("read another key, or failed: %v", err)
		}
	}
	if _, err := keys.ParsePrivateKey(keys.SecretText(ourRSAKey().Public().PEM())); err == nil {
		t.Error("a public key passed for a private one")
	}
}

func checkIsRefusal(t *rapid.T, err error) {
	if refusal, _ := errors.AsType[keys.Refusal](err); !slices.Contains(keys.Refusals, refusal) {
		t.Fatalf("%v is not a listed refusal", err)
	}
}

// keyOfSize makes up a modulus, since finding large primes is slow.
func keyOfSize(bits, exponent int) string {
	modulus := new(big.Int).SetBit(big.NewInt(1), bits-1, 1)
	der := must(x509.MarshalPKIXPublicKey(&rsa.PublicKey{N: modulus, E: exponent}))
	return string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))
}

func derOf(text string) string {
	block, _ := pem.Decode([]byte(text))
	return string(block.Bytes)
}

func pkcs1Of(pkcs8 string) string {
	key := must(x509.ParsePKCS8PrivateKey([]byte(derOf(pkcs8)))).(*rsa.PrivateKey)
	return string(
		pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}),
	)
}

func TestAKeyFileTurnedIntoTextIsTheSameKey(t *testing.T) {
	public := ourRSAKey().Public()
	der := openssl(t, public.PEM(), "pkey", "-pubin", "-outform", "DER")
	legacy := "Kunci Andr\xe9\n" + public.PEM()
	for _, file := range []string{der, journeys["UTF-16LE"](public.PEM()), legacy} {
		if got, err := keys.ParsePublicKey(
			[]byte(keys.AsText([]byte(file))),
		); err != nil ||
			got.Fingerprint() != public.Fingerprint() {
			t.Errorf("%.20q: %v", file, err)
		}
	}
	if private := openssl(
		t,
		ourRSAKey().PEM().RevealText(),
		"pkey",
		"-outform",
		"DER",
	); !keys.HoldsPrivateKey(
		keys.AsText([]byte(private)),
	) {
		t.Error("a binary private key is not recognised as text")
	}
}
