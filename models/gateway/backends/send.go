package backends

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
	"github.com/gerbang-snap/gerbang/models/snap"
)

const maxAnswer = 4 << 20

// keptHeaders is all of a partner's headers that a backend gets, each spelled as the
// standard spells it.
var keptHeaders = []string{
	"Content-Type",
	"X-TIMESTAMP",
	"X-EXTERNAL-ID",
	"CHANNEL-ID",
	"ORIGIN",
	"Authorization-Customer",
	"X-DEVICE-ID",
	"X-IP-ADDRESS",
	"X-LATITUDE",
	"X-LONGITUDE",
}

// Call is a request that has passed every check.
type Call struct {
	Caller  models.Caller
	Service models.Service
	Method  string
	Path    string // the standard's
	Query   string // as it was received, with its ?
	Header  func(name string) string
	Body    []byte
	Memory  *quota.Lease[int64] // that a large answer is counted against
}

// Send forwards a call once, and returns the backend's answer. It waits for as long as
// the backend's settings say, whenever ctx ends, since a call that has left is better
// heard out. If the error is models.ErrBackendUnreachable, the call never left.
func (b *Backends) Send(ctx context.Context, c *Connection, call Call) (*snap.Reply, error) {
	began := time.Now()
	reply, err := b.send(ctx, c, call)
	outcome := Outcome{Backend: c.Code, Mode: call.Caller.Client.Mode, Trouble: troubleOf(reply, err)}
	b.tally.count(outcome, time.Since(began))
	return reply, err
}

func (b *Backends) send(ctx context.Context, c *Connection, call Call) (*snap.Reply, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.Settings.Timeout())
	defer cancel()
	request, err := b.requestFor(ctx, c, call)
	if err != nil {
		b.db.ReportItem(ctx, "preparing a forwarded call", err, "backend", c.Code)
		return nil, models.ErrBackendUnreachable
	}
	response, sent, err := c.peer.Do(ctx, request)
	if err != nil {
		return nil, failureOf(ctx, sent, err)
	}
	defer response.Body.Close()

	body, err := readAnswer(ctx, response, call.Memory)
	if err != nil {
		return nil, failureOf(ctx, true, err)
	}
	reply, ok := snap.ReadReply(response.StatusCode, body)
	if !ok {
		return nil, failureOf(ctx, true, errNotJSON)
	}
	return reply, nil
}

// What can be wrong with an answer that has begun to arrive.
var (
	errNotJSON  = models.Refuse(models.Unavailable, "trouble.not_json")
	errTooLarge = models.Refuse(models.Unavailable, "trouble.too_large")
	errNoMemory = models.Refuse(models.Unavailable, "trouble.no_memory")
)

// failureOf returns what the partner is told. Its Trouble is for the provider's staff.
func failureOf(ctx context.Context, sent bool, cause error) *models.Error {
	trouble, known := errors.AsType[*models.Error](cause)
	if !known {
		trouble = egress.ErrConnection
	}
	switch {
	case !sent:
		return models.ErrBackendUnreachable.With("Trouble", trouble.Key)
	case ctx.Err() != nil:
		return models.ErrBackendTimeout.With("Trouble", models.ErrNoAnswer.Key)
	default:
		return models.ErrBackendAnswer.With("Trouble", trouble.Key)
	}
}

func (b *Backends) requestFor(
	ctx context.Context,
	c *Connection,
	call Call,
) (egress.PeerRequest, error) {
	target := *c.bases[call.Caller.Client.Mode]
	target.RawPath = target.EscapedPath() + call.Path
	path, err := url.PathUnescape(target.RawPath)
	if err != nil {
		return egress.PeerRequest{}, err
	}
	target.Path = path
	target.RawQuery = strings.TrimPrefix(call.Query, "?")
	target.ForceQuery = call.Query == "?"

	signed, err := b.assert(ctx, c.Code, call, &target)
	if err != nil {
		return egress.PeerRequest{}, fmt.Errorf("signing the assertion: %w", err)
	}
	// X-PARTNER-ID is the client's own, since a request for a token need not have one,
	// and could have another's.
	header := http.Header{
		AssertionHeader: {signed},
		"X-Request-Id":  {call.Caller.RequestID},
		"X-PARTNER-ID":  {call.Caller.Client.AsPartnerID()},
	}
	for _, name := range keptHeaders {
		if value := call.Header(name); value != "" {
			header[name] = []string{value}
		}
	}
	return egress.PeerRequest{Method: call.Method, URL: &target, Header: header, Body: call.Body}, nil
}

// readAnswer reserves memory for an answer as that arrives.
func readAnswer(
	ctx context.Context,
	response *http.Response,
	memory *quota.Lease[int64],
) ([]byte, error) {
	if response.ContentLength > maxAnswer {
		return nil, errTooLarge
	}
	return io.ReadAll(&reservingReader{ctx: ctx, answer: response.Body, memory: memory, room: SmallBody})
}

// reservingReader reads up to maxAnswer. Each time it has filled its room, it reserves
// as much again.
type reservingReader struct {
	ctx        context.Context
	answer     io.Reader
	memory     *quota.Lease[int64]
	read, room int
}

func (r *reservingReader) Read(into []byte) (int, error) {
	if r.read > r.room {
		if r.memory.Reserve(r.ctx, r.room) != nil {
			return 0, errNoMemory
		}
		r.room *= 2
	}
	n, err := r.answer.Read(into[:min(len(into), r.room+1-r.read)])
	r.read += n
	if r.read > maxAnswer {
		return n, errTooLarge
	}
	return n, err
}
