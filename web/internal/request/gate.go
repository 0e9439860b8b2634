package request

import (
	"sync"

	"github.com/gerbang-snap/gerbang/models"
)

// Gate bounds the requests that are under way on a node, and with them its memory.
// The last quarter of its room is kept for callers who have few, so that the busy cannot shut out the quiet.
type Gate[Caller comparable] struct {
	Most, MostOfOne int

	mu     sync.Mutex
	all    int
	inside map[Caller]int
}

// Enter takes a place, which Leave gives back, or returns models.ErrOverloaded at once.
func (g *Gate[Caller]) Enter(caller Caller) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	own, few := g.inside[caller], g.MostOfOne/16
	if g.all >= g.Most || own >= g.MostOfOne || g.all >= g.Most*3/4 && own >= few {
		return models.ErrOverloaded
	}
	if g.inside == nil {
		g.inside = map[Caller]int{}
	}
	g.all, g.inside[caller] = g.all+1, own+1
	return nil
}

// Leave gives a place back.
func (g *Gate[Caller]) Leave(caller Caller) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.all--
	if g.inside[caller]--; g.inside[caller] == 0 {
		delete(g.inside, caller)
	}
}
