package snapapi

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
)

const webhookRoute = "/webhooks/:code"

// webhookFilter shares the route of webhooks with a host's app.
type webhookFilter struct {
	api
	// lastCodes spares a known upstream the query, which fails while the database is away.
	lastCodes atomic.Pointer[[]string]
}

func (f *webhookFilter) handle(c *fiber.Ctx) error {
	code, err := models.ParseWalletCode(c.Params("code"))
	if err != nil || code == models.BuiltInWallet || !f.isUpstream(c.UserContext(), code) {
		return c.Next()
	}
	return f.webhook(c)
}

func (f *webhookFilter) isUpstream(ctx context.Context, code string) bool {
	if last := f.lastCodes.Load(); last != nil && slices.Contains(*last, code) {
		return true // an upstream is never deleted
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	ctx = models.WithShare(ctx, models.Share{Edge: models.EdgeAPI})
	codes, err := f.Upstreams.Codes(ctx)
	if err != nil {
		// If it was an upstream's, a status inquiry still settles the top-up.
		f.Config.Logger.WarnContext(ctx, "a webhook is passed on unchecked", "cause", err.Error())
		return false
	}
	f.lastCodes.Store(&codes)
	return slices.Contains(codes, code)
}
