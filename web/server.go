package web

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/http/pprof"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/valyala/fasthttp"
	"golang.org/x/sync/errgroup"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/web/console"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// shutdownTimeout outlasts the deadline of any page. An upload or an export
// that takes longer is cut.
const shutdownTimeout = 25 * time.Second

// Server is one node: where it listens, and how. It is not promised to other programs.
type Server struct {
	Console net.Listener
	API     net.Listener // nil if it is served beside the console
	Metrics net.Listener // nil if there are none

	Certificate        *Certificate  // nil for plain HTTP
	ClientCertificates bool          // callers of the API are asked for theirs
	Drain              time.Duration // how long it goes on serving once /readyz fails
	Demo               *console.Demo // nil for a real provider

	stopping atomic.Bool
}

// Run answers requests and does jobs until ctx ends. Then it fails /readyz,
// finishes the requests that it has, and only then stops the jobs.
func (s *Server) Run(ctx context.Context, p *instance.Instance) error {
	group, ctx := errgroup.WithContext(ctx)
	working, stopWork := context.WithCancel(context.WithoutCancel(ctx))
	defer stopWork()
	group.Go(func() error { return p.Run(working) })

	sites := map[net.Listener]*fiber.App{
		s.secure(p, s.Console, s.API == nil): s.app(p, true, s.API == nil),
	}
	if s.API != nil {
		sites[s.secure(p, s.API, true)] = s.app(p, false, true)
	}
	for listener, app := range sites {
		app.Server().ReadTimeout = headerTimeout
		app.Server().HeaderReceived = func(*fasthttp.RequestHeader) fasthttp.RequestConfig {
			return fasthttp.RequestConfig{ReadTimeout: bodyTimeout}
		}
		group.Go(func() error { return app.Listener(listener) })
	}
	if s.Certificate != nil {
		p.Metrics.WatchCertificate(s.Certificate.Expiry)
		group.Go(func() error {
			s.Certificate.watch(working, p)
			return nil
		})
	}
	if s.Metrics != nil {
		group.Go(func() error { return serveMetrics(working, p, s.Metrics) })
	}

	<-ctx.Done()
	s.stopping.Store(true)
	time.Sleep(s.Drain)
	var closing sync.WaitGroup
	for listener, app := range sites {
		closing.Go(func() {
			if app.ShutdownWithTimeout(shutdownTimeout) != nil {
				p.Config.Logger.WarnContext(ctx, "some requests were still under way, and are cut")
			}
			_ = listener.Close() // in case the app had not begun to listen
		})
	}
	closing.Wait()
	stopWork()
	return group.Wait()
}

// secure puts the limits on connections, and TLS, around a listener.
func (s *Server) secure(p *instance.Instance, listener net.Listener, servesAPI bool) net.Listener {
	listener = request.Limit(listener, p.Config.TrustedProxies)
	if s.Certificate == nil {
		return listener
	}
	config := keys.TLSPolicy(p.Config.AllowTLS12)
	config.GetCertificate = func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		return s.Certificate.current.Load(), nil
	}
	if servesAPI && s.ClientCertificates {
		// The handshake proves whose certificate it is, and the dossier says which will do.
		config.ClientAuth = tls.RequestClientCert
	}
	return tls.NewListener(listener, config)
}

func serveMetrics(ctx context.Context, p *instance.Instance, listener net.Listener) error {
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", p.Metrics.Handler())
	routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	server := &http.Server{Handler: routes, ReadTimeout: headerTimeout, WriteTimeout: bodyTimeout}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
