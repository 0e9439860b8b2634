// Package watchlist keeps the lists that come from outside: numbers, devices, addresses, NPWPs, bank accounts and names.
package watchlist

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Watchlist is all of them together. Adding to it takes one person, and taking from it two.
type Watchlist struct{ db *store.DB }

// New returns the list in db.
func New(db *store.DB) *Watchlist { return &Watchlist{db} }

// Hits is the entries that name each of some suspects.
type Hits map[suspect][]models.Listing

type suspect struct {
	kind models.ListingKind
	key  string
}

// Of returns the entries that name any of suspects.
func (h Hits) Of(suspects models.Suspects) (entries []models.Listing) {
	for _, s := range suspects {
		for _, entry := range h[suspect{s.Kind, s.Key}] {
			if !slices.Contains(entries, entry) {
				entries = append(entries, entry)
			}
		}
	}
	return entries
}

// QueueLookup finds the entries in force that name any of suspects, or whose range meets one's.
func QueueLookup(batch *store.Batch, suspects models.Suspects) store.Result[Hits] {
	hits := Hits{}
	batch.Each(hits.add, selectHits, wanted(suspects, batch.Tx.Now)...)
	return store.ResultOf(batch, hits)
}

const selectHits = `select asked, id, kind, key, value, source from (
		select wanted.key as asked, l.* from unnest($1::text[], $2::text[]) wanted (kind, key), lateral (select * from listings where (key, kind) = (wanted.key, wanted.kind) and (expires_on = '' or expires_on >= $4) limit 5) l
		union all
		select asked, l.* from unnest($3::text[]) asked, lateral (select * from listings where range && asked::inet and (expires_on = '' or expires_on >= $4) limit 5) l
	) hits order by id`

// wanted returns the arguments of selectHits.
func wanted(suspects models.Suspects, now time.Time) []any {
	var kinds, keys, ranges []string
	for _, s := range suspects {
		if s.Kind == models.ListedAddress {
			ranges = append(ranges, s.Key)
		} else {
			kinds, keys = append(kinds, string(s.Kind)), append(keys, s.Key)
		}
	}
	return []any{kinds, keys, ranges, models.Day(now)}
}

func (h Hits) add(scan store.Scan) error {
	var asked string
	var l models.Listing
	err := scan(&asked, &l.ID, &l.Kind, &l.Key, &l.Value, &l.Source)
	h[suspect{l.Kind, asked}] = append(h[suspect{l.Kind, asked}], l)
	return err
}

// Screen returns a warning for each entry that names any of suspects.
func Screen(db *gorm.DB, suspects models.Suspects) (warnings []*models.Error, err error) {
	hits := Hits{}
	err = store.Each(db, hits.add, selectHits, wanted(suspects, db.NowFunc())...)
	for _, entry := range hits.Of(suspects) {
		warnings = append(warnings, entry.Hit())
	}
	return warnings, err
}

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
	problems := filter.check()
	query := w.db.Session(ctx).Scopes(
		store.If("kind = ?", filter.Kind),
		store.If("source ilike ?", store.Containing(filter.Source)),
	)
	if err := errors.Join(actor.Require(models.ViewFraud), problems.Err()); err != nil {
		return models.Page[models.Listing]{}, err
	}
	if filter.Search != "" {
		var keys []string
		for _, kind := range models.ListingKinds {
			if l, err := kind.Parse(filter.Search); err == nil {
				keys = append(keys, l.Key)
			}
		}
		query = query.Where("key in ?", keys)
	}
	return newestFirst.Page(query, filter.Page)
}

// Find returns an entry. The caller has checked who asks.
func Find(db *gorm.DB, id int64) (models.Listing, error) {
	return store.One[models.Listing](db.Where("id = ?", id))
}

// Get returns an entry.
func (w *Watchlist) Get(ctx context.Context, actor models.Actor, id int64) (models.Listing, error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return models.Listing{}, err
	}
	return Find(w.db.Session(ctx), id)
}

// The same entry again can only last longer: or one person could end it by importing it.
var upsert = store.NewSet(
	`insert into listings as l (kind, key, value, range, source, expires_on, created_at)
	select distinct on (kind, key, source) kind, key, value, case kind when 'address' then key::inet end, source, expires_on, at from given
	order by kind, key, source, expires_on = '' desc, expires_on desc
	on conflict (key, kind, source) do update set expires_on = excluded.expires_on where l.expires_on <> '' and (excluded.expires_on = '' or excluded.expires_on > l.expires_on)`,
	store.Col("kind", "text", func(l models.Listing) string { return string(l.Kind) }),
	store.Col("key", "text", func(l models.Listing) string { return l.Key }),
	store.Col("value", "text", func(l models.Listing) string { return l.Value }),
	store.Col("source", "text", func(l models.Listing) string { return l.Source }),
	store.Col("expires_on", "text", func(l models.Listing) string { return l.ExpiresOn }),
	store.Col("at", "timestamptz", func(l models.Listing) time.Time { return l.CreatedAt }),
)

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
	problems := input.Problems()
	entry := checkTerms(&problems, input.Source, input.ExpiresOn, w.db.Now())
	entry.Kind = models.Choice(&problems, "listing_kind", input.Kind, models.ListingKinds)
	if entry.Kind != "" {
		read := models.Read(&problems, "listed_value", input.Value, entry.Kind.Parse)
		entry.Key, entry.Value = read.Key, read.Value
	}
	if err := errors.Join(actor.Require(models.ManageFraud), problems.Err()); err != nil {
		return err
	}
	return w.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(
			upsert.Run(tx, []models.Listing{entry}),
			recordListed(tx, actor, entry.Facts(), 1),
		)
	})
}

func recordListed(tx *store.Tx, actor models.Actor, facts models.Facts, count int64) error {
	facts["rows"] = strconv.FormatInt(count, 10)
	return audit.Record(
		tx,
		models.Event{
			Action: actionListed,
			Actor:  actor.Agent(),
			Object: models.Object{Kind: models.ObjectListing, Name: facts["listing_source"]},
			After:  facts,
		},
	)
}

// Remove takes an entry off the list.
func Remove(tx *store.Tx, by models.Agent, id int64, reason string) error {
	entry, err := Find(tx.DB, id)
	if err != nil {
		return err
	}
	return errors.Join(
		tx.Delete(&entry).Error,
		audit.Record(
			tx,
			models.Event{
				Action: actionUnlisted,
				Actor:  by,
				Object: entry.Object(),
				Reason: reason,
				After:  entry.Facts(),
			},
		),
	)
}
