package snapapi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/firewall"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// exchange answers a request that has not been refused yet, logs it either way, and returns its HTTP status.
func (a api) exchange(ctx context.Context, e *requestlog.Exchange, run handler) (status int) {
	e.At = a.Config.Now()
	began := time.Now()
	var answer snap.Answer
	if e.Refusal == nil {
		answer, e.Refusal = a.serve(ctx, e, run)
	}
	if errors.Is(e.Refusal, context.DeadlineExceeded) || e.Refusal != nil && models.KindOf(e.Refusal) == models.Internal && ctx.Err() != nil {
		e.Refusal = models.ErrTimeout
	}
	if !e.Proven && a.Firewall.On() && models.KindOf(e.Refusal) != models.Throttled {
		_ = a.Firewall.Inspect(inspected(e)) // for the record
	}
	if e.Refusal != nil {
		answer.Case = snap.CaseOf(e.Refusal)
	}
	e.Code, e.Answer = answer.Case.Code(e.Request.Service), answer.Encode(e.Request.Service)
	e.Reference, e.Took = cmp.Or(answer.PartnerReferenceNo, answer.OriginalPartnerReferenceNo), time.Since(began)
	a.Requests.Add(*e)
	a.Metrics.Count(e.Request.Service, e.Code, e.Took)
	if answer.Case.Status >= http.StatusInternalServerError && !simulated(e.Refusal) && !isOutage(e.Refusal) {
		a.Config.Logger.ErrorContext(ctx, "SNAP request failed", "code", e.Code, "cause", e.Refusal.Error(), "request", e.Origin.RequestID)
	}
	return answer.Case.Status
}

// isOutage reports whether a failure is one that every request has for a while, and that is told of in other ways.
func isOutage(err error) bool {
	return errors.Is(err, models.ErrDatabaseAway) || errors.Is(err, models.ErrRestored)
}

// simulated reports whether a failure is one that a sandbox number asked for.
func simulated(err error) bool {
	refusal, ok := errors.AsType[*models.Error](err)
	return ok && (refusal.Is(models.ErrSimulated) || refusal.Args["Mistake"] == "simulated")
}

// serve makes the checks that all services share, in their order, and then runs the service.
func (a api) serve(ctx context.Context, e *requestlog.Exchange, run handler) (answer snap.Answer, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if err := cmp.Or(snap.CheckSize(e.Request.Body), e.Request.ReadHeaders(e.Header)); err != nil {
		return answer, err
	}
	caller, err := a.Access.Authenticate(models.WithShare(ctx, models.Share{Edge: models.EdgeAPI}), e.Origin, e.Request)
	if err != nil {
		return answer, err
	}
	if err := a.gate.Enter(caller.Client.ID); err != nil {
		return answer, err
	}
	defer a.gate.Leave(caller.Client.ID)
	ctx = models.WithShare(ctx, models.Share{Edge: models.EdgeAPI, Caller: caller.Client.ID})
	if caller.Client.Mode == models.Live {
		if err := a.Restores.RequireOpen(ctx); err != nil {
			e.Proven = true
			return answer, err
		}
	}
	if caller, err = a.admit(ctx, e, caller); err != nil {
		return answer, err
	}
	r := e.Request
	if r.Cipher = caller.Cipher; caller.Consumer != nil {
		r.Linked = caller.Consumer.Wallet.Number
	}
	answer, err = run(ctx, caller, r)
	return answer.Encrypted(caller.Cipher), err
}

// admit finds out which consumer a client is calling for, and whether it may.
func (a api) admit(ctx context.Context, e *requestlog.Exchange, caller models.Caller) (_ models.Caller, err error) {
	r := e.Request
	if r.CustomerToken != "" {
		caller, err = a.Consents.Resume(ctx, caller, r.Service, r.CustomerToken)
		err = cmp.Or(err, r.DeviceErr)
	}
	refusal := a.Access.Authorize(ctx, caller, r.Service)
	e.Proven = !errors.Is(refusal, models.ErrRateLimit)                                   // a client over its rate is a flood too, and gets a stranger's share of the log
	if err = cmp.Or(err, refusal); err == nil && a.Firewall.On() && !e.Origin.Workbench { // whose form has been inspected
		err = a.Firewall.Inspect(inspected(e))
	}
	return caller, err
}

// inspected leaves out a stranger's body, which nothing will read.
func inspected(e *requestlog.Exchange) firewall.Request {
	route, _, _ := strings.Cut(e.Request.Target, "?")
	r := firewall.Request{Origin: e.Origin, Method: e.Request.Method, Target: e.Request.Target, Route: route, Headers: e.Headers, Known: e.Proven, Refused: !e.Proven}
	if e.Proven {
		r.JSON = e.Request.Body
	}
	return r
}
