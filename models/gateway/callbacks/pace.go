package callbacks

import (
	"context"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

const (
	quickAnswer = 100 * time.Millisecond
	maxAhead    = 128 // events, for one endpoint
)

// pacer keeps a quick endpoint busy while the dispatcher is at the database. For each event
// that the endpoint has just acknowledged quickly, one more is claimed than it has places for.
// That event waits on the node until a place is free.
type pacer struct {
	mu     sync.Mutex
	places map[lane]chan struct{} // a semaphore of maxInFlight for each
	ahead  map[lane]int
}

func newPacer() *pacer {
	return &pacer{places: map[lane]chan struct{}{}, ahead: map[lane]int{}}
}

// enter waits for one of an endpoint's places, and reports whether it got one in time
// to make an attempt within the lease.
func (p *pacer) enter(ctx context.Context, to lane) bool {
	select {
	case p.placesOf(to) <- struct{}{}:
		return true
	case <-time.After(maxWaitInLease):
		return false
	case <-ctx.Done():
		return false
	}
}

// leave gives back the place in which an attempt was made.
func (p *pacer) leave(to lane, attempt models.CallbackAttempt) {
	p.mu.Lock()
	defer p.mu.Unlock()
	<-p.places[to]
	if attempt.Acknowledged() && attempt.Took < quickAnswer {
		p.ahead[to] = min(p.ahead[to]+1, maxAhead)
	}
}

func (p *pacer) placesOf(to lane) chan struct{} {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.places[to] == nil {
		p.places[to] = make(chan struct{}, maxInFlight)
	}
	return p.places[to]
}

// takeAhead returns how many events each endpoint has earned since the last call.
func (p *pacer) takeAhead() map[lane]int {
	p.mu.Lock()
	defer p.mu.Unlock()
	ahead := p.ahead
	p.ahead = map[lane]int{}
	return ahead
}
