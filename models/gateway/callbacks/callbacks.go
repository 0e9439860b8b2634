// Package callbacks tells partners what became of their orders, at least once.
//
// An event is a row that commits with its order, and a Source says what its body is. dispatch.go hands out those that are due, a bounded number for each endpoint;
// send.go signs and makes one attempt; and outage.go backs off an endpoint that keeps failing.
package callbacks

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Callbacks is every event, and the way to deliver it.
type Callbacks struct {
	db     *store.DB
	access *access.Access
	users  *users.Users
	egress *egress.Client
	source Source
}

// New returns the callbacks in db, and has each node that works send them.
func New(
	db *store.DB,
	access *access.Access,
	users *users.Users,
	egress *egress.Client,
) *Callbacks {
	c := &Callbacks{db: db, access: access, users: users, egress: egress}
	store.Dispatcher[int64, job, result]{
		What:   "sending callbacks",
		Claim:  c.claim,
		Lane:   func(j job) int64 { return j.ClientID },
		Do:     c.send,
		Record: c.record,
	}.Start(db)
	return c
}

var insertEvents = store.NewSet(
	`
	insert into callbacks (client_id, partner_id, mode, topup_id, reference, outcome, balance_after, created_at, tried_since, due_at)
	select *, created_at, created_at from given`,
	store.Col("client_id", "bigint", func(e models.Callback) int64 { return e.ClientID }),
	store.Col("partner_id", "bigint", func(e models.Callback) int64 { return e.PartnerID }),
	store.Col("mode", "text", func(e models.Callback) string { return string(e.Mode) }),
	store.Col("topup_id", "bigint", func(e models.Callback) int64 { return e.TopupID }),
	store.Col("reference", "text", func(e models.Callback) string { return e.Reference }),
	store.Col("outcome", "text", func(e models.Callback) string { return string(e.Outcome) }),
	store.Col(
		"balance_after",
		"bigint",
		func(e models.Callback) int64 { return int64(e.BalanceAfter) },
	),
	store.Col(
		"created_at",
		"timestamptz",
		func(e models.Callback) time.Time { return e.CreatedAt },
	),
)

// Announce stores an event, in the transaction that gave its order that outcome.
func Announce(tx *store.Tx, event models.Callback) error {
	batch := tx.NewBatch()
	QueueEvents(batch, event)
	return batch.Send()
}

// QueueEvents is Announce in a batch.
func QueueEvents(batch *store.Batch, events ...models.Callback) {
	for i := range events {
		events[i].CreatedAt = batch.Tx.Now
	}
	insertEvents.Queue(batch, events)
}

// withEndpoint runs a command on one of a partner's clients, which must have somewhere to send to. It ends any pause:
// whoever asks has probably just mended their receiver.
func (c *Callbacks) withEndpoint(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	mode models.Mode,
	work func(*store.Tx, models.Client) error,
) error {
	if err := actor.RequireFor(models.SendCallbacks, partnerID); err != nil {
		return err
	}
	client, err := access.FindClient(c.db.Session(ctx), partnerID, mode)
	if err == nil {
		_, err = c.access.ReceiverOf(ctx, client.PublicID)
	}
	if err != nil {
		return err
	}
	return c.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(
			tx.Run(`update outages set paused_until = $1 where client_id = $2`, tx.Now, client.ID),
			work(tx, client),
		)
	})
}

const testsAMinute = 10

