package watchlist

import (
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Hits is the entries that name each of some suspects.
type Hits map[suspect][]models.Listing

type suspect struct {
	kind models.ListingKind
	key  string
}

// Of returns the entries that name any of suspects.
func (h Hits) Of(suspects models.Suspects) []models.Listing {
	var entries []models.Listing
	for _, s := range suspects {
		for _, entry := range h[suspect{kind: s.Kind, key: s.Key}] {
			if !slices.Contains(entries, entry) {
				entries = append(entries, entry)
			}
		}
	}
	return entries
}

// QueueLookup finds the entries in force that name any of suspects, or whose range
// overlaps a suspect's.
func QueueLookup(batch *store.Batch, suspects models.Suspects) store.Result[Hits] {
	hits := Hits{}
	batch.Each(hits.add, selectHits, lookupArgs(suspects, batch.Tx.Now)...)
	return store.ResultOf(batch, hits)
}

// Screen returns a warning for each entry that names any of suspects.
func Screen(db *gorm.DB, suspects models.Suspects) ([]*models.Error, error) {
	hits := Hits{}
	err := store.Each(db, hits.add, selectHits, lookupArgs(suspects, db.NowFunc())...)
	if err != nil {
		return nil, fmt.Errorf("searching the watch list: %w", err)
	}
	var warnings []*models.Error
	for _, entry := range hits.Of(suspects) {
		warnings = append(warnings, entry.Hit())
	}
	return warnings, nil
}

const selectHits = `
	select asked, id, kind, key, value, source from (
		select wanted.key as asked, l.*
		from unnest($1::text[], $2::text[]) wanted (kind, key), lateral (
			select * from listings
			where (key, kind) = (wanted.key, wanted.kind) and (expires_on = '' or expires_on >= $4)
			limit 5
		) l
		union all
		select asked, l.*
		from unnest($3::text[]) asked, lateral (
			select * from listings
			where range && asked::inet and (expires_on = '' or expires_on >= $4)
			limit 5
		) l
	) hits order by id`

// lookupArgs returns the arguments of selectHits.
func lookupArgs(suspects models.Suspects, now time.Time) []any {
	var kinds, keys, ranges []string
	for _, s := range suspects {
		if s.Kind == models.ListedAddress {
			ranges = append(ranges, s.Key)
			continue
		}
		kinds = append(kinds, string(s.Kind))
		keys = append(keys, s.Key)
	}
	return []any{kinds, keys, ranges, models.Day(now)}
}

// add reads a row of selectHits.
func (h Hits) add(scan store.Scan) error {
	var asked string
	var l models.Listing
	if err := scan(&asked, &l.ID, &l.Kind, &l.Key, &l.Value, &l.Source); err != nil {
		return err
	}
	named := suspect{kind: l.Kind, key: asked}
	h[named] = append(h[named], l)
	return nil
}
