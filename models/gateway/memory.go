package gateway

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// MakeRoom is for a body that has proved to be over snap.MaxBody, and whose length is
// negative if it is not known. It returns how much of it the edge may read. Only a known
// client, calling from its own address, gets more, and that out of its backend's memory.
// Any other exchange gets its refusal.
func (g *Gateway) MakeRoom(ctx context.Context, e *Exchange, length int) int {
	if e.Refusal != nil || !e.Route.Forwarded() {
		return snap.MaxBody
	}
	e.Refusal = g.reserveBody(ctx, e, length)
	if e.Refusal != nil {
		return snap.MaxBody
	}
	return snap.MaxForwardedBody
}

func (g *Gateway) reserveBody(ctx context.Context, e *Exchange, length int) error {
	if length > snap.MaxForwardedBody {
		return snap.ErrForwardedTooLarge
	}
	if length < 0 {
		length = snap.MaxForwardedBody
	}
	headers := snap.Request{Service: e.Route.Code}
	if err := headers.ReadHeaders(e.Header); err != nil {
		return err
	}
	ctx = models.WithShare(ctx, models.Share{Edge: models.EdgeAPI})
	client, err := g.deps.Access.Recognise(ctx, e.Origin, headers)
	if err != nil {
		return err
	}
	e.Memory = e.backend.Memory(client)
	if e.Memory.Reserve(ctx, length) != nil {
		return e.backend.RefuseAsBusy(client)
	}
	return nil
}

// holdBody counts a body against its backend's memory, unless MakeRoom has.
func holdBody(e *Exchange, call *Call) error {
	if e.Memory != nil {
		return nil
	}
	e.Memory = e.backend.Memory(call.Caller.Client)
	size := len(call.Request.Body)
	if size > backends.SmallBody && e.Memory.TryReserve(size) != nil {
		return e.backend.RefuseAsBusy(call.Caller.Client)
	}
	return nil
}
