// Package provider runs Gerbang inside another Go program. Its names are
// promised to stay, except Internal. Package instance, below it, is not
// promised. docs/operators/go-api.md lists all that is.
package provider

import (
	"context"

	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

// Config says where a provider's data is, and how the world reaches it. Its
// fields are promised too.
type Config = instance.Config

// Provider is a running Gerbang, without its edges.
type Provider struct {
	instance *instance.Instance
}

// Open connects to the database, migrates it, and checks the master key.
func Open(ctx context.Context, config Config) (*Provider, error) {
	opened, err := instance.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	return &Provider{instance: opened}, nil
}

// Run does the background jobs, such as sending mail and callbacks, until ctx ends.
func (p *Provider) Run(ctx context.Context) error {
	return p.instance.Run(ctx)
}

// Close waits for the top-ups that are being written, stores what is left to log, and disconnects.
// Call it once Run has returned.
func (p *Provider) Close() {
	p.instance.Close()
}

// Internal is how Gerbang's own edges reach its services. It is the one name
// here that is not promised.
func (p *Provider) Internal() *instance.Instance {
	return p.instance
}
