package models

import "context"

// ErrNoRoom refuses work for which the node, or its caller's share of it, has no
// memory left.
var ErrNoRoom = Refuse(Throttled, "error.no_room")

// Reserver takes bytes from a request's share of its node's memory, until the
// request's work ends. It may wait a while for them, and then returns ErrNoRoom.
type Reserver func(ctx context.Context, bytes int) error

type reserverKey struct{}

// WithReserver returns a context whose work gets its memory from reserve.
func WithReserver(ctx context.Context, reserve Reserver) context.Context {
	return context.WithValue(ctx, reserverKey{}, reserve)
}

// Reserve must come before holding anything whose size a user chooses.
// It does nothing outside a request, as in a job or a command.
func Reserve(ctx context.Context, bytes int) error {
	reserve, limited := ctx.Value(reserverKey{}).(Reserver)
	if !limited {
		return nil
	}
	return reserve(ctx, bytes)
}
