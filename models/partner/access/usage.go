package access

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

type dayOfCredential struct {
	credentialID int64
	day          string
}

type uses struct {
	dayOfCredential
	count int64
	last  time.Time
	by    models.Agent // the last
}

// usage is what this node has counted and not yet stored. A crash loses a second of it.
type usage struct {
	mu      sync.Mutex
	counted map[dayOfCredential]uses

	flushing sync.Mutex // so that no Flush returns while another still has its counts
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
	if a.usage.add(
		uses{dayOfCredential{used.ID, models.Day(now)}, 1, now, caller.Agent()},
	); !used.FirstUsedAt.IsZero() {
		return nil
	}
	defer a.cache.Delete(caller.Client.PublicID)
	return a.db.Write(ctx, func(tx *store.Tx) error {
		var first bool
		err := credentialTable.Edit(tx, used.ID, func(c *models.Credential) {
			if first = c.FirstUsedAt.IsZero(); first {
				c.FirstUsedAt, c.LastUsedAt, c.ProvedAt, c.CollectBy = tx.Now, tx.Now, cmp.Or(
					c.ProvedAt,
					tx.Now,
				), time.Time{}
			}
		})
		if err != nil || !first {
			return err
		}
		used.PartnerID, used.ClientPublicID = caller.Partner.ID, caller.Client.PublicID
		return errors.Join(
			credentialTable.Update(
				tx,
				tx.Where("successor_id = ? and overlap_ends_at is null", used.ID),
				func(old *models.Credential) {
					old.OverlapEndsAt = tx.Now.AddDate(0, 0, old.OverlapDays)
				},
			),
			audit.Record(tx, eventOf(actionCredentialFirstUsed, caller.Agent(), used)),
		)
	})
}

// Flush stores what this node has counted.
func (a *Access) Flush(ctx context.Context) (err error) {
	a.usage.flushing.Lock()
	defer a.usage.flushing.Unlock()
	err = a.flushReceipts(ctx)
	// One at a time, so that no lock is held while another is waited for.
	for _, u := range a.usage.take() {
		if failure := a.db.Write(ctx, u.store); failure != nil {
			a.usage.add(u)
			err = failure
		}
	}
	return err
}

// store adds to a day's count. The day's first use is an event; the request log has each of the others.
// The last use is kept to the minute, since any change of the row has each node read it again.
func (u uses) store(tx *store.Tx) error {
	var total int64
	err := tx.Raw(`with touched as (update client_credentials set last_used_at = @last where id = @id and coalesce(last_used_at < @minute, true))
		insert into credential_days as d select id, @day, @count from client_credentials where id = @id
		on conflict (credential_id, day) do update set requests = d.requests + excluded.requests returning requests`,
		map[string]any{
			"id":     u.credentialID,
			"day":    u.day,
			"count":  u.count,
			"last":   u.last,
			"minute": u.last.Truncate(time.Minute),
		}).
		Scan(&total).
		Error
	if err != nil || total != u.count {
		return err
	}
	used, err := store.One[models.Credential](
		withClients(tx.DB, tx.Now).Where("c.id = ?", u.credentialID),
	)
	if err != nil || models.Day(used.FirstUsedAt) == u.day { // which has an event of its own
		return err
	}
	return audit.Record(tx, eventOf(actionCredentialUsed, u.by, used))
}
