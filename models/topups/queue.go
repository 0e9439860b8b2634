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
	largestGroup = 256

	// Only after a group of busyGroup does a writer wait for the next to fill, so a quiet hour's orders never wait.
	busyGroup        = 8
	longestGathering = 5 * time.Millisecond

	// pendingPatience is how long an order is still tried once its caller has been told that it is pending.
	pendingPatience = 30 * time.Second
)

type outcome struct {
	topup models.Topup
	err   error
}

// ticket is a request's place in the queue. Its flags belong to the queue's mutex.
type ticket struct {
	request
	answer  chan outcome
	writing bool      // a transaction has it, and may commit it
	expires time.Time // set when its caller stops waiting; from then on no transaction may take it
}

// queue turns requests that arrive together into one commit. A writer takes whatever is waiting.
//
// All clients share one lane. When a group fails, each of its clients gets a lane of its own until that has drained,
// so a locked balance or a request that cannot be stored holds up nobody else.
type queue struct {
	commit  func([]request) ([]outcome, error)
	writers sync.WaitGroup

	mu         sync.Mutex
	lanes      map[int64][]*ticket // by client id; a lane is here for as long as it has a writer
	gatherings map[int64]gathering
	underway   map[*ticket]struct{}
}

func newQueue(commit func([]request) ([]outcome, error)) *queue {
	return &queue{commit: commit, lanes: map[int64][]*ticket{}, gatherings: map[int64]gathering{}, underway: map[*ticket]struct{}{}}
}

func (q *queue) submit(ctx context.Context, r request) (models.Topup, error) {
	t := &ticket{request: r, answer: make(chan outcome, 1)}
	q.mu.Lock()
	lane := r.caller.Client.ID
	if _, apart := q.lanes[lane]; !apart {
		lane = sharedLane
	}
	q.join(lane, t)
	q.mu.Unlock()

	select {
	case result := <-t.answer:
		return result.topup, result.err
	case <-ctx.Done():
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if t.writing {
		t.expires = time.Now().Add(pendingPatience)
		return r.pending(), nil
	}
	t.expires = time.Now()
	delete(q.underway, t)
	return models.Topup{}, models.ErrTimeout
}

// join puts a ticket in a lane, and starts the lane's writer if it has none. The caller holds the mutex.
func (q *queue) join(lane int64, t *ticket) {
	if _, written := q.lanes[lane]; !written {
		q.writers.Go(func() {
			for group := q.take(lane); len(group) > 0; group = q.take(lane) {
				began := time.Now()
				if q.write(lane, group); len(group) >= busyGroup {
					q.gather(lane, len(group), min(time.Since(began)/2, longestGathering))
				}
			}
		})
	}
	q.lanes[lane] = append(q.lanes[lane], t)
	if g := q.gatherings[lane]; g.full != nil && len(q.lanes[lane]) >= g.size {
		close(g.full)
		delete(q.gatherings, lane)
	}
	q.underway[t] = struct{}{}
}

// gathering is a writer's wait for its lane to hold that many.
type gathering struct {
	size int
	full chan struct{}
}

// gather gives callers who have just been answered a moment to order again. Without it they would split into two groups that take turns,
// and pay twice for all that a commit costs whatever its size.
func (q *queue) gather(lane int64, answered int, patience time.Duration) {
	q.mu.Lock()
	g := gathering{len(q.lanes[lane]) + answered*3/4, make(chan struct{})}
	if g.size > largestGroup/2 { // a group of that size has little more to gain
		patience = 0
	}
	q.gatherings[lane] = g
	q.mu.Unlock()
	select {
	case <-g.full:
	case <-time.After(patience):
	}
}

// take returns the next group of a lane. When there is none, it closes the lane.
func (q *queue) take(lane int64) []*ticket {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.gatherings, lane)
	waiting := q.lanes[lane]
	if len(waiting) == 0 {
		delete(q.lanes, lane)
		return nil
	}
	size := min(len(waiting), largestGroup)
	q.lanes[lane] = slices.Clone(waiting[size:])
	return waiting[:size]
}

func (q *queue) write(lane int64, group []*ticket) {
	if group = q.begin(group); len(group) == 0 {
		return
	}
	requests := make([]request, len(group))
	for i, t := range group {
		requests[i] = t.request
	}
	outcomes, err := q.commit(requests)
	switch {
	case err == nil:
		q.finish(group, func(i int) outcome { return outcomes[i] })
	case errors.Is(err, store.ErrCommitUnknown):
		q.finish(group, func(i int) outcome { return outcome{topup: requests[i].pending()} })
	case lane == sharedLane, len(group) == 1 && store.Contended(err):
		q.setApart(group)
	case len(group) == 1:
		q.finish(group, func(int) outcome { return outcome{err: err} })
	default:
		q.release(group)
		q.write(lane, group[:len(group)/2])
		q.write(lane, group[len(group)/2:])
	}
}

// begin marks a group as being written, and returns it without those that have expired.
func (q *queue) begin(group []*ticket) (live []*ticket) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, t := range group {
		if !t.expires.IsZero() && !time.Now().Before(t.expires) {
			delete(q.underway, t)
			continue
		}
		t.writing = true
		live = append(live, t)
	}
	return live
}

// release marks a group as stored nowhere, after a transaction that rolled back.
func (q *queue) release(group []*ticket) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, t := range group {
		t.writing = false
	}
}

// setApart puts each of a group at the back of its own client's lane.
func (q *queue) setApart(group []*ticket) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, t := range group {
		t.writing = false
		q.join(t.caller.Client.ID, t)
	}
}

func (q *queue) finish(group []*ticket, outcomeOf func(i int) outcome) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for i, t := range group {
		delete(q.underway, t)
		t.answer <- outcomeOf(i)
	}
}

// find returns a client's request that is under way on this node, if the query names one.
func (q *queue) find(clientID int64, query models.TopupQuery) (request, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for t := range q.underway {
		named := t.order.PartnerReference == query.PartnerReference || query.PartnerReference == "" && t.order.ExternalID == query.ExternalID
		if named && t.caller.Client.ID == clientID {
			return t.request, true
		}
	}
	return request{}, false
}
