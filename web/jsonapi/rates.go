package jsonapi

import (
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gerbang-snap/gerbang/models"
)

// What one account may ask of one node. Writes are slower, since they run one at a time
// among all that grants or takes away.
const (
	readsPerSecond  = 10
	writesPerSecond = 1
	burst           = 60
)

// bucket is counted by itself, so that no loop of reads or proposals holds up a suspension.
type bucket struct {
	accountID int64
	method    string
	suspends  bool
}

// rates has at most three buckets for each account that has called.
type rates struct {
	mu      sync.Mutex
	buckets map[bucket]*rate.Limiter
}

func (r *rates) allow(accountID int64, route Route, now time.Time) bool {
	key := bucket{
		accountID: accountID,
		method:    route.Method,
		suspends:  route.Scope == models.SuspendPartners,
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.buckets == nil {
		r.buckets = map[bucket]*rate.Limiter{}
	}
	if r.buckets[key] == nil {
		perSecond := rate.Limit(readsPerSecond)
		if route.Method == post {
			perSecond = writesPerSecond
		}
		r.buckets[key] = rate.NewLimiter(perSecond, burst)
	}
	return r.buckets[key].AllowN(now, 1)
}
