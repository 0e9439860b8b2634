package backends

import "context"

// Sweep does the hourly job now.
func (b *Backends) Sweep(ctx context.Context) error { return b.sweep(ctx, sweepJob{}) }
