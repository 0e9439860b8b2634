package store

import (
	"context"
	"sync"

	"github.com/gerbang-snap/gerbang/models"
)

// shares rations the pool. Each edge may hold two fifths of it, and one caller half of that, so the edges leave some for the writers and the jobs.
type shares struct {
	perEdge, perCaller int
	places             sync.Map // models.Share → chan struct{}
}

func newShares(connections int) *shares {
	return &shares{perEdge: max(2, connections*2/5), perCaller: max(1, connections/5)}
}

// take waits for a place in the share that ctx draws on, if any. A request takes one however many connections it holds, so it cannot wait for itself.
func (s *shares) take(ctx context.Context) (leave func(), err error) {
	draw := models.DrawOf(ctx)
	if draw == nil {
		return func() {}, nil
	}
	if draw.Held.Add(1) > 1 {
		return func() { draw.Held.Add(-1) }, nil
	}
	var taken []chan struct{}
	leave = func() {
		for _, places := range taken {
			<-places
		}
		draw.Held.Add(-1)
	}
	for _, places := range []chan struct{}{s.of(draw.Share, s.perCaller), s.of(models.Share{Edge: draw.Edge, Caller: -1}, s.perEdge)} {
		select {
		case places <- struct{}{}:
			taken = append(taken, places)
		case <-ctx.Done():
			leave()
			return nil, ctx.Err()
		}
	}
	return leave, nil
}

func (s *shares) of(share models.Share, size int) chan struct{} {
	places, ok := s.places.Load(share)
	if !ok {
		places, _ = s.places.LoadOrStore(share, make(chan struct{}, size))
	}
	return places.(chan struct{})
}
