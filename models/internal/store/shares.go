package store

import (
	"context"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/gerbang-snap/gerbang/models"
)

// shares rations the pool. Each edge may hold two fifths of it, and one caller
// half of that, so the edges leave some for the writers and the jobs.
type shares struct {
	perEdge, perCaller int64
	semaphores         sync.Map // models.Share → *semaphore.Weighted
}

func newShares(connections int) *shares {
	return &shares{
		perEdge:   int64(max(2, connections*2/5)),
		perCaller: int64(max(1, connections/5)),
	}
}

// allCallers stands for the caller in the share of a whole edge.
const allCallers = -1

// acquire waits for a place in the share that ctx draws on, if any. A request
// takes one however many connections it holds, so it cannot wait for itself.
func (s *shares) acquire(ctx context.Context) (release func(), err error) {
	draw := models.ShareUsageOf(ctx)
	if draw == nil {
		return func() {}, nil
	}
	if draw.Held.Add(1) > 1 {
		return func() { draw.Held.Add(-1) }, nil
	}
	caller := s.semaphoreOf(draw.Share, s.perCaller)
	if err := caller.Acquire(ctx, 1); err != nil {
		draw.Held.Add(-1)
		return nil, err
	}
	edge := s.semaphoreOf(models.Share{Edge: draw.Edge, Caller: allCallers}, s.perEdge)
	if err := edge.Acquire(ctx, 1); err != nil {
		caller.Release(1)
		draw.Held.Add(-1)
		return nil, err
	}
	return func() {
		caller.Release(1)
		edge.Release(1)
		draw.Held.Add(-1)
	}, nil
}

func (s *shares) semaphoreOf(share models.Share, size int64) *semaphore.Weighted {
	found, ok := s.semaphores.Load(share)
	if !ok {
		found, _ = s.semaphores.LoadOrStore(share, semaphore.NewWeighted(size))
	}
	return found.(*semaphore.Weighted)
}
