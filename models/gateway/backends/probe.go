package backends

import (
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// What a connection test asks for, and who its assertion says is asking.
const (
	probePath    = "/v1.0/gerbang-test"
	probeSubject = "gerbang"
)

// maxProbeWait keeps a test of both URLs within what a page may take.
const maxProbeWait = 10 * time.Second

// Test sends a signed request to each of a backend's URLs, even while it is paused. It
// takes only a code, and so only settings that two people have approved: one admin
// cannot use it to explore the private network.
func (b *Backends) Test(
	ctx context.Context,
	actor models.Actor,
	code string,
) ([]models.BackendProbe, error) {
	if err := actor.Require(models.OperateBackends); err != nil {
		return nil, err
	}
	db := b.db.Session(ctx)
	backend, err := find(db, code)
	if err != nil {
		return nil, err
	}
	connection, err := b.connectionTo(db, backend)
	if err != nil {
		return nil, err
	}
	if err := b.recordTest(ctx, actor, backend); err != nil {
		return nil, err
	}

	var probes []models.BackendProbe
	for _, mode := range []models.Mode{models.Live, models.Sandbox} {
		probe, err := b.probe(ctx, connection, mode)
		if err != nil {
			return nil, err
		}
		probes = append(probes, probe)
	}
	return probes, nil
}

func (b *Backends) recordTest(ctx context.Context, by models.Actor, backend models.Backend) error {
	return b.db.Write(ctx, func(tx *store.Tx) error {
		return audit.Record(tx, models.Event{
			Action: actionBackendTested,
			Actor:  by.Agent(),
			Object: backend.Object(),
			After: models.Facts{
				"base_url":    backend.Settings.URL,
				"sandbox_url": backend.Settings.SandboxURL,
			},
		})
	})
}

// probe reads nothing of the answer but its status. It is left out of the backend's health.
func (b *Backends) probe(
	ctx context.Context,
	c *Connection,
	mode models.Mode,
) (models.BackendProbe, error) {
	probe := models.BackendProbe{Mode: mode}
	if c.Settings.URLFor(mode) == "" {
		return probe, nil
	}
	call := Call{
		Service: models.ServicePackage,
		Method:  http.MethodGet,
		Path:    probePath,
		Header:  func(string) string { return "" },
	}
	call.Caller.Client = models.Client{PublicID: probeSubject, Mode: mode}
	call.Caller.RequestID = rand.Text()
	request, err := b.requestFor(ctx, c, call)
	if err != nil {
		return probe, err
	}
	probe.URL = request.URL.String()

	ctx, cancel := context.WithTimeout(ctx, min(c.Settings.Timeout(), maxProbeWait))
	defer cancel()
	began := time.Now()
	response, sent, err := c.peer.Do(ctx, request)
	probe.Took = time.Since(began)
	if err != nil {
		probe.Trouble = failureOf(ctx, sent, err).Args["Trouble"]
		return probe, nil
	}
	defer response.Body.Close()
	probe.Status = response.StatusCode
	return probe, nil
}
