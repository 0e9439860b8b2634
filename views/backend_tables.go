package views

import (
	"context"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// The exports of backends and of the catalogue.
var (
	BackendsTable = Table[models.BackendOverview]{
		Title:  "title.backends",
		Fields: "backend name status base_url sandbox_url services calls_in_hour failed_calls",
		Row: func(ctx context.Context, b models.BackendOverview) row {
			return row{
				text(b.Code),
				text(b.Settings.Name),
				term(ctx, backendState(b)),
				text(b.Settings.URL),
				text(b.Settings.SandboxURL),
				text(locale.Services(ctx, b.Services)),
				count(b.Health.Hour.Sent),
				count(b.Health.Hour.Failed),
			}
		},
	}

	ServicesTable = Table[models.ListedService]{
		Title:  "title.services",
		Fields: "service_group service called_by service_methods service_paths destination holders",
		Row: func(ctx context.Context, s models.ListedService) row {
			var destination, holders models.Cell
			if s.CalledBy != models.CalledByProvider {
				destination = text(ui.DestinationName(ctx, s.Destination))
			}
			if s.NeedsGrant() {
				holders = count(s.Holders)
			}
			return row{
				text(locale.ServiceGroup(ctx, s.Group)),
				text(locale.Service(ctx, s.Code)),
				text(t(ctx, s.CalledBy.Key())),
				text(strings.Join(s.Methods, ", ")),
				text(pathsOfService(s.OfferedService)),
				destination,
				holders,
			}
		},
	}
)
