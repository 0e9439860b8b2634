package callbacks

import (
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// withEndpoint runs a command on one of a partner's clients, which must pass
// hasEndpoint. It ends any pause: whoever asks has probably just mended their receiver.
func (c *Callbacks) withEndpoint(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	hasEndpoint endpointCheck,
	command func(*store.Tx, models.Client) error,
) error {
	if err := actor.RequireFor(models.SendCallbacks, ref.PartnerID); err != nil {
		return err
	}
	client, err := access.FindClient(c.db.Session(ctx), ref)
	if err != nil {
		return err
	}
	if err := hasEndpoint(ctx, client); err != nil {
		return err
	}
	return c.db.Write(ctx, func(tx *store.Tx) error {
		const endPause = `update outages set paused_until = $1 where client_id = $2`
		if err := tx.Run(endPause, tx.Now, client.ID); err != nil {
			return fmt.Errorf("ending the endpoint's pause: %w", err)
		}
		return command(tx, client)
	})
}

// An endpointCheck returns models.ErrNoEndpoint if a command would have nowhere to send.
type endpointCheck func(context.Context, models.Client) error

func (c *Callbacks) takesTopups(ctx context.Context, client models.Client) error {
	_, err := c.access.ReceiverOf(ctx, client.PublicID)
	return err
}

func (c *Callbacks) takesAnything(ctx context.Context, client models.Client) error {
	_, partner, err := c.access.Lookup(ctx, client.PublicID)
	if err == nil && len(client.NotifiedAt(partner.Dossier)) > 0 {
		return nil
	}
	return c.takesTopups(ctx, client)
}

func (c *Callbacks) takes(event models.Callback) endpointCheck {
	if !event.IsNotification() {
		return c.takesTopups
	}
	return func(ctx context.Context, client models.Client) error {
		_, err := c.notificationURL(ctx, job{Callback: event, PublicID: client.PublicID})
		return err
	}
}

const maxTestsPerMinute = 10

// SendTest sends an event about no order, of no money, and returns its id.
func (c *Callbacks) SendTest(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
) (int64, error) {
	var id int64
	send := func(tx *store.Tx, client models.Client) error {
		if err := checkTestRate(tx, ref.PartnerID); err != nil {
			return err
		}
		test := models.Callback{
			Reference: "TEST" + rand.Text()[:16],
			ClientID:  client.ID,
			PartnerID: ref.PartnerID,
			Mode:      ref.Mode,
			Outcome:   models.TopupSucceeded,
		}
		if err := Announce(tx, test); err != nil {
			return fmt.Errorf("storing the test event: %w", err)
		}
		event, err := store.One[models.Callback](tx.Where("reference = ?", test.Reference))
		if err != nil {
			return fmt.Errorf("reading the test event: %w", err)
		}
		id = event.ID
		return audit.Record(tx, models.Event{
			Action:    actionCallbackTested,
			Actor:     actor.Agent(),
			Object:    event.Object(),
			PartnerID: ref.PartnerID,
		})
	}
	if err := c.withEndpoint(ctx, actor, ref, c.takesTopups, send); err != nil {
		return 0, err
	}
	return id, nil
}

func checkTestRate(tx *store.Tx, partnerID int64) error {
	var recent int64
	err := tx.Table("callbacks").
		Where("partner_id = ? and topup_id = 0 and service = ''", partnerID).
		Where("created_at > ?", tx.Now.Add(-time.Minute)).
		Count(&recent).Error
	if err != nil {
		return fmt.Errorf("counting recent tests: %w", err)
	}
	if recent >= maxTestsPerMinute {
		return models.Refuse(models.Throttled, "error.many_tests")
	}
	return nil
}

// canBeResent is Callback.CanBeResent in SQL.
const canBeResent = `service = '' or exists (
	select from notifications n
	where n.reference = callbacks.reference and not waited and kept_until > ?
)`

// requeue starts the events that query finds on a new round of attempts, under
// their old ids, and counts them. An event that is being sent is left to finish.
func requeue(tx *store.Tx, query *gorm.DB, event models.Event) (int64, error) {
	query = query.Table("callbacks").Where("not leased").Where("("+canBeResent+")", tx.Now)
	requeued := query.Updates(map[string]any{
		"status":      models.CallbackQueued,
		"tries":       0,
		"tried_since": tx.Now,
		"due_at":      tx.Now,
	})
	if requeued.Error != nil {
		return 0, fmt.Errorf("requeuing callbacks: %w", requeued.Error)
	}
	event.Action = actionCallbacksResent
	event.After = models.Facts{"rows": strconv.FormatInt(requeued.RowsAffected, 10)}
	if err := audit.Record(tx, event); err != nil {
		return 0, err
	}
	return requeued.RowsAffected, nil
}

// Resend sends one event again, whatever became of it.
func (c *Callbacks) Resend(ctx context.Context, actor models.Actor, id int64) error {
	event, _, err := c.Get(ctx, actor, id)
	if err != nil {
		return err
	}
	resend := func(tx *store.Tx, _ models.Client) error {
		if !event.CanBeResent(tx.Now) {
			return models.Refuse(models.Conflict, "error.cannot_resend")
		}
		_, err := requeue(tx, tx.Where("id = ?", id), models.Event{
			Actor:     actor.Agent(),
			Object:    event.Object(),
			PartnerID: event.PartnerID,
		})
		return err
	}
	client, err := access.ClientByID(c.db.Session(ctx), event.ClientID)
	if err != nil {
		return err
	}
	return c.withEndpoint(ctx, actor, client.Ref(), c.takes(event), resend)
}

// ResendInput says how far back failures are sent again.
type ResendInput struct {
	models.Input

	Since time.Time
}

// ResendFailures sends again each event that has been tried, and has not been
// delivered. It leaves the notifications that cannot be resent.
func (c *Callbacks) ResendFailures(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	input ResendInput,
) error {
	resend := func(tx *store.Tx, client models.Client) error {
		problems := input.Problems()
		since := models.Validate(&problems, "since", input.Since, models.CheckTime)
		if err := problems.Err(); err != nil {
			return err
		}
		failures := tx.Where("partner_id = ? and client_id = ?", ref.PartnerID, client.ID).
			Where("created_at >= ? and status in ('retrying', 'failed')", since)
		count, err := requeue(tx, failures, models.Event{
			Actor:     actor.Agent(),
			Object:    client.Object(),
			PartnerID: ref.PartnerID,
		})
		if err != nil {
			return err
		}
		if count == 0 {
			return models.Refuse(models.Invalid, "error.no_failures").At("since")
		}
		return nil
	}
	return c.withEndpoint(ctx, actor, ref, c.takesAnything, resend)
}
