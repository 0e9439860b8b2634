package demo_test

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// verifier is one of the backends that the docs give to copy.
type verifier struct{ program, file string }

var verifiers = []verifier{
	{program: "node", file: "backend.mjs"},
	{program: "java", file: "Backend.java"},
}

// start runs the verifier as the backend CORE, and returns its URL.
func (v verifier) start(t *testing.T, issuer string) string {
	t.Helper()
	file, err := filepath.Abs(filepath.Join("../../../docs/operators/backend", v.file))
	Must(t, err)
	process := e2etest.LaunchProgram(t, tooltest.Path(t, v.program), file, issuer, "CORE", "0")
	return process.Await(`listening at (\S+)\n`)
}

func newAssertionKey(t *testing.T) keys.ECKey {
	t.Helper()
	generated, err := keys.GenerateECKey()
	Must(t, err)
	key, err := keys.ParseECKey(generated)
	Must(t, err)
	return key
}

func TestTheDocsVerifiersTakeOnlyAnAssertionForTheVeryRequest(t *testing.T) {
	t.Parallel()
	for _, language := range verifiers {
		t.Run(language.program, func(t *testing.T) { checkVerifier(t, language) })
	}
}

func checkVerifier(t *testing.T, language verifier) {
	const (
		target = "/v1.0/emoney/transfer-bank?note=a%20b&c=d"
		body   = `{"notes": "café"}`
	)
	key := newAssertionKey(t)
	var published atomic.Pointer[keys.JWK]
	published.Store(&key.Public.JWK)
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(keys.JWKSet{Keys: []keys.JWK{*published.Load()}})
	}))
	defer issuer.Close()
	address := language.start(t, issuer.URL)

	claimsWith := func(changes jwt.MapClaims) jwt.MapClaims {
		claims := jwt.MapClaims{
			"iss":         issuer.URL,
			"aud":         "CORE",
			"jti":         rand.Text(),
			"exp":         time.Now().Add(time.Minute).Unix(),
			"partner":     map[string]any{"number": 7, "name": `PT "Kopi" & Café \`},
			"service":     "43",
			"htm":         "POST",
			"htu":         target,
			"body_sha256": snap.BodyHash([]byte(body)),
		}
		maps.Copy(claims, changes)
		return claims
	}
	sign := func(key keys.ECKey, changes jwt.MapClaims) string {
		signed, err := key.SignJWT(claimsWith(changes))
		Must(t, err)
		return signed
	}
	signBy := func(method jwt.SigningMethod, secret any) string {
		token := jwt.NewWithClaims(method, claimsWith(nil))
		token.Header["kid"] = key.Public.Fingerprint
		signed, err := token.SignedString(secret)
		Must(t, err)
		return signed
	}
	present := func(assertion string) snaptest.Answer {
		request := &snaptest.Request{Method: "POST", URL: address + target, Body: body}
		request.Header = http.Header{}
		return request.With("Gerbang-Assertion", assertion).Send()
	}

	good := sign(key, nil)
	Equal(t, "a good assertion", present(good).Code, "2004300")
	Equal(t, "its replay", present(good).Code, "4094300")

	stranger := newAssertionKey(t)
	impostor := stranger
	impostor.Public = key.Public
	unsigned := good[:strings.LastIndex(good, ".")+1]
	for _, refused := range []struct{ wrong, assertion string }{
		{"form", ""},
		{"key", sign(stranger, nil)},
		{"signature", sign(impostor, nil)},
		{"signature", unsigned + base64.RawURLEncoding.EncodeToString(make([]byte, 64))},
		{"algorithm", signBy(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType)},
		{"algorithm", signBy(jwt.SigningMethodHS256, []byte(key.Public.PEM))},
		{"issuer", sign(key, jwt.MapClaims{"iss": "https://other.example"})},
		{"audience", sign(key, jwt.MapClaims{"aud": "CARDS"})},
		{"expiry", sign(key, jwt.MapClaims{"exp": time.Now().Unix() - 6})},
		{"expiry", sign(key, jwt.MapClaims{"exp": nil})},
		{"method", sign(key, jwt.MapClaims{"htm": "PUT"})},
		{"path", sign(key, jwt.MapClaims{"htu": "/v1.0/emoney/transfer-bank"})},
		{"body", sign(key, jwt.MapClaims{"body_sha256": snap.BodyHash(snap.Minify([]byte(body)))})},
	} {
		answer := present(refused.assertion)
		Equal(t, "the status for a wrong "+refused.wrong, answer.Status, http.StatusUnauthorized)
		Equal(t, "message", answer.Field("responseMessage"), "Unauthorized. wrong "+refused.wrong)
	}

	next := newAssertionKey(t)
	published.Store(&next.Public.JWK)
	Eventually(t, "a new key is fetched", func() bool {
		return present(sign(next, nil)).Code == "2004300"
	})
	Equal(t, "a withdrawn key", present(sign(key, nil)).Code, "4010000")
}
