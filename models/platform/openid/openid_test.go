package openid_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/platform/openid"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// liar is a directory as OpenID Connect Core describes one, but for the ID token,
// which a test writes. No real provider would issue most of them.
type liar struct {
	url     string
	key     *rsa.PrivateKey
	idToken atomic.Value
	refusal atomic.Value // the error code that the token endpoint answers with, if any
	noKeys  atomic.Bool
}

func startLiar(t *testing.T) *liar {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	Must(t, err)
	l := &liar{key: key}
	server := httptest.NewServer(l)
	t.Cleanup(server.Close)
	l.url = server.URL
	return l
}

func (l *liar) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if l.noKeys.Load() && r.URL.Path == "/keys" {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	base := "http://" + r.Host
	modulus := base64.RawURLEncoding.EncodeToString(l.key.N.Bytes())
	answers := map[string]map[string]any{
		"/.well-known/openid-configuration": {
			"issuer":                 base,
			"authorization_endpoint": base + "/auth",
			"token_endpoint":         base + "/token",
			"jwks_uri":               base + "/keys",

			"id_token_signing_alg_values_supported": []string{"RS256", "HS256", "none"},
		},
		"/keys": {"keys": []any{map[string]any{"kty": "RSA", "n": modulus, "e": "AQAB"}}},
		"/token": {
			"access_token":  "a",
			"token_type":    "Bearer",
			"refresh_token": "r",
			"id_token":      l.idToken.Load(),
		},
	}
	w.Header().Set("Content-Type", "application/json")
	if code := l.refusal.Load(); code != nil && r.URL.Path == "/token" {
		w.WriteHeader(http.StatusBadRequest)
		answers["/token"] = map[string]any{"error": code}
	}
	_ = json.NewEncoder(w).Encode(answers[r.URL.Path])
}

func discover(t *testing.T, kind models.DirectoryKind, issuer, ranges string) (*openid.Client, error) {
	t.Helper()
	allowed, err := models.ParseWhitelist(ranges)
	Must(t, err)
	return openid.Discover(t.Context(), egress.New(nil, false), openid.Settings{
		Directory: models.Directory{Kind: kind, Issuer: issuer, ClientID: "gerbang", Ranges: allowed},
		Secret:    keys.SecretText("secret"),
		ReturnURL: "https://gerbang.example/return",
		Now:       time.Now,
	})
}

// setOut returns a trip that has come back, and the claims of its right ID token.
func setOut(t *testing.T, client *openid.Client, issuer string) (openid.Trip, jwt.MapClaims) {
	t.Helper()
	trip := openid.Trip{Key: keys.RandomToken(), Code: keys.SecretText("code")}
	address, err := url.Parse(client.Address(trip))
	Must(t, err)
	Equal(t, "PKCE", address.Query().Get("code_challenge_method"), "S256")
	trip.State = address.Query().Get("state")
	return trip, jwt.MapClaims{
		"iss":   issuer,
		"aud":   "gerbang",
		"sub":   "42",
		"nonce": address.Query().Get("nonce"),
		"exp":   time.Now().Add(time.Hour).Unix(),
	}
}

func (l *liar) issue(t *testing.T, method jwt.SigningMethod, key any, claims jwt.MapClaims) {
	t.Helper()
	signed, err := jwt.NewWithClaims(method, claims).SignedString(key)
	Must(t, err)
	l.idToken.Store(signed)
}

