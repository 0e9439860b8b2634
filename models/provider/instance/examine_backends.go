package instance

import (
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// checkBackends judges each backend that has services by the calls that the nodes have
// made. It calls none itself, since a connection test is audited.
func checkBackends(ctx context.Context, db *store.DB) []models.Check {
	all, err := backends.Survey(db.Session(ctx), db.Now())
	if err != nil {
		return []models.Check{models.Failed("backends", err.Error(), "Run gerbang audit verify.")}
	}
	var checks []models.Check
	for _, backend := range all {
		if len(backend.Services) == 0 {
			continue
		}
		checks = append(checks, checkBackend(backend))
		if backend.Settings.Certificate != "" {
			checks = append(checks, checkClientCertificate(backend.Backend, db.Now()))
		}
	}
	return checks
}

func checkBackend(backend models.BackendOverview) models.Check {
	const name = "backend"
	if backend.Paused {
		found := fmt.Sprintf("%s is paused, so calls of its services are refused: %s.",
			backend.Code, models.Join(backend.Services))
		const fix = "Have an admin propose resuming it, on the console's Backends page."
		return models.Failed(name, found, fix)
	}
	recent := backend.Health.Recent
	found := fmt.Sprintf("Live calls to %s in five minutes: %d sent, %d failed, %d refused as busy.",
		backend.Code, recent.Sent, recent.Failed, recent.Busy)
	if backend.Health.Failing() {
		const fix = "Its page under the console's Backends names each cause, and tests the connection."
		return models.Failed(name, found, fix)
	}
	return models.Passed(name, found)
}

func checkClientCertificate(backend models.Backend, now time.Time) models.Check {
	const name = "backend"
	const fix = "Have an admin propose a new one, on the console's Backends page."
	expiry := backend.Settings.CertificateExpiry()
	found := fmt.Sprintf("The client certificate for %s ends at %s.",
		backend.Code, models.Moment(expiry))
	switch {
	case expiry.Before(now):
		return models.Failed(name, found, fix)
	case expiry.Sub(now) < models.CertificateNotice:
		return models.Warned(name, found, fix)
	}
	return models.Passed(name, found)
}
