package store

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Batcher makes one trip to the database for all the callers who are waiting for it. It has no timer, so a lone caller waits for nobody.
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

const largestBatch = 512

// Call returns the answer to in. If ctx ends first, the call may still be made.
func (b *Batcher[In, Out]) Call(ctx context.Context, in In) (out Out, err error) {
	c := &call[In, Out]{in: in, done: make(chan struct{})}
	b.mu.Lock()
	if b.waiting = append(b.waiting, c); !b.running {
		b.running = true
		go func() {
			for calls := b.take(); len(calls) > 0; calls = b.take() {
				b.answer(calls)
			}
		}()
	}
	b.mu.Unlock()
	select {
	case <-c.done:
		return c.out, c.err
	case <-ctx.Done():
		b.mu.Lock()
		defer b.mu.Unlock()
		b.waiting = slices.DeleteFunc(
			b.waiting,
			func(other *call[In, Out]) bool { return other == c },
		)
		return out, ctx.Err()
	}
}

func (b *Batcher[In, Out]) take() []*call[In, Out] {
	b.mu.Lock()
	defer b.mu.Unlock()
	size := min(len(b.waiting), largestBatch)
	calls := b.waiting[:size]
	b.waiting, b.running = slices.Clone(b.waiting[size:]), size > 0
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
		if c.err = err; err == nil {
			c.out = outs[i]
		}
		close(c.done)
	}
}
