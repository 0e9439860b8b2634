// Package consent is the pages on which a consumer links their wallet to a
// partner, and ends such links.
//
// The link request stays in the page's address, and is checked anew on each
// request. How far the visit has come decides which page that address shows.
package consent

import (
	"context"
	"net/netip"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/static"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

const requestTimeout = 20 * time.Second

// The most requests that are under way on a node, and from one network.
const (
	maxInFlight           = 512
	maxInFlightPerNetwork = 64
)

type pages struct {
	*instance.Instance
	site     *browser.Site
	inFlight *quota.Gate[netip.Prefix]
}

// linkRequestReader checks a page's query, and returns what it asks for.
type linkRequestReader func(context.Context, models.Form) (models.LinkRequest, error)

// Mount adds service 10, the page of a consumer's links, and the files that
// they need. The router may be a group, whose prefix the pages then link under.
// It returns service 10's handler, for a middleware to call at any other path.
func Mount(router fiber.Router, p *instance.Instance) fiber.Handler {
	consumers := &pages{
		Instance: p,
		site: &browser.Site{
			Provider:   p,
			URL:        p.Config.APIURL,
			Overloaded: models.ErrOverloaded,
		},
		inFlight: &quota.Gate[netip.Prefix]{
			Max:          maxInFlight,
			MaxPerCaller: maxInFlightPerNetwork,
		},
	}
	for _, path := range snap.Routes(models.ServiceAuthCode) {
		linking := consumers.serve(path, consumers.readLinking)
		router.Get(path, linking)
		router.Post(path, linking)
	}
	reviewing := consumers.serve(paths.OwnLinks, consumers.readReviewing)
	router.Get(paths.OwnLinks, reviewing)
	router.Post(paths.OwnLinks, reviewing)
	router.Get(static.Prefix+"/*", consumers.site.ServeStatic)
	return consumers.serve("", consumers.readLinking)
}

// serve sends a page's requests through the pipeline, which calls Handle, and
// Fail if that returns an error. Whatever its route has before path is a host's prefix.
func (p *pages) serve(path string, read linkRequestReader) fiber.Handler {
	return func(http *fiber.Ctx) error {
		prefix := strings.TrimRight(strings.TrimSuffix(http.Route().Path, path), "/")
		r := &request{http: http, pages: p, prefix: prefix, readLinkRequest: read}
		return p.site.Serve(http, requestTimeout, r.begin)
	}
}

func (p *pages) readLinking(ctx context.Context, query models.Form) (models.LinkRequest, error) {
	services, err := p.Catalogue.Current(ctx)
	if err != nil {
		return models.LinkRequest{}, err
	}
	if services.DestinationOf(models.ServiceAuthCode) == models.Off {
		return models.LinkRequest{}, consent.ErrLinkingOff
	}
	return p.Consents.Linking(ctx, forms.Link(query))
}

func (p *pages) readReviewing(ctx context.Context, query models.Form) (models.LinkRequest, error) {
	return p.Consents.Reviewing(ctx, query["partnerId"])
}
