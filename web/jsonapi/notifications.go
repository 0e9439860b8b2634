package jsonapi

import (
	"bytes"
	"context"
	"encoding/json"
	"path"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// maxRequest is a notification's body, and room for the fields around it.
const maxRequest = snap.MaxForwardedBody + 4<<10

// A request's body is held as it was read, parsed, spelled anew, digested and encrypted.
const (
	copiesOfBody  = 8
	memoryTimeout = time.Second
)

type notificationRequest struct {
	ClientID string          `json:"client_id"`
	Service  models.Service  `json:"service"`
	Body     json.RawMessage `json:"body"`
	Wait     bool            `json:"wait"`
}

// notificationState is what every answer says of a notification.
type notificationState struct {
	ID            string                `json:"id"`
	ClientID      string                `json:"client_id"`
	Service       models.Service        `json:"service"`
	Mode          models.Mode           `json:"mode"`
	Status        models.CallbackStatus `json:"status"`
	Held          bool                  `json:"held,omitzero"`
	Attempts      int                   `json:"attempts"`
	CreatedAt     time.Time             `json:"created_at"`
	NextAttemptAt time.Time             `json:"next_attempt_at,omitzero"`
	Answer        partnerAnswer         `json:"answer,omitzero"`
	Trouble       string                `json:"trouble,omitzero"`
}

// partnerAnswer is that of the last attempt. It has a body only for a backend that waited.
type partnerAnswer struct {
	Status int             `json:"status"`
	Body   json.RawMessage `json:"body,omitzero"`
}

func (a *API) notify(ctx context.Context, c *fiber.Ctx, caller models.ServiceCaller) error {
	if !caller.Account.Terms.Scopes.Notifies() {
		return callbacks.ErrNotNotifier
	}
	length := c.Request().Header.ContentLength()
	if length < 0 || length > maxRequest {
		length = maxRequest
	}
	memory := a.memory.Lease(caller.Account.ID, memoryTimeout)
	defer memory.Close()
	if memory.Reserve(ctx, copiesOfBody*length+snap.MaxBody) != nil {
		return errBusy
	}
	input, err := readNotification(c)
	if err != nil {
		return err
	}
	receipt, err := a.p.Callbacks.Notify(ctx, caller, input)
	if err != nil {
		return err
	}

	if receipt.Repeated {
		c.Set("Idempotent-Replayed", "true")
	}
	c.Location(strings.TrimSuffix(c.Path(), "/") + "/" + receipt.Event.Reference)
	switch {
	case !input.Wait:
		return send(c.Status(fiber.StatusAccepted), fiber.MIMEApplicationJSON, stateOf(ctx, receipt))
	case receipt.Event.Status == models.CallbackDelivered:
		return send(c, fiber.MIMEApplicationJSON, stateOf(ctx, receipt))
	}
	return unanswered{refusal: whyUnanswered(ctx, receipt.Event), state: stateOf(ctx, receipt)}
}

func readNotification(c *fiber.Ctx) (callbacks.NotificationInput, error) {
	var none callbacks.NotificationInput
	text, whole := request.Body(c, maxRequest)
	if len(text) > maxRequest {
		return none, callbacks.ErrTooLarge
	}
	text = bytes.TrimPrefix(text, byteOrderMark)
	if !whole || !snap.IsObject(text) {
		return none, errNotJSON
	}
	fields, err := decodeFields[notificationRequest](text, errFields)
	if err != nil {
		return none, err
	}
	return callbacks.NotificationInput{
		IdempotencyKey: idempotencyKey(c),
		ClientID:       fields.ClientID,
		Service:        fields.Service,
		Body:           fields.Body,
		Wait:           fields.Wait,
	}, nil
}

func (a *API) showNotification(
	ctx context.Context,
	c *fiber.Ctx,
	caller models.ServiceCaller,
) error {
	receipt, err := a.p.Callbacks.Receipt(ctx, caller, strings.Clone(path.Base(c.Path())))
	if err != nil {
		return err
	}
	return send(c, fiber.MIMEApplicationJSON, stateOf(ctx, receipt))
}

func stateOf(ctx context.Context, receipt callbacks.Receipt) notificationState {
	event := receipt.Event
	state := notificationState{
		ID:        event.Reference,
		ClientID:  receipt.ClientID,
		Service:   event.Service,
		Mode:      event.Mode,
		Status:    event.Status,
		Held:      event.Held,
		Attempts:  event.Attempts,
		CreatedAt: event.CreatedAt.UTC(),
		Answer:    partnerAnswer{Status: event.LastStatus, Body: receipt.Answer},
	}
	if event.Status == models.CallbackRetrying {
		state.NextAttemptAt = event.DueAt.UTC()
	}
	if event.LastTrouble != "" {
		state.Trouble = inEnglish(ctx, models.Refuse(models.Unavailable, event.LastTrouble))
	}
	return state
}

// unanswered is the failure of a notification whose backend waited.
type unanswered struct {
	refusal *models.Error
	state   notificationState
}

func (u unanswered) Error() string { return u.refusal.Error() }

func (u unanswered) Unwrap() error { return u.refusal }

func whyUnanswered(ctx context.Context, event models.Callback) *models.Error {
	switch event.LastTrouble {
	case "":
		return errOutcomeLost
	case models.ErrNoAnswer.Key:
		return errPartnerTimeout
	case models.ErrUnreadableAnswer.Key:
		return errPartnerAnswer
	}
	cause := inEnglish(ctx, models.Refuse(models.Unavailable, event.LastTrouble))
	return errPartnerUnreachable.With("Cause", cause)
}
