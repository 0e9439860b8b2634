package topups

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	sharedLane   = 0 // no client has this id
	maxGroupSize = 256

	// A writer waits for the next group to fill only after a group of
	// busyGroupSize, so a quiet hour's orders never wait.
	busyGroupSize = 8
	maxGatherWait = 5 * time.Millisecond
)

// queue turns requests that arrive together into one commit. A writer takes
// whatever is waiting.
//
// All clients share one lane. When a group fails, each of its clients gets a
// lane of its own until that has drained, so a locked balance or a request that
// cannot be stored holds up nobody else.
type queue struct {
	commit  func([]request) ([]orderResult, error)
	writers sync.WaitGroup

	mu         sync.Mutex
	lanes      map[int64][]*ticket // by client id; a lane is here while it has a writer
	gatherings map[int64]gathering
	underway   map[*ticket]struct{}
}

// ticket is a request's place in the queue.
type ticket struct {
	request
	result orderResult
	done   chan struct{} // closed once result is set
}

// gathering is a writer's wait for its lane to hold size tickets.
type gathering struct {
	size int
	full chan struct{}
}

func newQueue(commit func([]request) ([]orderResult, error)) *queue {
	return &queue{
		commit:     commit,
		lanes:      map[int64][]*ticket{},
		gatherings: map[int64]gathering{},
		underway:   map[*ticket]struct{}{},
	}
}

// submit returns what became of a request, or models.ErrTimeout if that is not
// known when ctx ends. It never says "pending" of an order that is only in
// memory, since a partner then waits for a callback.
func (q *queue) submit(ctx context.Context, r request) orderResult {
	r.wait = ctx
	t := &ticket{request: r, done: make(chan struct{})}
	q.mu.Lock()
	lane := r.caller.Client.ID
	if _, apart := q.lanes[lane]; !apart {
		lane = sharedLane
	}
	q.join(lane, t)
	q.mu.Unlock()

	select {
	case <-t.done:
		return t.result
	case <-ctx.Done():
		return orderResult{err: models.ErrTimeout}
	}
}

// join puts a ticket in a lane, and starts the lane's writer if it has none.
// The caller holds the mutex.
func (q *queue) join(lane int64, t *ticket) {
	if _, hasWriter := q.lanes[lane]; !hasWriter {
		q.writers.Go(func() { q.drain(lane) })
	}
	q.lanes[lane] = append(q.lanes[lane], t)
	if g := q.gatherings[lane]; g.full != nil && len(q.lanes[lane]) >= g.size {
		close(g.full)
		delete(q.gatherings, lane)
	}
	q.underway[t] = struct{}{}
}

// drain is a lane's writer. It commits group after group until the lane is
// empty.
func (q *queue) drain(lane int64) {
	for {
		group := q.take(lane)
		if len(group) == 0 {
			return
		}
		began := time.Now()
		q.write(lane, group)
		if len(group) >= busyGroupSize {
			q.gather(lane, len(group), min(time.Since(began)/2, maxGatherWait))
		}
	}
}

// take returns the next group of a lane. When there is none, it closes the
// lane.
func (q *queue) take(lane int64) []*ticket {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.gatherings, lane)
	waiting := q.lanes[lane]
	if len(waiting) == 0 {
		delete(q.lanes, lane)
		return nil
	}
	size := min(len(waiting), maxGroupSize)
	q.lanes[lane] = slices.Clone(waiting[size:])
	return waiting[:size]
}

// write commits a group and answers its callers. A group that fails in a
// client's own lane is halved until only the request at fault fails.
func (q *queue) write(lane int64, group []*ticket) {
	group = q.dropAbandoned(group)
	if len(group) == 0 {
		return
	}
	requests := make([]request, len(group))
	for i, t := range group {
		requests[i] = t.request
	}
	results, err := q.commit(requests)
	switch {
	case err == nil:
		q.finish(group, func(i int) orderResult { return results[i] })
	case errors.Is(err, store.ErrCommitUnknown):
		q.fail(group, models.ErrTimeout)
	case lane == sharedLane, len(group) == 1 && store.Contended(err):
		q.setApart(group)
	case len(group) == 1:
		q.fail(group, err)
	default:
		q.write(lane, group[:len(group)/2])
		q.write(lane, group[len(group)/2:])
	}
}

// dropAbandoned returns the tickets whose callers still wait.
func (q *queue) dropAbandoned(group []*ticket) []*ticket {
	var live, abandoned []*ticket
	for _, t := range group {
		if t.abandoned() {
			abandoned = append(abandoned, t)
		} else {
			live = append(live, t)
		}
	}
	q.fail(abandoned, models.ErrTimeout)
	return live
}

func (q *queue) finish(group []*ticket, resultOf func(i int) orderResult) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for i, t := range group {
		delete(q.underway, t)
		t.result = resultOf(i)
		close(t.done)
	}
}

func (q *queue) fail(group []*ticket, err error) {
	q.finish(group, func(int) orderResult { return orderResult{err: err} })
}

// setApart puts each of a group at the back of its own client's lane.
func (q *queue) setApart(group []*ticket) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, t := range group {
		q.join(t.caller.Client.ID, t)
	}
}

// gather gives callers who have just been answered a moment to order again.
// Without it they would split into two groups that alternate, and pay a
// commit's fixed cost twice.
func (q *queue) gather(lane int64, answered int, wait time.Duration) {
	q.mu.Lock()
	g := gathering{
		size: len(q.lanes[lane]) + answered*3/4,
		full: make(chan struct{}),
	}
	if g.size > maxGroupSize/2 { // a group of that size has little more to gain
		wait = 0
	}
	q.gatherings[lane] = g
	q.mu.Unlock()
	select {
	case <-g.full:
	case <-time.After(wait):
	}
}

// await returns once the order that query names is no longer under way on this
// node. If ctx ends first, the error is models.ErrTimeout.
func (q *queue) await(ctx context.Context, clientID int64, query models.TopupQuery) error {
	t, found := q.find(clientID, query)
	if !found {
		return nil
	}
	select {
	case <-t.done:
		return nil
	case <-ctx.Done():
		return models.ErrTimeout
	}
}

func (q *queue) find(clientID int64, query models.TopupQuery) (*ticket, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for t := range q.underway {
		byReference := t.order.PartnerReference == query.PartnerReference
		byExternalID := query.PartnerReference == "" && t.order.ExternalID == query.ExternalID
		if t.caller.Client.ID == clientID && (byReference || byExternalID) {
			return t, true
		}
	}
	return nil, false
}
