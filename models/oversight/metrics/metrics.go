// Package metrics is what Prometheus can scrape of a node. No label holds a
// partner or a customer.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Metrics counts one node's requests, and reads the rest from the database at
// each scrape.
type Metrics struct {
	registry  *prometheus.Registry
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

// New returns the metrics of a node on db.
func New(db *store.DB) *Metrics {
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "gerbang_snap_requests_total",
			Help: "SNAP requests that this node has answered.",
		}, []string{"service", "code"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "gerbang_snap_request_duration_seconds",
			Help:    "How long it took to answer them.",
			Buckets: []float64{.002, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 6},
		}, []string{"service"}),
	}
	m.registry.MustRegister(
		m.requests,
		m.durations,
		gauges{db},
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	return m
}

// Count notes a SNAP request that has been answered.
func (m *Metrics) Count(service models.Service, code string, took time.Duration) {
	m.requests.WithLabelValues(string(service), code).Inc()
	m.durations.WithLabelValues(string(service)).Observe(took.Seconds())
}

// WatchCertificate adds when the node's TLS certificate expires.
func (m *Metrics) WatchCertificate(expiry func() time.Time) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "gerbang_tls_certificate_expiry_timestamp_seconds",
		Help: "When the certificate that this node serves expires.",
	}, func() float64 { return unix(expiry()) }))
}

// Handler answers a scrape.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 3})
}

func unix(at time.Time) float64 { return float64(max(at.Unix(), 0)) }
