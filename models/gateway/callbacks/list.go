package callbacks

import (
	"context"
	"fmt"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var newestFirst = store.Order[models.Callback]{
	Time: "created_at",
	ID:   "id",
	Key:  func(e models.Callback) (time.Time, int64) { return e.CreatedAt, e.ID },
}

const listedColumns = `callbacks.*,
	(select name from partners where id = partner_id) as partner_name,
	(select status from callback_attempts
		where callback_id = callbacks.id and number = attempts) as last_status,
	(select trouble from callback_attempts
		where callback_id = callbacks.id and number = attempts) as last_trouble`

func visible(db *gorm.DB, actor models.Actor) *gorm.DB {
	return db.Select(listedColumns).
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
	var none models.Page[models.Callback]
	if err := actor.Require(models.ViewCallbacks); err != nil {
		return none, err
	}
	if err := filter.check().Err(); err != nil {
		return none, err
	}
	query := visible(c.db.Session(store.MayLag(ctx)), actor).Scopes(
		store.If("partner_id = ?", filter.PartnerID),
		store.If("mode = ?", filter.Mode),
		store.If("status = ?", filter.Status),
		store.During("created_at", filter.Period),
	)
	db := c.db.Session(store.MayLag(ctx))
	if reference := strings.TrimSpace(filter.Reference); reference != "" {
		references, err := c.source.ReferencesOf(db, reference)
		if err != nil {
			return none, err
		}
		own, _, _ := strings.Cut(reference, "-") // an event's id adds its outcome
		query = query.Where("reference in ?", append(references, strings.ToUpper(own)))
	}
	page, err := newestFirst.Page(query, filter.Page)
	if err != nil {
		return none, err
	}
	if err := c.source.AddPartnerReferences(db, page.Items); err != nil {
		return none, err
	}
	return page, nil
}

// About returns those of an order's events that the actor may see.
func About(db *gorm.DB, actor models.Actor, reference string) ([]models.Callback, error) {
	query := visible(db, actor).Where("reference = ?", reference).Order("id")
	return store.All[models.Callback](query)
}

// Get returns an event and its latest attempts, the newest first. A live event's
// customer is masked, as in the request log.
func (c *Callbacks) Get(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (models.Callback, []models.CallbackAttempt, error) {
	query := visible(c.db.Session(ctx), actor).Where("id = ?", id)
	event, err := store.One[models.Callback](query)
	if err != nil {
		return models.Callback{}, nil, err
	}
	events := []models.Callback{event}
	if err := c.source.AddPartnerReferences(c.db.Session(ctx), events); err != nil {
		return models.Callback{}, nil, err
	}
	event = events[0]

	latest := c.db.Session(ctx).Where("callback_id = ?", id).Order("number desc")
	attempts, err := store.All[models.CallbackAttempt](latest.Limit(store.PageSize))
	if err != nil {
		return models.Callback{}, nil, fmt.Errorf("reading the event's attempts: %w", err)
	}
	if event.Mode == models.Live && !actor.CanFor(models.ViewCustomers, event.PartnerID) {
		for i, attempt := range attempts {
			attempts[i].Body = models.MaskCustomers(attempt.Body)
			attempts[i].Answer = models.MaskCustomers(attempt.Answer)
		}
	}
	return event, attempts, nil
}

// Endpoints returns the endpoint of each of a partner's clients, with its health.
func (c *Callbacks) Endpoints(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) ([]models.EndpointHealth, error) {
	clients, err := c.access.Clients(ctx, actor, partner.ID)
	if err != nil {
		return nil, err
	}
	if err := actor.RequireFor(models.ViewCallbacks, partner.ID); err != nil {
		return nil, err
	}
	endpoints := make([]models.EndpointHealth, len(clients))
	for i, client := range clients {
		var outage Outage
		err := c.db.Session(ctx).Where("client_id = ?", client.ID).Find(&outage).Error
		if err != nil {
			return nil, fmt.Errorf("reading the endpoint's outage: %w", err)
		}
		var waiting int64
		err = c.db.Session(ctx).Table("callbacks").
			Where("client_id = ? and due_at is not null", client.ID).
			Count(&waiting).Error
		if err != nil {
			return nil, fmt.Errorf("counting the events that wait: %w", err)
		}
		endpoints[i] = models.EndpointHealth{
			Client:       client,
			Endpoint:     client.Endpoint(partner.Dossier),
			FailingSince: outage.Since,
			Waiting:      waiting,
		}
	}
	return endpoints, nil
}
