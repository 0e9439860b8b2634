package web

import (
	"context"
	"net"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// Serve answers the console, the SNAP endpoints and the health checks on
// listener, until ctx ends. It does the background jobs too, so do not call
// p.Run beside it. For HTTPS, give it a listener from tls.NewListener.
func Serve(ctx context.Context, p *provider.Provider, listener net.Listener) error {
	server := &Server{Console: listener}
	return server.Run(ctx, p.Internal())
}

// SetupLink sets up one of the first accounts. Its URL is a secret, and works once.
type SetupLink struct {
	Role models.Role
	URL  string
}

// SetupLinks returns a link for the first admin and one for the first
// supervisor, until each has been set up. Earlier links stop working.
// Give each link to a different person.
func SetupLinks(ctx context.Context, p *provider.Provider) ([]SetupLink, error) {
	node := p.Internal()
	offered, err := node.Users.OfferSetup(ctx)
	if err != nil {
		return nil, err
	}
	var links []SetupLink
	for _, link := range offered {
		url := node.Config.PublicURL + paths.Welcome(link.Token.RevealText())
		links = append(links, SetupLink{Role: link.Role, URL: url})
	}
	return links, nil
}
