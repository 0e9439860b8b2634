package keys_test

import (
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/keys"
)

const signedText = "client-1|2026-01-02T15:04:05+07:00"

func TestHMACAgreesWithOpenSSL(t *testing.T) {
	secret := keys.SecretText("rahasia")
	want := openssl(t, signedText, "dgst", "-sha512", "-hmac", "rahasia", "-binary")
	encoded := base64.StdEncoding.EncodeToString([]byte(want))
	if got := keys.SignHMAC(secret, signedText); got != encoded {
		t.Errorf("SignHMAC = %s", got)
	}
	want = openssl(t, signedText, "dgst", "-sha256", "-hmac", "rahasia", "-binary")
	if got := keys.MAC(secret, []byte(signedText)); string(got) != want {
		t.Errorf("MAC = %x", got)
	}
}

func TestRSASignatureAgreesWithOpenSSL(t *testing.T) {
	key := ourRSAKey()
	keyFile := fileOf(t, key.PEM().RevealText())
	signature := openssl(t, signedText, "dgst", "-sha256", "-sign", keyFile)
	want := base64.StdEncoding.EncodeToString([]byte(signature))
	equal(t, "the signature", must(key.Sign(signedText)), want)
	equal(t, "it verifies", key.Public().Verify(signedText, want), true)
}

func TestHMACSignatureCoversExactlyItsText(t *testing.T) {
	secret := keys.RandomToken()
	checkSignatures(t,
		func(text string) string { return keys.SignHMAC(secret, text) },
		func(text, signature string) bool { return keys.VerifyHMAC(secret, text, signature) })
}

func TestRSASignatureCoversExactlyItsText(t *testing.T) {
	checkSignatures(
		t,
		func(text string) string { return must(ourRSAKey().Sign(text)) },
		ourRSAKey().Public().Verify,
	)
}

func checkSignatures(t *testing.T, sign func(text string) string, verify func(text, signature string) bool) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.String().Draw(t, "text")
		signature := sign(text)
		raw := string(must(base64.StdEncoding.DecodeString(signature)))
		inHex := hex.EncodeToString([]byte(raw))
		for _, spelling := range []string{signature, inHex, strings.ToUpper(inHex)} {
			if !verify(text, spelling) {
				t.Fatalf("%s was refused", spelling)
			}
		}
		if other := string(damaged(t, text)); other != text && verify(other, signature) {
			t.Fatalf("it also signs %q", other)
		}
		if other := damaged(
			t,
			raw,
		); string(other) != raw &&
			verify(text, base64.StdEncoding.EncodeToString(other)) {
			t.Fatalf("%x was accepted", other)
		}
		equal(t, "an empty signature verifies", verify(text, ""), false)
		equal(t, "a malformed signature verifies", verify(text, signature+"!"), false)
	})
}

func TestMissingKeysSignAndVerifyNothing(t *testing.T) {
	if keys.VerifyHMAC(keys.Secret{}, signedText, keys.SignHMAC(keys.Secret{}, signedText)) {
		t.Error("an empty secret verified")
	}
	if (keys.PublicKey{}).Verify(signedText, "") {
		t.Error("the zero public key verified")
	}
	if _, err := (keys.PrivateKey{}).Sign(signedText); err == nil {
		t.Error("the zero private key signed")
	}
	if _, err := (keys.PGPPrivateKey{}).SignAndEncrypt(ourPGPKey().Public(), password); err == nil {
		t.Error("the zero PGP key signed")
	}
	if _, err := ourPGPKey().SignAndEncrypt(keys.PGPPublicKey{}, password); err == nil {
		t.Error("the zero PGP key was encrypted to")
	}
}
