package providertest

import (
	"net/http"
	"net/http/httptest"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// Core is the code of the backend that Forward sets up.
const Core = "CORE"

// Forward runs a handler on loopback as the backend Core, forwards some services to it,
// and grants them to Alfa. It returns the handler's server.
func (w *World) Forward(handler http.HandlerFunc, services ...models.Service) *httptest.Server {
	w.t.Helper()
	server := httptest.NewServer(handler)
	w.t.Cleanup(server.Close)
	Must(w.t, w.AddBackend(w.t.Context(), Core, server.URL, nil))
	Must(w.t, w.Route(w.t.Context(), Core, services...))
	w.Grant(w.Alfa, services...)
	return server
}

// Grant adds services to a partner's dossier, with both people.
func (w *World) Grant(partner *sample.Partner, services ...models.Service) {
	w.t.Helper()
	granted := w.Caller(partner).Partner.Dossier.Connection.Services
	isNew := func(service models.Service) bool { return !slices.Contains(granted, service) }
	if slices.ContainsFunc(services, isNew) {
		w.Edit(partner, models.Form{"services": models.Join(slices.Concat(granted, services))})
	}
}

// Limit replaces a partner's limits on forwarded money, with both people.
func (w *World) Limit(partner *sample.Partner, limits ...models.ServiceLimit) {
	w.t.Helper()
	w.Edit(partner, models.ServiceLimits(limits).Form())
}
