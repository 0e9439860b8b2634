package gateway

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/firewall"
	"github.com/gerbang-snap/gerbang/models/gateway/replays"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// serve makes the checks that all services share, in their order, and then runs
// the service.
func (g *Gateway) serve(
	ctx context.Context,
	e *Exchange,
) (answer snap.Answer, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	caller, err := g.authenticate(ctx, e)
	if err != nil {
		return snap.Answer{}, err
	}
	e.Request.Cipher = caller.Cipher
	if err := g.enter(e, caller.Client); err != nil {
		return snap.Answer{}, err
	}
	defer g.leave(e, caller.Client)

	ctx = models.WithShare(ctx, models.Share{Edge: models.EdgeAPI, Caller: caller.Client.ID})
	caller, err = g.admit(ctx, e, caller)
	if err != nil {
		return snap.Answer{}, err
	}
	if caller.Consumer != nil {
		e.Request.Linked = caller.Consumer.Wallet.Number
	}
	call := &Call{Caller: caller, Request: e.Request}
	service, err := g.serviceFor(ctx, e, call)
	if err != nil {
		return snap.Answer{}, err
	}
	return g.run(ctx, service, call)
}

// serviceFor returns who answers a call.
func (g *Gateway) serviceFor(ctx context.Context, e *Exchange, call *Call) (Service, error) {
	builtIn, registered := g.services[e.Route.Code]
	if !e.Route.Forwarded() {
		if !registered {
			return Service{}, models.ErrServiceOff
		}
		return builtIn, nil
	}
	if builtIn.Keeps == nil {
		return g.forwarder(e), nil
	}
	kept, err := builtIn.Keeps(ctx, call)
	if err != nil {
		return Service{}, err
	}
	if kept {
		return builtIn, nil
	}
	return g.forwarder(e), nil
}

// enter takes a place for a call. A forwarded one takes its backend's, so that a
// backend that hangs uses up no other's.
func (g *Gateway) enter(e *Exchange, client models.Client) error {
	if e.Route.Forwarded() {
		return e.backend.Enter(client)
	}
	return g.underWay.Enter(client.ID)
}

func (g *Gateway) leave(e *Exchange, client models.Client) {
	if e.Route.Forwarded() {
		e.backend.Leave(client)
		return
	}
	g.underWay.Leave(client.ID)
}

// authenticate reads the headers, and checks the address, the time, the token and
// the signature.
func (g *Gateway) authenticate(ctx context.Context, e *Exchange) (models.Caller, error) {
	if err := readHeaders(e); err != nil {
		return models.Caller{}, err
	}
	ctx = models.WithShare(ctx, models.Share{Edge: models.EdgeAPI})
	clientID, err := g.deps.Access.Resolve(ctx, e.Origin, e.Request)
	if err != nil {
		return models.Caller{}, err
	}
	e.Request.ClientID = clientID
	return g.deps.Access.Authenticate(ctx, e.Origin, e.Request)
}

// readHeaders refuses a body that is too large ahead of any header. The headers are still
// read first, so that the log can name that body's client.
func readHeaders(e *Exchange) error {
	headersErr := e.Request.ReadHeaders(e.Header)
	checkSize := snap.CheckSize
	if e.Route.Forwarded() {
		checkSize = snap.CheckForwardedSize
	}
	if err := checkSize(e.Request.Body); err != nil {
		return err
	}
	return headersErr
}

// admit finds out which consumer a client is calling for, and whether it may call at all.
func (g *Gateway) admit(
	ctx context.Context,
	e *Exchange,
	caller models.Caller,
) (models.Caller, error) {
	if caller.Client.Mode == models.Live {
		if err := g.deps.Restores.RequireOpen(ctx); err != nil {
			e.Authenticated = true
			return models.Caller{}, err
		}
	}

	// A call with a bad customer token counts against its client's rate too.
	caller, consumerErr := g.withConsumer(ctx, caller, e)
	refusal := g.deps.Access.Authorize(ctx, caller, e.Route.OfferedService)
	// A client over its rate is a flood too, and gets a stranger's share of the log.
	e.Authenticated = !errors.Is(refusal, models.ErrRateLimit)
	if consumerErr != nil {
		return models.Caller{}, consumerErr
	}
	if refusal != nil {
		return models.Caller{}, refusal
	}

	if err := checkBackendMode(e, caller); err != nil {
		return models.Caller{}, err
	}

	// The workbench's form has been inspected already.
	if !g.deps.Firewall.On() || e.Origin.Workbench {
		return caller, nil
	}
	return caller, g.deps.Firewall.Inspect(ctx, firewallRequest(e))
}

func (g *Gateway) withConsumer(
	ctx context.Context,
	caller models.Caller,
	e *Exchange,
) (models.Caller, error) {
	r := e.Request
	if r.CustomerToken == "" {
		return caller, nil
	}
	// A token that Gerbang did not issue is the backend's to check.
	if e.Route.Destination != models.BuiltIn && !g.consumers.Issued(r.CustomerToken) {
		return caller, nil
	}
	caller, err := g.consumers.Resume(ctx, caller, r.Service, r.CustomerToken)
	if err != nil {
		return caller, err
	}
	return caller, r.DeviceErr
}

// run answers a call that has been admitted. A replay is refused ahead of
// whatever is wrong with its body.
func (g *Gateway) run(ctx context.Context, service Service, call *Call) (snap.Answer, error) {
	if service.Identify != nil {
		if err := service.Identify(ctx, call); err != nil {
			return snap.Answer{}, err
		}
	}
	if !call.Request.Service.Transacts() {
		return service.Answer(ctx, call)
	}

	claim := replays.Claim{
		ExternalID: call.Request.ExternalID,
		ClientID:   call.Caller.Client.ID,
		Day:        models.Day(g.db.Now()),
		ForOrder:   service.StoresOrders,
	}
	if !service.DefersClaim && !service.StoresOrders {
		if err := g.deps.Replays.Claim(ctx, claim); err != nil {
			return snap.Answer{}, err
		}
		return service.Answer(ctx, call)
	}

	answer, refusal := service.Answer(ctx, call)
	if call.claimTaken {
		return answer, refusal
	}
	if err := g.deps.Replays.Claim(ctx, claim); err != nil {
		return snap.Answer{}, err
	}
	return answer, refusal
}

// firewallRequest leaves out a stranger's body, which nothing will read.
func firewallRequest(e *Exchange) firewall.Request {
	route, _, _ := strings.Cut(e.Request.Target, "?")
	r := firewall.Request{
		Origin:  e.Origin,
		Method:  e.Request.Method,
		Target:  e.Request.Target,
		Route:   route,
		Headers: e.Headers,
		Known:   e.Authenticated,
		Signed:  e.Authenticated,
		Refused: !e.Authenticated,
	}
	if e.Authenticated {
		r.JSON = e.Request.Body
	}
	if e.Route.Forwarded() && !errors.Is(e.Refusal, models.ErrMethod) {
		r.Forwarded = true
		r.Target = e.Route.Path + e.Request.Query() // a backend never sees the prefix
	}
	return r
}
