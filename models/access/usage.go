package access

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/audit"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

type dayOfCredential struct {
	credentialID int64
	day          string
}

type uses struct {
	dayOfCredential
	count int64
	last  time.Time
}

// usage is what this node has counted and not yet stored. A crash loses a second of it.
type usage struct {
	mu      sync.Mutex
	counted map[dayOfCredential]uses
}

func (u *usage) add(more uses) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.counted == nil {
		u.counted = map[dayOfCredential]uses{}
	}
	more.count += u.counted[more.dayOfCredential].count
	u.counted[more.dayOfCredential] = more
}

func (u *usage) take() []uses {
	u.mu.Lock()
	defer u.mu.Unlock()
	taken := slices.Collect(maps.Values(u.counted))
	u.counted = nil
	return taken
}

// noteUse counts a request. The first is stored at once, and once among all nodes: it proves a key, collects a secret and starts an overlap.
func (a *Access) noteUse(ctx context.Context, caller models.Caller, used models.Credential) error {
	if caller.Workbench { // which is not the partner's program
		return nil
	}
	now := a.db.Now()
	if a.usage.add(uses{dayOfCredential{used.ID, models.Day(now)}, 1, now}); !used.FirstUsedAt.IsZero() {
		return nil
	}
	defer a.cache.Delete(caller.Client.PublicID)
	return a.db.Write(ctx, func(tx *store.Tx) error {
		first := tx.Exec(`update client_credentials set first_used_at = @now, last_used_at = @now, proved_at = coalesce(proved_at, @now), collect_by = null
			where id = @id and first_used_at is null`, map[string]any{"now": tx.Now, "id": used.ID})
		if first.Error != nil || first.RowsAffected == 0 {
			return first.Error
		}
		used.PartnerID, used.ClientPublicID = caller.Partner.ID, caller.Client.PublicID
		return errors.Join(
			tx.Run(`update client_credentials set overlap_ends_at = $1::timestamptz + overlap_days * interval '24 hours' where successor_id = $2 and overlap_ends_at is null`, tx.Now, used.ID),
			audit.Record(tx, eventOf(models.CredentialFirstUsed, caller.Agent(), used)),
		)
	})
}

// Flush stores what this node has counted.
func (a *Access) Flush(ctx context.Context) (err error) {
	// One at a time, so that no lock is held while another is waited for.
	for _, u := range a.usage.take() {
		stored := a.db.Read(ctx).Exec(`
			with touched as (update client_credentials set last_used_at = greatest(last_used_at, @last) where id = @id returning id)
			insert into credential_days as d select id, @day, @count from touched
			on conflict (credential_id, day) do update set requests = d.requests + excluded.requests`,
			map[string]any{"id": u.credentialID, "day": u.day, "count": u.count, "last": u.last})
		if stored.Error != nil {
			a.usage.add(u)
			err = stored.Error
		}
	}
	return err
}
