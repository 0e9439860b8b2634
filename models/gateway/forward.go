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
		if err := checkQuery(call.Request); err != nil {
			return snap.Answer{}, err
		}
		if err := holdBody(e, call); err != nil {
			return snap.Answer{}, err
		}
		body, err := call.Request.Forwarded()
		if err != nil {
			return snap.Answer{}, err
		}
		answer := snap.Answer{PartnerReference: body.Reference(e.Route.ServiceSpec)}
		if e.Route.MovesMoney() {
			answer.Reply, err = g.forwardPayment(ctx, e, call, body)
		} else {
			answer.Reply, err = g.forwardInquiry(ctx, e, call, body.PaymentIDs(e.Route.ServiceSpec))
		}
		return answer, err
	}
	return Service{Answer: answer, DefersClaim: e.Route.MovesMoney()}
}

// checkBackendMode refuses a sandbox client whose call's backend has no sandbox.
func checkBackendMode(e *Exchange, caller models.Caller) error {
	if e.Route.Forwarded() && e.backend.Settings.URLFor(caller.Client.Mode) == "" {
		return models.ErrNoSandboxBackend
	}
	return nil
}

func checkQuery(request snap.Request) error {
	if strings.ContainsFunc(request.Query(), func(r rune) bool { return r <= ' ' }) {
		return snap.ErrQuery
	}
	return nil
}

// readPayment refuses an amount that cannot be read only where a limit applies.
func readPayment(
	e *Exchange,
	caller models.Caller,
	body snap.ForwardedBody,
) (models.Payment, error) {
	payment, amountErr := body.Payment(e.Route.ServiceSpec)
	limits := caller.Partner.Dossier.Terms.LimitsOn(e.Route.ServiceSpec)
	if amountErr != nil && len(limits) > 0 {
		return models.Payment{}, amountErr
	}
	return payment, nil
}

// forwardInquiry forwards a call that moves no money. If its answer tells of an earlier
// payment, that payment's transaction is brought up to date.
func (g *Gateway) forwardInquiry(
	ctx context.Context,
	e *Exchange,
	call *Call,
	asked snap.PaymentIDs,
) (*snap.Reply, error) {
	caller := call.Caller
	if len(e.Route.ReportsOn) > 0 {
		g.deps.Transactions.AwaitRecord(ctx, caller.Client.ID, asked.PartnerReference)
	}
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
	if report, told := reply.StatusReport(e.Route.ServiceSpec, asked); told {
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
	payment, err := readPayment(e, caller, body)
	if err != nil {
		return nil, err
	}
	if e.backend.Paused {
		return nil, models.ErrBackendPaused
	}

	call.TakeClaim()
	transaction, err := g.deps.Transactions.Admit(ctx, caller, e.Route, payment)
	e.TransactionReference = transaction.Reference // a refusal can be a transaction too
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
