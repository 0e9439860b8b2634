package bench

import (
	"slices"
	"sync"
)

// backlog is how many callbacks were waiting after each top-up.
type backlog struct {
	mu    sync.Mutex
	sizes []int64
}

func (b *backlog) note(size int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sizes = append(b.sizes, size)
}

// growth is 0 if callbacks keep up, and 1 if none is sent. Callbacks go in
// batches, so it compares the troughs of the second quarter and the last.
func (b *backlog) growth() float64 {
	quarter := len(b.sizes) / 4
	if quarter == 0 {
		return 0
	}
	early := slices.Min(b.sizes[quarter : 2*quarter])
	late := slices.Min(b.sizes[3*quarter:])
	return float64(late-early) / float64(2*quarter)
}
