package callbacks

import (
	"context"
	"fmt"
	"maps"
	"slices"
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
		where callback_id = callbacks.id and number = attempts) as last_trouble,
	service <> '' and due_at is not null
		and 'suspended' in (
			(select status from partners where id = partner_id),
			(select client_status from clients where id = client_id)
		) as held`

func visible(db *gorm.DB, actor models.Actor) *gorm.DB {
	return db.Select(listedColumns).
		Scopes(store.Visible(actor, models.ViewCallbacks, "partner_id"))
}

// Filter narrows the list of events. Reference is either side's, or an event's id.
// A zero field narrows nothing.
type Filter struct {
	models.Input

	PartnerID int64
	ClientID  string
	Mode      models.Mode
	Kind      models.CallbackKind
	Status    models.CallbackStatus
	Period    models.Period
	Reference string
	Page      string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	problems := f.Problems()
	f.Mode = models.OptionalChoice(&problems, "mode", f.Mode, models.Modes)
	f.Kind = models.OptionalChoice(&problems, "kind", f.Kind, models.CallbackKinds)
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
		store.If("client_id = (select id from clients where public_id = ?)", filter.ClientID),
		store.If("mode = ?", filter.Mode),
		store.If("status = ?", filter.Status),
		store.During("created_at", filter.Period),
	)
	switch filter.Kind {
	case models.TopupCallbacks:
		query = query.Where("service = ''")
	case models.NotificationCallbacks:
		query = query.Where("service <> ''")
	}
	db := c.db.Session(store.MayLag(ctx))
	if reference := models.Sought(filter.Reference); reference != "" {
		references, err := c.referencesFor(db, reference)
		if err != nil {
			return none, err
		}
		query = query.Where("reference in ?", references)
	}
	page, err := newestFirst.Page(query, filter.Page)
	if err != nil {
		return none, err
	}
	if err := c.addDetails(db, page.Items); err != nil {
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
	if err := c.addDetails(c.db.Session(ctx), events); err != nil {
		return models.Callback{}, nil, err
	}
	event = events[0]

	latest := c.db.Session(ctx).Where("callback_id = ?", id).Order("number desc")
	attempts, err := store.All[models.CallbackAttempt](latest.Limit(store.PageSize))
	if err != nil {
		return models.Callback{}, nil, fmt.Errorf("reading the event's attempts: %w", err)
	}
	unmasked := event.Mode == models.Live && !event.IsNotification()
	if unmasked && !actor.CanFor(models.ViewCustomers, event.PartnerID) {
		for i, attempt := range attempts {
			attempts[i].Body = models.MaskCustomers(attempt.Body)
			attempts[i].Answer = models.MaskCustomers(attempt.Answer)
		}
	}
	return event, attempts, nil
}

// addDetails gives each event the partner's reference, and each notification its own row.
func (c *Callbacks) addDetails(db *gorm.DB, events []models.Callback) error {
	if err := c.source.AddPartnerReferences(db, events); err != nil {
		return err
	}
	places := map[string]int{}
	for i, event := range events {
		if event.IsNotification() {
			places[event.Reference] = i
		}
	}
	if len(places) == 0 {
		return nil
	}
	query := db.Where("reference in ?", slices.Collect(maps.Keys(places)))
	notifications, err := store.All[models.Notification](query)
	if err != nil {
		return fmt.Errorf("reading the notifications: %w", err)
	}
	for _, sent := range notifications {
		event := &events[places[sent.Reference]]
		event.Notification = sent
		event.PartnerReference = sent.PartnerReference
	}
	return nil
}

// referencesFor returns the references of the events that someone may mean by a
// reference of either side, or by an event's id.
func (c *Callbacks) referencesFor(db *gorm.DB, typed string) ([]string, error) {
	topups, err := c.source.ReferencesOf(db, typed)
	if err != nil {
		return nil, err
	}
	var notifications []string
	query := db.Table("notifications").Where("partner_reference = ? and partner_reference <> ''", typed)
	if err := query.Limit(maxNamesakes).Pluck("reference", &notifications).Error; err != nil {
		return nil, fmt.Errorf("finding notifications by the partner's reference: %w", err)
	}
	own, _, _ := strings.Cut(typed, "-") // a top-up's event's id adds its outcome
	return slices.Concat(topups, notifications, []string{strings.ToUpper(own)}), nil
}

// maxNamesakes bounds a search for a reference that a backend gives to everything.
const maxNamesakes = 1000
