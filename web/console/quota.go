package console

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// The most requests that each kind of caller has under way on a node, and that
// one caller has.
const (
	MaxInFlight        = 128
	MaxInFlightPerPeer = 32
)

// maxTableReaders is how many tables a node reads at once. Each takes a core
// and a connection.
const maxTableReaders = 4

// maxPasswordForms keeps the queue for hashing short, since nothing can leave
// that queue.
const maxPasswordForms = 4

// caller is a person who has signed in, or else an address.
type caller struct {
	userID  int64
	network netip.Prefix
}

type (
	gate  = quota.Gate[caller]
	lease = quota.Lease[caller]
)

// limits is what one kind of caller may hold of a node.
type limits struct {
	requests  *gate
	passwords *gate // the forms whose password is being hashed
	memory    *gate // in bytes
}

func newLimits(memory *gate) limits {
	return limits{
		requests:  &gate{Max: MaxInFlight, MaxPerCaller: MaxInFlightPerPeer},
		passwords: &gate{Max: maxPasswordForms, MaxPerCaller: 1, Little: 1},
		memory:    memory,
	}
}

// quotas keeps the kinds of caller apart: anyone can be a visitor, or apply and
// become a partner's user, and no number of those may shut out the staff.
type quotas struct {
	visitors, partners, staff limits
	tableReaders              *gate
}

func newQuotas() quotas {
	return quotas{
		visitors: newLimits(&gate{Max: 24 << 20, MaxPerCaller: 14 << 20, Little: 1 << 20}),
		partners: newLimits(&gate{Max: 48 << 20, MaxPerCaller: 20 << 20, Little: 4 << 20}),
		// One member of staff must have room for the largest file to reconcile.
		staff:        newLimits(&gate{Max: 224 << 20, MaxPerCaller: 156 << 20, Little: 20 << 20}),
		tableReaders: &gate{Max: maxTableReaders, MaxPerCaller: 1, Little: 1},
	}
}

// allowance is one request's use of its caller's quota.
type allowance struct {
	limits
	caller  caller
	timeout time.Duration // of a wait for room
	work    *lease        // lasts until the handler returns
	answer  *lease        // lasts until the answer has left, or its connection has closed
}

// allow returns the allowance of a request that may take total. A wait for room
// may take a quarter of that.
func (q quotas) allow(actor models.Actor, total time.Duration) allowance {
	a := allowance{caller: caller{userID: actor.ID}, timeout: total / 4}
	switch {
	case !actor.SignedIn():
		a.limits = q.visitors
		a.caller = caller{network: models.Network(actor.Address)}
		a.timeout = 0 // a visitor never waits for room
	case actor.Role == models.PartnerUser:
		a.limits = q.partners
	default:
		a.limits = q.staff
	}
	a.work = a.newLease()
	a.answer = a.newLease()
	return a
}

func (a allowance) newLease() *lease { return a.memory.Lease(a.caller, a.timeout) }

// answerLeaseKey is where a request keeps its answer's lease. Fasthttp closes
// such values after it has written the answer.
type answerLeaseKey struct{}

// readTable runs work on a CSV or XLSX file once the caller has a slot for it.
// It stops work if the caller hangs up, and gives back the memory that work has
// reserved.
func (r *request) readTable(work func(context.Context) error) error {
	return r.whileConnected(func() error {
		slot := r.console.quotas.tableReaders.Lease(r.allowance.caller, r.allowance.timeout)
		defer slot.Close()
		if err := slot.Reserve(r.ctx, 1); err != nil {
			return err
		}
		memory := r.allowance.newLease()
		defer memory.Close()
		return work(models.WithReserver(r.ctx, memory.Reserve))
	})
}

// awaitPasswordSlot makes a form with a password wait for a slot, for as long
// as its caller stays connected. A hash takes a core and 19 MiB. Once begun, an
// attempt is finished, so that it is always counted.
func (r *request) awaitPasswordSlot(slot *lease) error {
	if !hasPassword(r.typed) {
		return nil
	}
	err := r.whileConnected(func() error { return slot.Reserve(r.ctx, 1) })
	if errors.Is(err, models.ErrNoRoom) {
		return errOverloaded
	}
	return err
}

var errHungUp = models.Refuse(models.Conflict, "error.hung_up")

// whileConnected runs work with an r.ctx that ends when the caller hangs up.
func (r *request) whileConnected(work func() error) error {
	outer := r.ctx
	ctx, stop := edge.WhileConnected(outer, r.http)
	defer stop()
	r.ctx = ctx
	defer func() { r.ctx = outer }()
	err := work()
	if err == nil {
		return nil
	}
	hungUp := errors.Is(context.Cause(ctx), edge.ErrHungUp)
	cutShort := errors.Is(err, models.ErrNoRoom) || models.KindOf(err) == models.Internal
	if hungUp && cutShort {
		return errHungUp
	}
	return err
}
