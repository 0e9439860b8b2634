// Package watchlist keeps the lists that come from outside: numbers, devices,
// addresses, NPWPs, bank accounts and names.
//
// lookup.go finds the entries that name a suspect. import.go adds a file's entries:
// tables.go finds its tables by the titles in headings.go, rows.go reads their rows,
// and expiry.go their dates.
package watchlist

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Watchlist is all of the lists together. Adding to it takes one person, and taking
// from it two.
type Watchlist struct{ db *store.DB }

// New returns the list in db.
func New(db *store.DB) *Watchlist { return &Watchlist{db: db} }

var newestFirst = store.Order[models.Listing]{
	ID:  "id",
	Key: func(l models.Listing) (time.Time, int64) { return l.CreatedAt, l.ID },
}

// Filter narrows the watch list. Search is a whole value. A zero field narrows
// nothing.
type Filter struct {
	Kind   models.ListingKind
	Source string
	Search string
	Page   string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *Filter) check() models.Problems {
	var problems models.Problems
	f.Kind = models.OptionalChoice(&problems, "listing_kind", f.Kind, models.ListingKinds)
	f.Source = models.Read(&problems, "listing_source", f.Source, models.Optional(models.ParseName))
	f.Search = models.Read(&problems, "search", f.Search, models.Optional(models.Line(400)))
	return problems
}

// List returns the entries that match filter.
func (w *Watchlist) List(
	ctx context.Context,
	actor models.Actor,
	filter Filter,
) (models.Page[models.Listing], error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return models.Page[models.Listing]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.Listing]{}, err
	}
	query := w.db.Session(ctx).Scopes(
		store.If("kind = ?", filter.Kind),
		store.If("source ilike ?", store.Containing(filter.Source)),
	)
	if filter.Search != "" {
		query = query.Where("key in ?", possibleKeys(filter.Search))
	}
	return newestFirst.Page(query, filter.Page)
}

// possibleKeys returns a value's key as each kind that can read it.
func possibleKeys(value string) []string {
	var keys []string
	for _, kind := range models.ListingKinds {
		if entry, err := kind.Parse(value); err == nil {
			keys = append(keys, entry.Key)
		}
	}
	return keys
}

// Get returns an entry.
func (w *Watchlist) Get(ctx context.Context, actor models.Actor, id int64) (models.Listing, error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return models.Listing{}, err
	}
	return Find(w.db.Session(ctx), id)
}

// Find returns an entry. The caller has checked who asks.
func Find(db *gorm.DB, id int64) (models.Listing, error) {
	return store.One[models.Listing](db.Where("id = ?", id))
}

// ListingInput is one entry of the watch list. ExpiresOn is optional.
type ListingInput struct {
	models.Input

	ExpiresOn time.Time
	Kind      models.ListingKind
	Value     string
	Source    string
}

// Add lists one value.
func (w *Watchlist) Add(ctx context.Context, actor models.Actor, input ListingInput) error {
	if err := actor.Require(models.ManageFraud); err != nil {
		return err
	}
	problems := input.Problems()
	entry := checkTerms(&problems, input.Source, input.ExpiresOn, w.db.Now())
	entry.Kind = models.Choice(&problems, "listing_kind", input.Kind, models.ListingKinds)
	if entry.Kind != "" {
		parsed := models.Read(&problems, "listed_value", input.Value, entry.Kind.Parse)
		entry.Key = parsed.Key
		entry.Value = parsed.Value
	}
	if err := problems.Err(); err != nil {
		return err
	}
	return w.db.Write(ctx, func(tx *store.Tx) error {
		if err := upsert.Run(tx, []models.Listing{entry}); err != nil {
			return fmt.Errorf("storing the entry: %w", err)
		}
		return recordListed(tx, actor, entry.Facts(), 1)
	})
}

// checkTerms returns a listing with only its source and its last day.
func checkTerms(problems *models.Problems, source string, expiresOn, now time.Time) models.Listing {
	l := models.Listing{
		Source:    models.Read(problems, "listing_source", source, models.ParseName),
		ExpiresOn: models.DayOrBlank(expiresOn),
		CreatedAt: now,
	}
	if l.ExpiresOn != "" && l.ExpiresOn < models.Day(now) {
		problems.Add("expires_on", models.Refuse(models.Invalid, "error.access_ends_past"))
	}
	return l
}

// upsert lets an entry that is listed again only last longer. Otherwise one person
// could end it by importing it.
var upsert = store.NewSet(`
	insert into listings as l (kind, key, value, range, source, expires_on, created_at)
	select distinct on (kind, key, source)
		kind, key, value, case kind when 'address' then key::inet end, source, expires_on, at
	from given
	order by kind, key, source, expires_on = '' desc, expires_on desc
	on conflict (key, kind, source) do update set expires_on = excluded.expires_on
	where l.expires_on <> '' and (excluded.expires_on = '' or excluded.expires_on > l.expires_on)`,
	store.Col("kind", "text", func(l models.Listing) string { return string(l.Kind) }),
	store.Col("key", "text", func(l models.Listing) string { return l.Key }),
	store.Col("value", "text", func(l models.Listing) string { return l.Value }),
	store.Col("source", "text", func(l models.Listing) string { return l.Source }),
	store.Col("expires_on", "text", func(l models.Listing) string { return l.ExpiresOn }),
	store.Col("at", "timestamptz", func(l models.Listing) time.Time { return l.CreatedAt }),
)

func recordListed(tx *store.Tx, actor models.Actor, facts models.Facts, count int64) error {
	facts["rows"] = strconv.FormatInt(count, 10)
	return audit.Record(tx, models.Event{
		Action: actionListed,
		Actor:  actor.Agent(),
		Object: models.Object{Kind: models.ObjectListing, Name: facts["listing_source"]},
		After:  facts,
	})
}

// Remove takes an entry off the list.
func Remove(tx *store.Tx, by models.Agent, id int64, reason string) error {
	entry, err := Find(tx.DB, id)
	if err != nil {
		return err
	}
	if err := tx.Delete(&entry).Error; err != nil {
		return fmt.Errorf("deleting the entry: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action: actionUnlisted,
		Actor:  by,
		Object: entry.Object(),
		Reason: reason,
		After:  entry.Facts(),
	})
}
