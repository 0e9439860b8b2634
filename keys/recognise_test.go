package keys_test

import (
	"encoding/base64"
	"encoding/pem"
	"math/rand/v2"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/gerbang-snap/gerbang/keys"
)

func TestPrivateKeyIsNoticedHoweverItIsPasted(t *testing.T) {
	pkcs8 := ourRSAKey().PEM().RevealText()
	sec1 := openssl(t, "", "ecparam", "-genkey", "-noout", "-name", "prime256v1")
	openSSH := must(ssh.MarshalPrivateKey(must(ssh.ParseRawPrivateKey([]byte(pkcs8))), ""))
	pkcs12 := openssl(
		t,
		"",
		"pkcs12",
		"-export",
		"-nocerts",
		"-inkey",
		fileOf(t, pkcs8),
		"-passout",
		"pass:rahasia",
	)

	forms := map[string]string{
		"PKCS #8":           pkcs8,
		"PKCS #1":           pkcs1Of(pkcs8),
		"PKCS #8 encrypted": openssl(t, pkcs8, "pkcs8", "-topk8", "-passout", "pass:rahasia"),
		"PKCS #8 EC":        openssl(t, sec1, "pkcs8", "-topk8", "-nocrypt"),
		"SEC 1":             sec1,
		"OpenSSH":           string(pem.EncodeToMemory(openSSH)),
		"PGP":               ourPGPKey().Armored().RevealText(),
		"PKCS #12":          base64.StdEncoding.EncodeToString([]byte(pkcs12)) + "\n",
		"PEM in base64":     base64.StdEncoding.EncodeToString([]byte(pkcs8)) + "\n",
		"PuTTY":             "PuTTY-User-Key-File-3: ssh-rsa\nEncryption: none\n",
	}
	for form, text := range forms {
		for journey, travel := range journeys {
			if !keys.HoldsPrivateKey(travel(text)) {
				t.Errorf("missed %s, %s", form, journey)
			}
		}
	}
	for form, file := range map[string]string{
		"DER":      derOf(pkcs8),
		"PKCS #12": pkcs12,
		"JWK":      `{"kty": "RSA", "qi": "` + strings.Repeat("Ab1_", 43) + `"}`,
		"XML":      "<RSAKeyValue><InverseQ>" + strings.Repeat("Ab1+", 43) + "</InverseQ></RSAKeyValue>",
	} {
		if !keys.HoldsPrivateKey(file) {
			t.Errorf("missed a %s file", form)
		}
	}
}

func TestNothingElseIsTakenForAPrivateKey(t *testing.T) {
	noise := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for name, text := range map[string]string{
		"nothing":       "",
		"prose":         "Our PRIVATE KEY leaked - please revoke it. The file says BEGIN RSA PRIVATE KEY on top.",
		"an RSA key":    ourRSAKey().Public().PEM(),
		"a PGP key":     ourPGPKey().Public().Armored(),
		"a PGP message": must(ourPGPKey().SignAndEncrypt(ourPGPKey().Public(), password)),
		"random base64": string(pem.EncodeToMemory(&pem.Block{Type: "NOISE", Bytes: noise})),
	} {
		if keys.HoldsPrivateKey(text) {
			t.Errorf("false alarm on %s", name)
		}
	}
}
