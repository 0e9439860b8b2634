package instance

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
)

// Usage returns which features the provider uses, which is no secret. It is for drawing
// pages, so if it cannot be read, the last that was will do.
func (p *Instance) Usage(ctx context.Context) models.Usage {
	usage, err := p.usage.Current(ctx)
	if err != nil {
		usage, _ = p.usage.Last()
	}
	return usage
}
