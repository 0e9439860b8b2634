package snapapi

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Rehearse answers a sandbox request that the console's workbench has signed, through every check but the whitelist.
// It is Gerbang's own, and not promised to other programs.
func Rehearse(ctx context.Context, p *provider.Provider, origin models.Origin, signed snap.Request) (code string, answer []byte) {
	ctx, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	origin.Workbench = true
	e := requestlog.Exchange{
		Origin: origin, Headers: signed.Headers(),
		Request: snap.Request{Service: signed.Service, Method: signed.Method, Target: signed.Target, Body: signed.Body},
	}
	a := newAPI(p)
	a.exchange(ctx, &e, a.services()[signed.Service])
	return e.Code, e.Answer
}
