package gateway

import (
	"context"
	"maps"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// A Service answers the calls of one of the standard's services.
type Service struct {
	// Answer runs once the call has passed every check. Its X-EXTERNAL-ID has been
	// claimed, unless the service defers that.
	Answer func(context.Context, *Call) (snap.Answer, error)

	// Check makes those of Answer's checks that need only the call, such as of its body.
	// It changes nothing, and is all that a dry run calls.
	Check func(*Call) error

	// Identify, if set, checks a credential that the body carries. It runs before
	// the X-EXTERNAL-ID is claimed.
	Identify func(context.Context, *Call) error

	// Keeps, if set, reports whether a call is about something that the service
	// stored while it was built in. Such a call is answered here, even once the
	// service is forwarded, since its backend would take a repeat for a new order.
	Keeps func(context.Context, *Call) (bool, error)

	// DefersClaim puts the claim off until Answer has returned, so that Answer
	// can store it in a transaction of its own. The gateway still makes the claim
	// unless Answer has called TakeClaim.
	DefersClaim bool

	// StoresOrders is DefersClaim for a service whose claims are kept for good, with its orders.
	StoresOrders bool
}

// A Call is a request whose caller is known.
type Call struct {
	Caller  models.Caller
	Request snap.Request

	claimTaken bool
}

// TakeClaim says that the service claims the call's X-EXTERNAL-ID itself, with
// replays.QueueClaims.
func (c *Call) TakeClaim() {
	c.claimTaken = true
}

// Register has the gateway answer a service. It comes before any other work.
func (g *Gateway) Register(code models.Service, service Service) {
	g.services[code] = service
}

// Services returns those that the gateway answers.
func (g *Gateway) Services() []models.Service {
	return slices.Sorted(maps.Keys(g.services))
}

// Consumers is the module that issues customer tokens.
type Consumers interface {
	// Resume returns the caller with the consumer whose token that is.
	Resume(
		ctx context.Context,
		caller models.Caller,
		service models.Service,
		token string,
	) (models.Caller, error)

	// Issued reports whether a token is one of the module's, even if it no longer works.
	Issued(token string) bool
}

// UseConsumers plugs that module in. It comes before any other work.
func (g *Gateway) UseConsumers(consumers Consumers) {
	g.consumers = consumers
}

func checkTokenRequest(call *Call) error { return call.Request.CheckTokenRequest() }

func checkPackageQuery(call *Call) error {
	_, err := call.Request.PackageQuery()
	return err
}

func (g *Gateway) issueToken(_ context.Context, call *Call) (snap.Answer, error) {
	if err := call.Request.CheckTokenRequest(); err != nil {
		return snap.Answer{}, err
	}
	token, err := g.deps.Access.IssueToken(call.Caller)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.TokenAnswer(token, models.TokenLifetime), nil
}

func (g *Gateway) handOverPackage(ctx context.Context, call *Call) (snap.Answer, error) {
	acknowledged, err := call.Request.PackageQuery()
	if err != nil {
		return snap.Answer{}, err
	}
	issued, content, err := g.deps.Access.Collect(ctx, call.Caller, acknowledged)
	if err != nil {
		return snap.Answer{}, err
	}
	return snap.PackageAnswer(issued, content), nil
}
