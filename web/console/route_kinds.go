package console

import (
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
)

// route is one row of the route table. Its permission is the least that it
// takes, and on a path with a :partner it is needed for that partner. The
// commands check again, and know more.
type route struct {
	method   string
	path     string
	needs    *models.Permission // nil if it needs no sign-in
	handle   handler
	files    bool           // its form ends in files, which the handler reads as they arrive
	deadline time.Duration  // if not the usual one
	starts   models.Feature // in which it starts something new, and which must be in use
	formats  []string       // in which it answers with a file, if it does
}

func page(path string, needs *models.Permission, show handler) []route {
	return []route{{method: fiber.MethodGet, path: path, needs: needs, handle: show}}
}

// list is a page that, given a format, answers with all that its filters match
// as a file.
func list(path string, needs *models.Permission, show, export handler) []route {
	routes := page(path, needs, func(r *request) error {
		if r.typed["format"] != "" {
			return export(r)
		}
		return show(r)
	})
	return inFormats(routes, listFormats...)
}

// inFormats has routes refuse any other format that they are asked for.
func inFormats(routes []route, formats ...string) []route {
	for i := range routes {
		routes[i].formats = formats
	}
	return routes
}

// action takes a form that another page shows.
func action(path string, needs *models.Permission, do handler) []route {
	return []route{{method: fiber.MethodPost, path: path, needs: needs, handle: do}}
}

// form is a page that posts to its own address.
func form(path string, needs *models.Permission, show, do handler) []route {
	return slices.Concat(page(path, needs, show), action(path, needs, do))
}

// withFiles lets the last of routes, which takes a form, take files of any size
// that its handler allows.
func withFiles(routes []route) []route {
	routes[len(routes)-1].files = true
	return slow(routes)
}

// slow gives the last of routes the long deadline.
func slow(routes []route) []route {
	routes[len(routes)-1].deadline = longRequestTimeout
	return routes
}

// ofTopups marks routes that start something new for the top-ups that are booked here.
func ofTopups(routes []route) []route { return starting(models.FeatureTopups, routes) }

// ofWallets marks routes that start something new in the built-in wallet.
func ofWallets(routes []route) []route { return starting(models.FeatureWallets, routes) }

func starting(feature models.Feature, routes []route) []route {
	for i := range routes {
		routes[i].starts = feature
	}
	return routes
}
