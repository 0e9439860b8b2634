package callbacks

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

const (
	quickAnswer     = 100 * time.Millisecond
	maxAhead        = 128 // events, for one endpoint
	maxWaitForPlace = time.Second
)

// pacer keeps a quick endpoint busy while the dispatcher is at the database. For each event
// that the endpoint has just acknowledged quickly, one more is claimed than it has places for.
// That event waits on the node until a place is free.
type pacer struct {
	mu    sync.Mutex
	lanes map[lane]*places
	ahead map[lane]int
}

// places bounds one endpoint's attempts under way.
type places struct {
	taken   chan struct{} // a semaphore of maxInFlight
	failing atomic.Bool   // the last attempt failed
}

func newPacer() *pacer {
	return &pacer{lanes: map[lane]*places{}, ahead: map[lane]int{}}
}

// enter takes one of an endpoint's places, and reports whether it could. An event that has
// to wait gives up if the endpoint slows down or fails, since only a claim heeds a pause.
func (p *pacer) enter(ctx context.Context, to lane) bool {
	at := p.placesOf(to)
	select {
	case at.taken <- struct{}{}:
		return true
	default:
	}
	select {
	case at.taken <- struct{}{}:
	case <-time.After(maxWaitForPlace):
		return false
	case <-ctx.Done():
		return false
	}
	if at.failing.Load() {
		<-at.taken
		return false
	}
	return true
}

// leave gives back the place in which an attempt was made.
func (p *pacer) leave(to lane, attempt models.CallbackAttempt) {
	at := p.placesOf(to)
	at.failing.Store(!attempt.Acknowledged())
	<-at.taken

	p.mu.Lock()
	defer p.mu.Unlock()
	if attempt.Acknowledged() && attempt.Took < quickAnswer {
		p.ahead[to] = min(p.ahead[to]+1, maxAhead)
	}
}

func (p *pacer) placesOf(to lane) *places {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lanes[to] == nil {
		p.lanes[to] = &places{taken: make(chan struct{}, maxInFlight)}
	}
	return p.lanes[to]
}

// takeAhead returns how many events each endpoint has earned since the last call.
func (p *pacer) takeAhead() map[lane]int {
	p.mu.Lock()
	defer p.mu.Unlock()
	ahead := p.ahead
	p.ahead = map[lane]int{}
	return ahead
}
