package quota

import (
	"context"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// Lease is what one request holds of a Gate. It grows until Close gives all of it back.
type Lease[Caller comparable] struct {
	gate    *Gate[Caller]
	caller  Caller
	timeout time.Duration

	mu     sync.Mutex
	held   int
	closed bool
}

// Lease returns an empty lease, whose Reserve waits that long for room.
func (g *Gate[Caller]) Lease(caller Caller, timeout time.Duration) *Lease[Caller] {
	return &Lease[Caller]{gate: g, caller: caller, timeout: timeout}
}

// Reserve waits until it can add amount to the lease, or returns models.ErrNoRoom.
func (l *Lease[Caller]) Reserve(ctx context.Context, amount int) error {
	l.mu.Lock()
	held := l.held
	l.mu.Unlock()
	if held+amount > l.gate.MaxPerCaller {
		return models.ErrNoRoom
	}
	if l.TryReserve(amount) == nil {
		return nil
	}
	// Two that hold much could each be waiting for what the other has, so the
	// second gives way.
	if held > l.gate.little()/8 {
		if !l.gate.growing.TryLock() {
			return models.ErrNoRoom
		}
		defer l.gate.growing.Unlock()
	}
	ctx, cancel := context.WithTimeout(ctx, l.timeout)
	defer cancel()
	if !l.gate.take(ctx, l.caller, amount) {
		return models.ErrNoRoom
	}
	return l.keep(amount)
}

// TryReserve is Reserve without the wait. It is for work that would hold memory
// while it waited.
func (l *Lease[Caller]) TryReserve(amount int) error {
	if !l.gate.tryTake(l.caller, amount) {
		return models.ErrNoRoom
	}
	return l.keep(amount)
}

func (l *Lease[Caller]) keep(amount int) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed { // an export's writer can outlive its request
		l.gate.give(l.caller, amount)
		return models.ErrNoRoom
	}
	l.held += amount
	return nil
}

// Close never fails. It is an io.Closer so that fasthttp can call it once an
// answer has left.
func (l *Lease[Caller]) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held > 0 {
		l.gate.give(l.caller, l.held)
	}
	l.held = 0
	l.closed = true
	return nil
}