// SendTest sends an event about no order, of no money, and returns its id.
func (c *Callbacks) SendTest(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	mode models.Mode,
) (id int64, err error) {
	err = c.withEndpoint(
		ctx,
		actor,
		partnerID,
		mode,
		func(tx *store.Tx, client models.Client) error {
			var lately int64
			if err := tx.Table("callbacks").
				Where("partner_id = ? and topup_id = 0 and created_at > ?", partnerID, tx.Now.Add(-time.Minute)).
				Count(&lately).
				Error; err != nil {
				return err
			}
			if lately >= testsAMinute {
				return models.Refuse(models.Throttled, "error.many_tests")
			}
			test := models.Callback{
				Reference: "TEST" + rand.Text()[:16],
				ClientID:  client.ID,
				PartnerID: partnerID,
				Mode:      mode,
				Outcome:   models.TopupSucceeded,
			}
			if err := Announce(tx, test); err != nil {
				return err
			}
			event, err := store.One[models.Callback](tx.Where("reference = ?", test.Reference))
			id = event.ID
			return errors.Join(
				err,
				audit.Record(
					tx,
					models.Event{
						Action:    actionCallbackTested,
						Actor:     actor.Agent(),
						Object:    event.Object(),
						PartnerID: partnerID,
					},
				),
			)
		},
	)
	return id, err
}

// requeue starts the events that query finds on a new round of attempts, under their old ids. One that is being sent is left to finish.
func requeue(tx *store.Tx, query *gorm.DB, event models.Event) (int64, error) {
	again := query.Table("callbacks").
		Where("not leased").
		Updates(map[string]any{"status": models.CallbackQueued, "tries": 0, "tried_since": tx.Now, "due_at": tx.Now})
	event.Action, event.After = actionCallbacksResent, models.Facts{
		"rows": strconv.FormatInt(again.RowsAffected, 10),
	}
	return again.RowsAffected, errors.Join(again.Error, audit.Record(tx, event))
}

// Resend sends one event again, whatever became of it.
func (c *Callbacks) Resend(ctx context.Context, actor models.Actor, id int64) error {
	event, _, err := c.Get(ctx, actor, id)
	if err != nil {
		return err
	}
	return c.withEndpoint(
		ctx,
		actor,
		event.PartnerID,
		event.Mode,
		func(tx *store.Tx, _ models.Client) error {
			_, err := requeue(
				tx,
				tx.Where("id = ?", id),
				models.Event{
					Actor:     actor.Agent(),
					Object:    event.Object(),
					PartnerID: event.PartnerID,
				},
			)
			return err
		},
	)
}

// ResendInput says how far back failures are sent again.
type ResendInput struct {
	models.Input

	Since time.Time
}

// ResendFailures sends again each event that has been tried, and has not been
// delivered.
func (c *Callbacks) ResendFailures(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	mode models.Mode,
	input ResendInput,
) error {
	return c.withEndpoint(
		ctx,
		actor,
		partnerID,
		mode,
		func(tx *store.Tx, client models.Client) error {
			problems := input.Problems()
			from := models.Validate(&problems, "since", input.Since, models.CheckTime)
			if err := problems.Err(); err != nil {
				return err
			}
			count, err := requeue(
				tx,
				tx.Where(
					"partner_id = ? and mode = ? and created_at >= ? and status in ('retrying', 'failed')",
					partnerID,
					mode,
					from,
				),
				models.Event{Actor: actor.Agent(), Object: client.Object(), PartnerID: partnerID},
			)
			if err == nil && count == 0 {
				return models.Refuse(models.Invalid, "error.no_failures").At("since")
			}
			return err
		},
	)
}

var newestFirst = store.Order[models.Callback]{
	Time: "created_at",
	ID:   "id",
	Key:  func(e models.Callback) (time.Time, int64) { return e.CreatedAt, e.ID },
}

func visible(db *gorm.DB, actor models.Actor) *gorm.DB {
	return db.Select(`callbacks.*, (select name from partners where id = partner_id) as partner_name,
		(select status from callback_attempts where callback_id = callbacks.id and number = attempts) as last_status,
		(select trouble from callback_attempts where callback_id = callbacks.id and number = attempts) as last_trouble`).
		Scopes(store.Visible(actor, models.ViewCallbacks, "partner_id"))
}

