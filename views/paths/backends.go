package paths

import (
	"net/url"
	"path"

	"github.com/gerbang-snap/gerbang/models"
)

// The pages of backends and of the catalogue.
const (
	Backends      = "/backends"
	NewBackend    = "/backends/new"
	Services      = "/services"
	NewService    = "/services/new"
	RouteServices = "/services/route"
)

// Backend is the page of one, or one below it. Its code has a prefix, since it could be NEW.
func Backend(code string, below ...string) string {
	return path.Join(Backends, "at", url.PathEscape(code), path.Join(below...))
}

// EditService is where a service is defined, or given more paths.
func EditService(code models.Service) string {
	return path.Join(Services, "at", url.PathEscape(string(code)), "edit")
}
