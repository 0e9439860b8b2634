package models

import (
	"context"
	"errors"
	"sync/atomic"
)

// ErrDatabaseAway is the error of whatever needs PostgreSQL while that cannot be
// reached. Nothing has been written.
var ErrDatabaseAway = errors.New("the database is away")

// Edge is one of the two ways in, or the node itself.
type Edge int

// The edges. A consumer's pages come through the console's.
const (
	EdgeAPI Edge = iota
	EdgeConsole
	EdgeBackground // what each node does every second or so
)

// Share is whose part of a node's connections to the database a request uses, so
// that no caller can starve another.
type Share struct {
	Edge   Edge
	Caller int64 // a client or a user, or zero for all who have not shown who they are
}

// ShareUsage is one request's use of a Share.
type ShareUsage struct {
	Share
	Held atomic.Int32 // connections
}

type drawKey struct{}

// WithShare returns a context whose queries draw on share.
func WithShare(ctx context.Context, share Share) context.Context {
	return context.WithValue(ctx, drawKey{}, &ShareUsage{Share: share})
}

// WithoutShare returns a context whose queries wait in no share: they are for
// more callers than one.
func WithoutShare(ctx context.Context) context.Context {
	return context.WithValue(ctx, drawKey{}, nil)
}

// ShareUsageOf returns what WithShare put in ctx, or nil.
func ShareUsageOf(ctx context.Context) *ShareUsage {
	draw, _ := ctx.Value(drawKey{}).(*ShareUsage)
	return draw
}