func TestAnIDTokenIsRefusedUnlessAllOfItIsRight(t *testing.T) {
	l := startLiar(t)
	client, err := discover(t, models.DirectoryOther, l.url, "127.0.0.1")
	Must(t, err)
	trip, right := setOut(t, client, l.url)
	refused := func(what string) {
		t.Helper()
		_, err := client.Finish(t.Context(), trip)
		Equal(t, what+" is refused", errors.Is(err, openid.ErrToken), true)
	}

	for what, wrong := range map[string]jwt.MapClaims{
		"another issuer":    {"iss": "https://other.example"},
		"another audience":  {"aud": "payroll"},
		"a shared audience": {"aud": []string{"gerbang", "payroll"}, "azp": "payroll"},
		"another nonce":     {"nonce": "of another trip"},
		"no nonce":          {"nonce": nil},
		"no subject":        {"sub": ""},
		"an expired token":  {"exp": time.Now().Add(-time.Minute).Unix()},
	} {
		claims := maps.Clone(right)
		maps.Copy(claims, wrong)
		l.issue(t, jwt.SigningMethodRS256, l.key, claims)
		refused(what)
	}
	l.issue(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, right)
	refused("no signature")
	l.issue(t, jwt.SigningMethodHS256, []byte("secret"), right)
	refused("a MAC under the client secret")
	l.issue(t, jwt.SigningMethodHS256, x509.MarshalPKCS1PublicKey(&l.key.PublicKey), right)
	refused("a MAC under the public key")
	l.issue(t, jwt.SigningMethodRS256, startLiar(t).key, right)
	refused("another key's signature")

	l.issue(t, jwt.SigningMethodRS256, l.key, right)
	identity, err := client.Finish(t.Context(), trip)
	Must(t, err)
	Equal(t, "the subject", identity.Subject, "42")
	trip.Key = keys.RandomToken()
	_, err = client.Finish(t.Context(), trip)
	Refused(t, err, "error.directory_state")
}

func TestAPrivateGoogleAccountIsRefused(t *testing.T) {
	l := startLiar(t)
	client, err := discover(t, models.DirectoryGoogle, l.url, "127.0.0.1")
	Must(t, err)
	trip, claims := setOut(t, client, l.url)
	l.issue(t, jwt.SigningMethodRS256, l.key, claims)
	_, err = client.Finish(t.Context(), trip)
	Refused(t, err, "error.directory_refused")

	claims["hd"] = "provider.example"
	l.issue(t, jwt.SigningMethodRS256, l.key, claims)
	_, err = client.Finish(t.Context(), trip)
	Must(t, err)
}

func TestARefusalOfAPersonIsToldFromAFaultOfTheDirectory(t *testing.T) {
	l := startLiar(t)
	client, err := discover(t, models.DirectoryGoogle, l.url, "127.0.0.1")
	Must(t, err)
	for code, want := range map[string]error{
		"invalid_grant":           openid.ErrRefused,
		"interaction_required":    openid.ErrRefused,
		"access_denied":           openid.ErrRefused,
		"admin_policy_enforced":   openid.ErrRefused,
		"invalid_client":          openid.ErrClient,
		"deleted_client":          openid.ErrClient,
		"temporarily_unavailable": openid.ErrDown,
	} {
		l.refusal.Store(code)
		_, err := client.Confirm(t.Context(), keys.SecretText("r"))
		if !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", code, err, want)
		}
	}
}

func TestAWrongIssuerIsToldFromADirectoryThatCannotBeReached(t *testing.T) {
	l := startLiar(t)
	_, err := discover(t, models.DirectoryOther, l.url+"/", "127.0.0.1")
	Refused(t, err, "error.directory_issuer")
	_, err = discover(t, models.DirectoryOther, l.url, "10.0.0.1")
	Equal(t, "an address that is not listed is barred", errors.Is(err, openid.ErrDown), true)
}

func TestKeysThatCannotBeFetchedAreAnOutageAndNotABadToken(t *testing.T) {
	l := startLiar(t)
	client, err := discover(t, models.DirectoryOther, l.url, "127.0.0.1")
	Must(t, err)
	trip, claims := setOut(t, client, l.url)
	l.issue(t, jwt.SigningMethodRS256, l.key, claims)

	l.noKeys.Store(true)
	_, err = client.Finish(t.Context(), trip)
	Refused(t, err, openid.ErrDown.Key)

	l.noKeys.Store(false)
	_, err = client.Finish(t.Context(), trip)
	Must(t, err)
}
