package sample

import (
	"context"
	"net/netip"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
)

// AddBackend sets up a backend on this machine, at one URL in both modes, with both
// people. Edit may be nil.
func (b *Builder) AddBackend(
	ctx context.Context,
	code, url string,
	edit func(*backends.SettingsInput),
) error {
	input := backends.SettingsInput{Code: code, Reason: "Data contoh."}
	input.Settings = models.BackendSettings{
		Name:       "Core Contoh",
		URL:        url,
		SandboxURL: url,
		Ranges:     models.Whitelist{netip.MustParsePrefix("127.0.0.1/32")},
	}
	if edit != nil {
		edit(&input)
	}
	change, err := b.Backends.Propose(ctx, b.As(models.Admin), "", input)
	return b.Approve(ctx, change, err)
}

// EditBackend changes some of its settings and ends any pause, with both people.
func (b *Builder) EditBackend(ctx context.Context, code string, edit func(*backends.SettingsInput)) error {
	current, err := b.Backends.Get(ctx, b.As(models.Admin), code)
	if err != nil {
		return err
	}
	input := backends.SettingsInput{Settings: current.Settings, Reason: "Data contoh."}
	if edit != nil {
		edit(&input)
	}
	change, err := b.Backends.Propose(ctx, b.As(models.Admin), code, input)
	return b.Approve(ctx, change, err)
}

// Route sends services to a destination, with both people.
func (b *Builder) Route(
	ctx context.Context,
	to models.Destination,
	services ...models.Service,
) error {
	input := catalogue.RoutingInput{Services: services, Destination: to, Reason: "Data contoh."}
	change, err := b.Catalogue.ProposeRouting(ctx, b.As(models.Admin), input)
	return b.Approve(ctx, change, err)
}
