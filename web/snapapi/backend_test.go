package snapapi_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// core is a backend that keeps what it gets, and answers as a test has told it to.
type core struct {
	*httptest.Server

	mu     sync.Mutex
	calls  []received
	answer http.HandlerFunc
}

type received struct {
	Method, Target, Body string
	Header               http.Header
}

// forward sends some services to a core, and grants them to Alfa.
func (a api) forward(services ...models.Service) *core {
	c := &core{}
	c.says(http.StatusOK, `{"responseCode":"200xx00","responseMessage":"Successful"}`)
	c.Server = a.Forward(c.serve, services...)
	return c
}

func (c *core) serve(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	c.mu.Lock()
	c.calls = append(c.calls, received{Method: r.Method, Target: r.RequestURI, Body: string(body), Header: r.Header})
	answer := c.answer
	c.mu.Unlock()
	answer(w, r)
}

func (c *core) does(answer http.HandlerFunc) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.answer = answer
}

// says has the core give one answer, with the service that was called for any xx.
func (c *core) says(status int, body string) {
	c.does(func(w http.ResponseWriter, r *http.Request) { answerWith(w, r, status, body) })
}

// saysCode is says for an answer with a code, and with any more fields after a comma.
func (c *core) saysCode(code, more string) {
	status, _ := strconv.Atoi(code[:3])
	c.says(status, fmt.Sprintf(`{"responseCode":%q,"responseMessage":"Said"%s}`, code, more))
}

func answerWith(w http.ResponseWriter, r *http.Request, status int, body string) {
	claims := jwt.MapClaims{}
	_, _, _ = jwt.NewParser().ParseUnverified(r.Header.Get("Gerbang-Assertion"), claims)
	w.WriteHeader(status)
	_, _ = io.WriteString(w, strings.Replace(body, "xx", fmt.Sprint(claims["service"]), 1))
}

// hangUp closes the connection on a call that it has read whole.
func hangUp(w http.ResponseWriter, _ *http.Request) {
	conn, _, _ := http.NewResponseController(w).Hijack()
	_ = conn.Close()
}

func (c *core) count() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.calls)
}

func (c *core) last() received {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.calls[len(c.calls)-1]
}

// verifiedClaims checks an assertion against the keys that Gerbang publishes.
func (a api) verifiedClaims(t *testing.T, assertion string) jwt.MapClaims {
	t.Helper()
	published := (&snaptest.Request{Method: "GET", URL: a.url + "/.well-known/gateway-jwks.json", Header: http.Header{}}).Send()
	var set struct{ Keys []struct{ Kid, X, Y string } }
	Must(t, json.Unmarshal([]byte(published.Text), &set))
	keyOf := func(token *jwt.Token) (any, error) {
		for _, key := range set.Keys {
			if key.Kid == token.Header["kid"] {
				x, _ := base64.RawURLEncoding.DecodeString(key.X)
				y, _ := base64.RawURLEncoding.DecodeString(key.Y)
				return ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{4}, x, y))
			}
		}
		return nil, errors.New("its key is not published")
	}
	claims := jwt.MapClaims{}
	_, err := jwt.ParseWithClaims(assertion, claims, keyOf, jwt.WithValidMethods([]string{"ES256"}), jwt.WithTimeFunc(a.Clock.Now))
	Must(t, err)
	return claims
}
