// Package standin is the demo's backend: a small core system that keeps virtual accounts,
// QRIS codes and transfers in memory. It believes nothing but Gerbang's assertion.
package standin

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Code is the backend's code, and so the audience of its assertions.
const Code = "CORE"

// Keys returns the provider's published keys of one kind.
type Keys func(context.Context, models.ProviderKeyKind) ([]models.ProviderKey, error)

// Core answers forwarded calls. Each client sees only what it has made itself.
type Core struct {
	keys Keys
	now  func() time.Time

	mu       sync.Mutex
	seen     recent[string, struct{}] // assertions, by their jti
	accounts recent[accountKey, *virtualAccount]
	payments recent[paymentKey, *payment]
}

// New returns a core that holds nothing yet.
func New(keys Keys, now func() time.Time) *Core {
	return &Core{keys: keys, now: now}
}

// connectionTest is the service of the console's test.
const connectionTest models.Service = "00"

var handlers = map[models.Service]func(*Core, call) answer{
	"15": (*Core).inquireBeneficiary,
	"16": (*Core).inquireBeneficiary,
	"17": (*Core).pay,
	"18": (*Core).pay,
	"19": (*Core).acknowledge,
	"20": (*Core).pay,
	"22": (*Core).pay,
	"23": (*Core).pay,
	"24": (*Core).showAccount,
	"25": (*Core).payAccount,
	"26": (*Core).showAccount,
	"27": (*Core).createAccount,
	"28": (*Core).updateAccount,
	"29": (*Core).updateAccount,
	"30": (*Core).showAccount,
	"31": (*Core).deleteAccount,
	"32": (*Core).showAccount,
	"33": (*Core).payAccount,
	"34": (*Core).showAccount,
	"35": (*Core).listAccounts,
	"36": (*Core).tellStatus,
	"42": (*Core).inquireBeneficiary,
	"43": (*Core).pay,
	"47": (*Core).generateQR,
	"48": (*Core).decodeQR,
	"49": (*Core).acknowledge,
	"50": (*Core).pay,
	"51": (*Core).tellStatus,
	"53": (*Core).tellStatus,
	"59": (*Core).generateQR,
	"60": (*Core).pay,
	"61": (*Core).tellStatus,
	"62": (*Core).cancel,
	"77": (*Core).cancel,
	"78": (*Core).refund,
	"80": (*Core).refund,
}

// Answers reports whether the core has a service.
func Answers(service models.Service) bool { return handlers[service] != nil }

func (c *Core) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	service, a := c.answer(r)
	a.ResponseCode = a.outcome.Code(service)
	a.ResponseMessage = a.outcome.Message
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(a.outcome.Status)
	_ = json.NewEncoder(w).Encode(a) // the caller may have gone
}

func (c *Core) answer(r *http.Request) (models.Service, answer) {
	body, err := io.ReadAll(io.LimitReader(r.Body, snap.MaxForwardedBody))
	if err != nil {
		return snap.NoService, answer{outcome: badRequest}
	}
	claims, err := c.verify(r, body)
	if err != nil {
		return snap.NoService, answer{outcome: explained(unauthorized, err.Error())}
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if _, replayed := c.seen.get(claims.ID); replayed {
		return claims.Service, answer{outcome: conflict}
	}
	c.seen.put(claims.ID, struct{}{})
	if claims.Service == connectionTest {
		return claims.Service, answer{outcome: snap.Successful}
	}
	if !Answers(claims.Service) {
		return claims.Service, answer{outcome: unsupported}
	}
	received, err := readCall(claims, body)
	if err != nil {
		return claims.Service, answer{outcome: snap.CaseOf(err)}
	}
	return claims.Service, handlers[claims.Service](c, received)
}

// maxKept is how many of each kind of record the core remembers.
const maxKept = 10_000

// recent is a map that forgets its oldest key once it has maxKept.
type recent[K comparable, V any] struct {
	values map[K]V
	order  []K
}

func (r *recent[K, V]) get(key K) (V, bool) {
	value, found := r.values[key]
	return value, found
}

// put adds a key that the map does not have.
func (r *recent[K, V]) put(key K, value V) {
	if r.values == nil {
		r.values = map[K]V{}
	}
	if len(r.order) == maxKept {
		delete(r.values, r.order[0])
		r.order = r.order[1:]
	}
	r.values[key] = value
	r.order = append(r.order, key)
}

func (r *recent[K, V]) remove(key K) {
	delete(r.values, key)
	r.order = slices.DeleteFunc(r.order, func(other K) bool { return other == key })
}

// newestFirst yields every key with its value.
func (r *recent[K, V]) newestFirst(yield func(K, V) bool) {
	for _, key := range slices.Backward(r.order) {
		if !yield(key, r.values[key]) {
			return
		}
	}
}
