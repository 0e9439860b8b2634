// Package quota bounds what callers hold on a node at once, so that one cannot
// take what others need.
package quota

import (
	"cmp"
	"context"
	"sync"

	"github.com/gerbang-snap/gerbang/models"
)

// Gate bounds what callers hold on a node at once: connections, requests or bytes.
// When three quarters are in use, only callers who hold little are let in,
// so that the busy cannot shut out the quiet.
type Gate[Caller comparable] struct {
	Max, MaxPerCaller int
	Little            int // a sixteenth of MaxPerCaller if it is zero

	growing sync.Mutex // held by the one large lease that waits for more

	mu     sync.Mutex
	all    int
	inside map[Caller]int
	freed  chan struct{} // closed when something is given back; nil while nobody waits
}

// Enter takes a place, which Leave gives back, or returns models.ErrOverloaded at once.
func (g *Gate[Caller]) Enter(caller Caller) error {
	if !g.tryTake(caller, 1) {
		return models.ErrOverloaded
	}
	return nil
}

// Leave gives a place back.
func (g *Gate[Caller]) Leave(caller Caller) { g.give(caller, 1) }

func (g *Gate[Caller]) little() int { return cmp.Or(g.Little, g.MaxPerCaller/16) }

func (g *Gate[Caller]) tryTake(caller Caller, amount int) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	all := g.all + amount
	own := g.inside[caller] + amount
	if all > g.Max || own > g.MaxPerCaller {
		return false
	}
	if all > g.Max*3/4 && own > g.little() {
		return false
	}
	if g.inside == nil {
		g.inside = map[Caller]int{}
	}
	g.all = all
	g.inside[caller] = own
	return true
}

// take waits for room until ctx ends, and reports whether it got any.
func (g *Gate[Caller]) take(ctx context.Context, caller Caller, amount int) bool {
	for {
		freed := g.nextFreed() // first, so that nothing given back meanwhile is missed
		if g.tryTake(caller, amount) {
			return true
		}
		select {
		case <-freed:
		case <-ctx.Done():
			return false
		}
	}
}

func (g *Gate[Caller]) nextFreed() <-chan struct{} {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.freed == nil {
		g.freed = make(chan struct{})
	}
	return g.freed
}

func (g *Gate[Caller]) give(caller Caller, amount int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.all -= amount
	g.inside[caller] -= amount
	if g.inside[caller] == 0 {
		delete(g.inside, caller)
	}
	if g.freed != nil {
		close(g.freed)
		g.freed = nil
	}
}