// Filter narrows the list of events. Reference is either side's, or an event's id.
// A zero field narrows nothing.
type Filter struct {
	models.Input

	PartnerID int64
	Mode      models.Mode
	Status    models.CallbackStatus
	Period    models.Period
	Reference string
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	problems := f.Problems()
	f.Mode = models.OptionalChoice(&problems, "mode", f.Mode, models.Modes)
	f.Status = models.OptionalChoice(&problems, "status", f.Status, models.CallbackStatuses)
	problems.Add("to", f.Period.Check())
	return problems
}

// List returns the events that match filter.
func (c *Callbacks) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.Callback], error) {
	problems := filter.check()
	query := visible(c.db.Session(store.MayLag(ctx)), actor).Scopes(
		store.If("partner_id = ?", filter.PartnerID),
		store.If("mode = ?", filter.Mode),
		store.If("status = ?", filter.Status),
		store.During("created_at", filter.Period),
	)
	if err := errors.Join(actor.Require(models.ViewCallbacks), problems.Err()); err != nil {
		return models.Page[models.Callback]{}, err
	}
	db := c.db.Session(store.MayLag(ctx))
	if reference := strings.TrimSpace(filter.Reference); reference != "" {
		references, err := c.source.ReferencesOf(db, reference)
		if err != nil {
			return models.Page[models.Callback]{}, err
		}
		own, _, _ := strings.Cut(reference, "-") // an event's id adds its outcome
		query = query.Where("reference in ?", append(references, strings.ToUpper(own)))
	}
	page, err := newestFirst.Page(query, filter.Page)
	if err != nil {
		return models.Page[models.Callback]{}, err
	}
	return page, c.source.AddPartnerReferences(db, page.Items)
}

// About returns those of an order's events that the actor may see.
func About(db *gorm.DB, actor models.Actor, reference string) ([]models.Callback, error) {
	return store.All[models.Callback](
		visible(db, actor).Where("reference = ?", reference).Order("id"),
	)
}

// Get returns an event and its latest attempts, the newest first. A live one's customer is masked, as in the request log.
func (c *Callbacks) Get(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Callback, []models.CallbackAttempt, error) {
	event, err := store.One[models.Callback](visible(c.db.Session(ctx), actor).Where("id = ?", id))
	if err != nil {
		return event, nil, err
	}
	events := []models.Callback{event}
	if err := c.source.AddPartnerReferences(c.db.Session(ctx), events); err != nil {
		return models.Callback{}, nil, err
	}
	event = events[0]
	attempts, err := store.All[models.CallbackAttempt](
		c.db.Session(ctx).Where("callback_id = ?", id).Order("number desc").Limit(store.PageSize),
	)
	if event.Mode == models.Live && !actor.CanFor(models.ViewCustomers, event.PartnerID) {
		for i, attempt := range attempts {
			attempts[i].Body, attempts[i].Answer = models.MaskCustomers(
				attempt.Body,
			), models.MaskCustomers(
				attempt.Answer,
			)
		}
	}
	return event, attempts, err
}

// Endpoints returns those of a partner's clients.
func (c *Callbacks) Endpoints(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) ([]models.EndpointHealth, error) {
	clients, err := c.access.Clients(ctx, actor, partner.ID)
	err = errors.Join(err, actor.RequireFor(models.ViewCallbacks, partner.ID))
	endpoints := make([]models.EndpointHealth, len(clients))
	for i, client := range clients {
		var outage models.Outage
		err = errors.Join(
			err,
			c.db.Session(ctx).Where("client_id = ?", client.ID).Find(&outage).Error,
			c.db.Session(ctx).
				Table("callbacks").
				Where("client_id = ? and due_at is not null", client.ID).
				Count(&endpoints[i].Waiting).
				Error,
		)
		endpoints[i].Client, endpoints[i].Endpoint, endpoints[i].FailingSince = client, client.Endpoint(
			partner.Dossier,
		), outage.Since
	}
	return endpoints, err
}
