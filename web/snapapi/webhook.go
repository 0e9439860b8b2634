package snapapi

import (
	"context"
	"errors"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// webhook takes an upstream's report of an outcome. It answers 200 only once
// that is stored, so the upstream tries again after anything else.
func (a api) webhook(c *fiber.Ctx) error {
	ctx, cancel, origin := request.Begin(c, a.Config.TrustedProxies, gateway.Timeout)
	defer cancel()
	ctx = models.WithShare(ctx, models.Share{Edge: models.EdgeAPI})
	body, _ := request.Body(c, snap.MaxBody) // one that was cut is not JSON
	code, _ := models.ParseWalletCode(strings.Clone(c.Params("code")))
	answer := func(status int, code, message string) error {
		return c.Status(status).JSON(fiber.Map{"response_code": code, "response_message": message})
	}
	if request.Excess(c) != nil {
		return answer(fiber.StatusTooManyRequests, "SP002", "General Failure. Too many connections")
	}
	if notice, ok := upstream.ReadNotification(body); ok {
		return a.notification(ctx, c, code, notice)
	}
	err := a.Topups.ReceiveWebhook(ctx, upstream.Webhook{
		Code:          code,
		Target:        strings.Clone(c.OriginalURL()),
		Body:          body,
		Authorization: c.Get(fiber.HeaderAuthorization),
		Signature:     strings.TrimSpace(c.Get("X-Signature")),
		Timestamp:     strings.TrimSpace(c.Get("X-Timestamp")),
	})
	switch {
	case err == nil:
		return answer(fiber.StatusOK, "SP000", "Successfully")
	case errors.Is(err, models.ErrTimestamp):
		return answer(
			fiber.StatusUnauthorized,
			"SP013",
			"Unauthorized. X-Timestamp must be Unix seconds, within 300 of now",
		)
	case models.KindOf(err) == models.Unauthenticated:
		return answer(fiber.StatusUnauthorized, "SP016", "Signature Invalid")
	case errors.Is(err, models.ErrRestored):
		return answer(
			fiber.StatusServiceUnavailable,
			"SP002",
			"General Failure. Send it again later",
		)
	case models.KindOf(err) == models.Invalid:
		return answer(fiber.StatusBadRequest, "SP012", snap.CaseOf(err).Message)
	}
	a.Config.Logger.ErrorContext(ctx, "a webhook failed",
		"wallet", code, "cause", err.Error(), "request", origin.RequestID)
	return answer(fiber.StatusInternalServerError, "SP002", "General Failure")
}

// notification answers a notification in SNAP's format. Its sender is not
// verified, so the answer does not say whether the top-up exists.
func (a api) notification(
	ctx context.Context,
	c *fiber.Ctx,
	code string,
	notice upstream.Notice,
) error {
	answer := snap.Answer{Case: snap.Successful}
	if err := a.Topups.ReceiveNotification(ctx, code, notice); err != nil {
		answer.Case = snap.CaseOf(err)
		if models.KindOf(err) == models.Internal && !gateway.IsOutage(err) {
			a.Config.Logger.ErrorContext(ctx, "a notification failed",
				"wallet", code, "cause", err.Error())
		}
	}
	c.Set("X-TIMESTAMP", snap.Timestamp(a.Config.Now()))
	return c.Status(answer.Case.Status).Type("json").Send(answer.Encode(models.ServiceTopupStatus))
}
