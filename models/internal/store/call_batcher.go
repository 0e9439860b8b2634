package store

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Batcher makes one trip to the database for all the callers who are waiting
// for it. It has no timer, so a lone caller waits for nobody.
type Batcher[In, Out any] struct {
	Do func(context.Context, []In) ([]Out, error) // an answer for each, in their order

	mu      sync.Mutex
	waiting []*call[In, Out]
	running bool
}

type call[In, Out any] struct {
	in   In
	out  Out
	err  error
	done chan struct{}
}

const maxBatch = 512

// Call returns the answer to in. If ctx ends first, the call may still be made.
func (b *Batcher[In, Out]) Call(ctx context.Context, in In) (Out, error) {
	c := &call[In, Out]{in: in, done: make(chan struct{})}
	b.add(c)
	select {
	case <-c.done:
		return c.out, c.err
	case <-ctx.Done():
		b.remove(c)
		var none Out
		return none, ctx.Err()
	}
}

func (b *Batcher[In, Out]) add(c *call[In, Out]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.waiting = append(b.waiting, c)
	if !b.running {
		b.running = true
		go b.run()
	}
}

func (b *Batcher[In, Out]) remove(c *call[In, Out]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if i := slices.Index(b.waiting, c); i >= 0 {
		b.waiting = slices.Delete(b.waiting, i, i+1)
	}
}

// run answers batches until no call waits.
func (b *Batcher[In, Out]) run() {
	for calls := b.take(); len(calls) > 0; calls = b.take() {
		b.answer(calls)
	}
}

func (b *Batcher[In, Out]) take() []*call[In, Out] {
	b.mu.Lock()
	defer b.mu.Unlock()
	size := min(len(b.waiting), maxBatch)
	calls := b.waiting[:size]
	b.waiting = slices.Clone(b.waiting[size:])
	b.running = size > 0
	return calls
}

func (b *Batcher[In, Out]) answer(calls []*call[In, Out]) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	ins := make([]In, len(calls))
	for i, c := range calls {
		ins[i] = c.in
	}
	outs, err := b.Do(ctx, ins)
	for i, c := range calls {
		c.err = err
		if err == nil {
			c.out = outs[i]
		}
		close(c.done)
	}
}
