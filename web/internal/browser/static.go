package browser

import (
	"context"
	"path"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/static"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// ServeStatic answers a route whose wildcard names one of the static files, or one of
// the branding's.
func (s *Site) ServeStatic(http *fiber.Ctx) error {
	name := http.Params("*")
	if strings.HasPrefix(name, paths.BrandingFiles) {
		return s.serveBranding(http, name)
	}
	content, err := static.Read(name)
	if err != nil {
		return fiber.ErrNotFound
	}
	return sendStatic(http, name, content)
}

// serveBranding answers with the logo or the stylesheet in force, whichever version was
// asked for: the page may be from a node that is a second ahead, or behind.
func (s *Site) serveBranding(http *fiber.Ctx, name string) error {
	ctx, cancel := context.WithTimeout(context.Background(), brandingTimeout)
	defer cancel()
	branding := s.Provider.Branding.InForce(ctx)
	switch {
	case path.Ext(name) == ".css":
		return sendStatic(http, paths.ColourFile(branding), ui.Stylesheet(branding))
	case path.Ext(name) == ".png" && branding.Logo != "":
		return sendStatic(http, paths.LogoFile(branding), branding.LogoPNG)
	default:
		return fiber.ErrNotFound
	}
}

const brandingTimeout = 2 * time.Second

// sendStatic lets a browser keep the file for ever, if it asked by the name of this content.
func sendStatic(http *fiber.Ctx, name string, content []byte) error {
	// While nodes are being upgraded, a page from one may ask another for
	// a version that it does not have.
	// The path may begin with the prefix of a host's group.
	if strings.HasSuffix(http.Path(), static.URL(name)) {
		http.Set(fiber.HeaderCacheControl, "public, max-age=31536000, immutable")
	}
	http.Set(fiber.HeaderXContentTypeOptions, "nosniff")
	return http.Type(path.Ext(name)).Send(content)
}
