package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/capture"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/gateway/transactions"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// DryRunOptions says how a capture is read.
type DryRunOptions struct {
	// AddressHeader has the caller's address, in a request that was captured without one.
	AddressHeader string
}

// DryRun says which of the requests that were captured at another gateway this one would
// refuse. It leaves time and tokens aside, calls no backend, and changes nothing.
func (g *Gateway) DryRun(
	ctx context.Context,
	file io.Reader,
	options DryRunOptions,
) (DryRunReport, error) {
	format, requests := capture.Open(file)
	tally := newTally(format)
	for request, err := range requests {
		if err != nil {
			return DryRunReport{}, err
		}
		if request.Unreadable != nil {
			tally.addUnreadable(request)
			continue
		}
		if !request.Address.IsValid() && options.AddressHeader != "" {
			request.Address = request.AddressIn(options.AddressHeader)
		}
		t := newTrial(request)
		if err := g.try(ctx, t); err != nil {
			return DryRunReport{}, fmt.Errorf("checking request %d: %w", request.Number, err)
		}
		tally.add(t, g.explain(ctx, t, tally))
	}
	if tally.isEmpty() {
		return DryRunReport{}, errors.New("the capture has no requests")
	}
	return tally.report(), nil
}

// trial is a captured request on its way through the checks.
type trial struct {
	Exchange
	number         int
	hasCertificate bool

	caller models.Caller // once its client is known
	gaps   []Gap
}

func newTrial(request capture.Request) *trial {
	t := &trial{number: request.Number, hasCertificate: request.Certificate != nil}
	t.Request = snap.Request{Method: request.Method, Target: request.Target, Body: request.Body}
	t.Headers = request.Headers
	t.Origin.Address = request.Address
	if t.hasCertificate {
		t.Origin.Certificate = *request.Certificate
	}
	if request.Origin != "" {
		t.Origins = append(t.Origins, request.Origin)
	}
	if host := request.Header("Host"); host != "" {
		t.Origins = append(t.Origins, "https://"+host, "http://"+host)
	}
	return t
}

func (t *trial) captured() access.Captured {
	return access.Captured{Request: t.Request, Origin: t.Origin, HasCertificate: t.hasCertificate}
}

// try gives a trial its refusal, if it has one. An error is a failure of the dry run itself.
func (g *Gateway) try(ctx context.Context, t *trial) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t.At = g.db.Now()
	g.Route(ctx, &t.Exchange)
	t.Request.Service = t.Route.Code
	if t.Route.Code == models.ServiceAuthCode {
		t.Refusal = nil
		t.gaps = append(t.gaps, GapConsentPage)
		return nil
	}

	// The client is looked for even if the request is refused already, to report it there.
	headersErr := readHeaders(&t.Exchange)
	callerErr := g.identify(ctx, t)
	for _, err := range []error{t.Refusal, callerErr} {
		if isFailure(err) {
			return err
		}
	}
	t.Refusal = cmp.Or(t.Refusal, headersErr, callerErr)
	if t.Refusal == nil {
		t.Refusal = g.tryCall(ctx, t)
	}
	if isFailure(t.Refusal) {
		return t.Refusal
	}
	return nil
}

func isFailure(err error) bool {
	if err == nil {
		return false
	}
	return models.KindOf(err) == models.Internal || errors.Is(err, models.ErrDatabaseAway)
}

// identify is authenticate for a captured request, whose headers have been read.
func (g *Gateway) identify(ctx context.Context, t *trial) error {
	if t.Request.ClientID == "" && t.Route.Code == snap.NoService {
		asForToken := snap.Request{Service: models.ServiceToken}
		_ = asForToken.ReadHeaders(t.Header) // its route has refused it already
		t.Request.ClientID = asForToken.ClientID
	}
	if t.Request.ClientID == "" {
		return models.ErrUnknownClient
	}
	clientID, err := g.deps.Access.ResolveCaptured(ctx, t.captured())
	if err != nil {
		return err
	}
	t.Request.ClientID = clientID
	t.caller, err = g.deps.Access.AuthenticateCaptured(ctx, t.captured())
	if t.caller.Client.ID == 0 {
		return err
	}
	if !t.Origin.Address.IsValid() {
		t.gaps = append(t.gaps, GapAddress)
	}
	demandsCertificate := len(t.caller.Partner.Dossier.Connection.Certificates) > 0
	if demandsCertificate && t.caller.Client.Mode == models.Live && !t.hasCertificate {
		t.gaps = append(t.gaps, GapCertificate)
	}
	return err
}

// tryCall is admit and run for a captured request whose signature is right.
func (g *Gateway) tryCall(ctx context.Context, t *trial) error {
	if t.caller.Client.Mode == models.Live {
		if err := g.deps.Restores.RequireOpen(ctx); err != nil {
			return err
		}
	}
	if err := access.CheckPermission(t.caller, t.Route.OfferedService); err != nil {
		return err
	}
	if err := checkBackendMode(&t.Exchange, t.caller); err != nil {
		return err
	}
	call := &Call{Caller: t.caller, Request: t.Request}
	call.Request.Cipher = t.caller.Cipher
	if t.Route.Forwarded() {
		return tryForwarded(&t.Exchange, call)
	}

	service, registered := g.services[t.Route.Code]
	if !registered {
		return models.ErrServiceOff
	}
	if t.Request.CustomerToken != "" { // whose consumer the body may leave out
		t.gaps = append(t.gaps, GapCustomerToken)
		return nil
	}
	return service.Check(call)
}

func tryForwarded(e *Exchange, call *Call) error {
	if err := checkQuery(call.Request); err != nil {
		return err
	}
	body, err := call.Request.Forwarded()
	if err != nil || !e.Route.MovesMoney() {
		return err
	}
	payment, err := readPayment(e, call.Caller, body)
	if err != nil {
		return err
	}
	limits := call.Caller.Partner.Dossier.Terms.LimitsOn(e.Route.ServiceSpec)
	return transactions.CheckAmount(limits, payment.Amount)
}

// explain is the request log's explanation of a trial's refusal.
func (g *Gateway) explain(ctx context.Context, t *trial, tally *tally) models.Explanation {
	return requestlog.Explain(t.Exchange.Exchange, func(refusal *models.Error) models.Explanation {
		if !errors.Is(refusal, models.ErrSignature) {
			return models.Explanation{}
		}
		if !tally.mayExamine(t) {
			return models.Explanation{NotExamined: true}
		}
		why, err := g.deps.Access.Diagnose(ctx, t.Request, refusal, t.At, t.Origins...)
		why.NotExamined = err != nil
		return why
	})
}
