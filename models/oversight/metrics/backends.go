package metrics

import (
	"cmp"
	"context"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gerbang-snap/gerbang/models/gateway/backends"
)

var (
	backendLabels = []string{"backend", "mode", "outcome"}

	backendCalls = prometheus.NewDesc("gerbang_backend_calls_total",
		"Calls that this node has sent to a backend, or has refused as it was busy.",
		backendLabels, nil)
	backendSeconds = prometheus.NewDesc("gerbang_backend_call_seconds_total",
		"How long those calls took, all together.", backendLabels, nil)
)

// WatchBackends adds this node's calls to backends.
func (m *Metrics) WatchBackends(b *backends.Backends) {
	m.registry.MustRegister(backendCounters{b})
}

type backendCounters struct{ backends *backends.Backends }

func (backendCounters) Describe(into chan<- *prometheus.Desc) {
	into <- backendCalls
	into <- backendSeconds
}

func (c backendCounters) Collect(into chan<- prometheus.Metric) {
	const counter = prometheus.CounterValue
	for _, total := range c.backends.Totals() {
		_, trouble, _ := strings.Cut(total.Trouble, ".")
		labels := []string{total.Backend, string(total.Mode), cmp.Or(trouble, "answered")}
		into <- prometheus.MustNewConstMetric(backendCalls, counter, float64(total.Calls), labels...)
		into <- prometheus.MustNewConstMetric(backendSeconds, counter, total.Took.Seconds(), labels...)
	}
}

// collectBackends leaves out a backend with no service, which no partner can miss.
func (g gauges) collectBackends(ctx context.Context, to sink) error {
	all, err := backends.Survey(g.db.Session(ctx), g.db.Now())
	if err != nil {
		return err
	}
	for _, backend := range all {
		if len(backend.Services) == 0 {
			continue
		}
		to.labelled("backend_failing",
			"Whether a tenth of all nodes' live calls to a backend failed in five minutes.",
			oneIf(backend.Health.Failing()), "backend", backend.Code)
		to.labelled("backend_paused",
			"Whether a backend is paused.", oneIf(backend.Paused), "backend", backend.Code)
		if expiry := backend.Settings.CertificateExpiry(); !expiry.IsZero() {
			to.labelled("backend_certificate_expiry_timestamp_seconds",
				"When the client certificate that is shown to a backend expires.",
				unix(expiry), "backend", backend.Code)
		}
	}
	return nil
}
