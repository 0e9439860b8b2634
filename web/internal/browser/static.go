package browser

import (
	"path"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/static"
)

// ServeStatic answers a route whose wildcard names one of the static files.
func ServeStatic(http *fiber.Ctx) error {
	name := http.Params("*")
	content, err := static.Read(name)
	if err != nil {
		return fiber.ErrNotFound
	}
	// While nodes are being upgraded, a page from one may ask another for
	// a version that it does not have.
	// The path may begin with the prefix of a host's group.
	if strings.HasSuffix(http.Path(), static.URL(name)) {
		http.Set(fiber.HeaderCacheControl, "public, max-age=31536000, immutable")
	}
	http.Set(fiber.HeaderXContentTypeOptions, "nosniff")
	return http.Type(path.Ext(name)).Send(content)
}
