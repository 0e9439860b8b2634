package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

const backendCode = "CORE"

// The services that are forwarded: one that moves no money, and one that does.
const (
	createVA       models.Service = "27"
	transferToBank models.Service = "43"
)

// hangMark, in a call's body, has the backend never answer it.
const hangMark = "never answer"

// backend is the provider's own system, at its quickest. It checks no assertion, so that
// it costs nginx's calls and Gerbang's the same.
type backend struct {
	listener net.Listener
	url      string
	answered atomic.Int64
	closing  chan struct{}
}

func startBackend(ctx context.Context) (*backend, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("listening as the backend: %w", err)
	}
	b := &backend{
		listener: listener,
		url:      "http://" + listener.Addr().String(),
		closing:  make(chan struct{}),
	}
	go fasthttp.Serve(listener, b.answer) //nolint:errcheck // it ends when the listener is closed
	return b, nil
}

func (b *backend) answer(c *fasthttp.RequestCtx) {
	if bytes.Contains(c.PostBody(), []byte(hangMark)) {
		c.Request.ResetBody()
		<-b.closing
		return
	}
	service := createVA
	if bytes.HasSuffix(c.Path(), []byte("transfer-bank")) {
		service = transferToBank
	}
	const format = `{"responseCode":"200%s00","responseMessage":"Successful","referenceNo":"%d"}`
	c.SetContentType("application/json")
	fmt.Fprintf(c, format, service, time.Now().UnixNano()+b.answered.Add(1))
}

func (b *backend) close() {
	close(b.closing)
	_ = b.listener.Close() // nothing is lost if it fails
}

// forwardTo routes the forwarded services to the backend at url, which is another in
// each run, and grants them to the partner that calls them.
func (s *seeder) forwardTo(ctx context.Context, f fixture, url string) error {
	_, err := s.Backends.Get(ctx, s.As(models.Admin), backendCode)
	if err == nil {
		return s.EditBackend(ctx, backendCode, func(input *backends.SettingsInput) {
			input.Settings.Name = "Core, " + s.now().Format(time.RFC3339Nano)
			input.Settings.URL = url
		})
	}
	if !errors.Is(err, models.ErrNotFound) {
		return err
	}
	if err := s.AddBackend(ctx, backendCode, url, nil); err != nil {
		return err
	}
	if err := s.Route(ctx, backendCode, createVA, transferToBank); err != nil {
		return err
	}

	// The limit is far off, so that it is counted and never met.
	const farOff = 100_000_000_000_000 * models.Rupiah
	edits := models.ServiceLimits{{Scope: models.AllServices, Daily: farOff, Monthly: farOff}}.Form()
	granted := append(slices.Clone(models.DefaultServices), createVA, transferToBank)
	edits["services"] = models.Join(granted)
	change, err := s.ProposeEdit(ctx, &sample.Partner{ID: f.LargestID}, "To measure forwarding.", edits)
	return s.Approve(ctx, change, err)
}
