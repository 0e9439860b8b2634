package gateway

import (
	"context"
	"errors"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// forwarder returns the service that sends an exchange's call to its backend.
func (g *Gateway) forwarder(e *Exchange) Service {
	answer := func(ctx context.Context, call *Call) (snap.Answer, error) {
		if strings.ContainsFunc(call.Request.Query(), func(r rune) bool { return r <= ' ' }) {
			return snap.Answer{}, snap.ErrQuery
		}
		body, err := call.Request.Forwarded()
		if err != nil {
			return snap.Answer{}, err
		}
		answer := snap.Answer{PartnerReference: body.Reference(e.Route.ServiceSpec)}
		if e.Route.MovesMoney() {
			answer.Reply, err = g.forwardPayment(ctx, e, call, body)
		} else {
			answer.Reply, err = g.forwardInquiry(ctx, e, call, body)
		}
		return answer, err
	}
	return Service{Answer: answer, StoresOrders: e.Route.MovesMoney(), forwarded: true}
}

// forwardInquiry forwards a call that moves no money. If its answer tells of an earlier
// payment, that payment's transaction is brought up to date.
func (g *Gateway) forwardInquiry(
	ctx context.Context,
	e *Exchange,
	call *Call,
	body snap.ForwardedBody,
) (*snap.Reply, error) {
	caller := call.Caller
	askedAt := g.db.Now()
	if e.Route.KeepsHours() && !caller.Partner.Dossier.Terms.Hours.Contain(askedAt) {
		return nil, models.ErrOutsideHours
	}
	if e.backend.Paused {
		return nil, models.ErrBackendPaused
	}
	reply, err := g.send(ctx, e, call)
	if err != nil {
		return nil, err
	}
	if report, told := reply.StatusReport(e.Route.ServiceSpec, body); told {
		report.AskedAt = askedAt
		g.deps.Transactions.Report(caller.Client, caller.Agent(), report)
	}
	return reply, nil
}

// forwardPayment stores and counts a call that moves money, forwards it, and stores
// what became of it.
func (g *Gateway) forwardPayment(
	ctx context.Context,
	e *Exchange,
	call *Call,
	body snap.ForwardedBody,
) (*snap.Reply, error) {
	caller := call.Caller
	payment, amountErr := body.Payment(e.Route.ServiceSpec)
	limits := caller.Partner.Dossier.Terms.LimitsOn(e.Route.ServiceSpec)
	if amountErr != nil && len(limits) > 0 {
		return nil, amountErr
	}
	if e.backend.Paused {
		return nil, models.ErrBackendPaused
	}

	call.TakeClaim()
	transaction, err := g.deps.Transactions.Admit(ctx, caller, e.Route, payment)
	if err != nil {
		return nil, err
	}
	reply, err := g.send(ctx, e, call)
	g.deps.Transactions.Record(caller, transaction, outcomeOf(e, reply, err))
	return reply, err
}

func outcomeOf(e *Exchange, reply *snap.Reply, failure error) models.CallOutcome {
	if failure == nil {
		return reply.Outcome(e.Route.Code, e.backend.Settings.UnknownCodes)
	}
	outcome := models.CallOutcome{
		Status:       models.TransactionUnknown,
		ResponseCode: snap.CaseOf(failure).Code(e.Route.Code),
	}
	if errors.Is(failure, models.ErrBackendUnreachable) {
		outcome.Status = models.TransactionFailed
	}
	return outcome
}

func (g *Gateway) send(ctx context.Context, e *Exchange, call *Call) (*snap.Reply, error) {
	if e.Memory == nil {
		e.Memory = e.backend.Memory(call.Caller.Client)
	}
	return g.deps.Backends.Send(ctx, e.backend.Connection, backends.Call{
		Caller:  call.Caller,
		Service: e.Route.Code,
		Method:  call.Request.Method,
		Path:    e.Route.Path,
		Query:   call.Request.Query(),
		Header:  e.Header,
		Body:    call.Request.Body,
		Memory:  e.Memory,
	})
}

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
	client, err := g.deps.Access.Recognise(ctx, e.Origin, headers.ClientID)
	if err != nil {
		return err
	}
	e.Memory = e.backend.Memory(client)
	if e.Memory.Reserve(ctx, 2*length) != nil { // as it was read, and as it is kept
		return models.ErrBackendBusy
	}
	return nil
}
