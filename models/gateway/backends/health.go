package backends

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const day = 24 * time.Hour

// List returns every backend, by code.
func (b *Backends) List(ctx context.Context, actor models.Actor) ([]models.BackendOverview, error) {
	if err := actor.Require(models.ViewBackends); err != nil {
		return nil, err
	}
	return Survey(b.db.Session(ctx), b.db.Now())
}

// Overview returns the backend with that code, with its services and its health.
func (b *Backends) Overview(
	ctx context.Context,
	actor models.Actor,
	code string,
) (models.BackendOverview, error) {
	all, err := b.List(ctx, actor)
	if err != nil {
		return models.BackendOverview{}, err
	}
	for _, backend := range all {
		if backend.Code == code {
			return backend, nil
		}
	}
	return models.BackendOverview{}, models.ErrNotFound
}

// Survey is List for the metrics and for doctor, which nobody signs in to.
func Survey(db *gorm.DB, now time.Time) ([]models.BackendOverview, error) {
	all, err := store.All[models.Backend](db.Order("code"))
	if err != nil {
		return nil, fmt.Errorf("reading the backends: %w", err)
	}
	if len(all) == 0 {
		return nil, nil
	}
	services, err := catalogue.Read(db)
	if err != nil {
		return nil, err
	}
	health, err := readHealth(db, now)
	if err != nil {
		return nil, err
	}
	overviews := make([]models.BackendOverview, len(all))
	for i, backend := range all {
		overviews[i] = models.BackendOverview{
			Backend:  backend,
			Services: services.RoutedTo(models.Destination(backend.Code)),
			Health:   health[backend.Code],
		}
	}
	return overviews, nil
}

// outcomeSums is a day's calls that had one outcome.
type outcomeSums struct {
	Outcome
	RecentCalls, HourCalls, DayCalls int64
	RecentTook, HourTook, DayTook    time.Duration
	LastAt                           time.Time
}

const selectSums = `
	select backend, mode, trouble, max(last_at) as last_at,
		coalesce(sum(calls) filter (where last_at > @recent), 0)::bigint as recent_calls,
		coalesce(sum(took) filter (where last_at > @recent), 0)::bigint as recent_took,
		coalesce(sum(calls) filter (where last_at > @hour), 0)::bigint as hour_calls,
		coalesce(sum(took) filter (where last_at > @hour), 0)::bigint as hour_took,
		sum(calls)::bigint as day_calls,
		sum(took)::bigint as day_took
	from backend_minutes where last_at > @day
	group by backend, mode, trouble order by mode, last_at desc`

func readHealth(db *gorm.DB, now time.Time) (map[string]models.BackendHealth, error) {
	since := map[string]any{
		"recent": now.Add(-models.RecentCalls),
		"hour":   now.Add(-time.Hour),
		"day":    now.Add(-day),
	}
	var rows []outcomeSums
	if err := db.Raw(selectSums, since).Scan(&rows).Error; err != nil {
		return nil, fmt.Errorf("adding up the backends' calls: %w", err)
	}
	health := map[string]models.BackendHealth{}
	for _, sums := range rows {
		health[sums.Backend] = sums.addedTo(health[sums.Backend])
	}
	return health, nil
}

func (s outcomeSums) addedTo(health models.BackendHealth) models.BackendHealth {
	if s.Trouble != "" {
		health.Troubles = append(health.Troubles, models.BackendTrouble{
			Mode:   s.Mode,
			Key:    s.Trouble,
			Calls:  s.DayCalls,
			LastAt: s.LastAt,
		})
	}
	if s.Mode == models.Sandbox {
		health.Sandbox.Add(s.Trouble, s.DayCalls, s.DayTook)
		return health
	}
	health.Recent.Add(s.Trouble, s.RecentCalls, s.RecentTook)
	health.Hour.Add(s.Trouble, s.HourCalls, s.HourTook)
	health.Day.Add(s.Trouble, s.DayCalls, s.DayTook)
	if s.Trouble == "" {
		health.AnsweredAt = s.LastAt
	}
	return health
}
