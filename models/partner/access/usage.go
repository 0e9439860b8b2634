package access

import (
	"cmp"
	"context"
	"fmt"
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

// uses counts the requests that one credential signed on one day.
type uses struct {
	dayOfCredential
	count int64
	last  time.Time
	by    models.Agent // of the last request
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

// recordUse counts a request. A credential's first is stored at once.
func (a *Access) recordUse(
	ctx context.Context,
	caller models.Caller,
	used models.Credential,
) error {
	if caller.Workbench { // which is not the partner's program
		return nil
	}
	now := a.db.Now()
	a.noteAddress(caller, now)
	a.usage.add(uses{
		dayOfCredential: dayOfCredential{credentialID: used.ID, day: models.Day(now)},
		count:           1,
		last:            now,
		by:              caller.Agent(),
	})
	if !used.FirstUsedAt.IsZero() {
		return nil
	}
	defer a.cache.Delete(caller.Client.PublicID)
	return a.db.Write(ctx, func(tx *store.Tx) error {
		return recordFirstUse(tx, caller, used)
	})
}

// recordFirstUse proves a key, collects a secret and starts an overlap, once among
// all nodes.
func recordFirstUse(tx *store.Tx, caller models.Caller, used models.Credential) error {
	var first bool
	err := credentialTable.Edit(tx, used.ID, func(c *models.Credential) {
		first = c.FirstUsedAt.IsZero()
		if !first {
			return
		}
		c.FirstUsedAt = tx.Now
		c.LastUsedAt = tx.Now
		c.ProvedAt = cmp.Or(c.ProvedAt, tx.Now)
		c.CollectBy = time.Time{}
	})
	if err != nil {
		return fmt.Errorf("recording the %s's first use: %w", used.Kind, err)
	}
	if !first {
		return nil
	}
	if err := endOverlapFromCreation(tx, used); err != nil {
		return err
	}
	waiting := tx.Where("successor_id = ? and overlap_ends_at is null", used.ID)
	err = credentialTable.Update(tx, waiting, func(old *models.Credential) {
		old.OverlapEndsAt = tx.Now.AddDate(0, 0, old.OverlapDays)
	})
	if err != nil {
		return fmt.Errorf("starting the predecessor's overlap: %w", err)
	}
	used.PartnerID = caller.Partner.ID
	used.ClientPublicID = caller.Client.PublicID
	return audit.Record(tx, eventOf(actionCredentialFirstUsed, caller.Agent(), used))
}

// Flush stores what this node has counted. What cannot be stored waits for the next
// Flush, and holds up nothing else.
func (a *Access) Flush(ctx context.Context) error {
	a.usage.flushing.Lock()
	defer a.usage.flushing.Unlock()
	lastErr := a.flushReceipts(ctx)
	if err := a.flushSightings(ctx); err != nil {
		lastErr = err
	}
	// Each count has its own transaction, so that no lock is held while another
	// is waited for.
	for _, u := range a.usage.take() {
		if err := a.db.Write(ctx, u.store); err != nil {
			a.usage.add(u)
			lastErr = err
		}
	}
	return lastErr
}

// addUses keeps the last use only to the minute, since any change of the row has
// each node read it again.
const addUses = `
	with touched as (
		update client_credentials set last_used_at = @last
		where id = @id and coalesce(last_used_at < @minute, true)
	)
	insert into credential_days as d
	select id, @day, @count from client_credentials where id = @id
	on conflict (credential_id, day) do update set requests = d.requests + excluded.requests
	returning requests`

// store adds to a day's count. The day's first use is an event; the request log has
// each of the others.
func (u uses) store(tx *store.Tx) error {
	added := tx.Raw(addUses, map[string]any{
		"id":     u.credentialID,
		"day":    u.day,
		"count":  u.count,
		"last":   u.last,
		"minute": u.last.Truncate(time.Minute),
	})
	var total int64
	if err := added.Scan(&total).Error; err != nil {
		return fmt.Errorf("counting a credential's requests: %w", err)
	}
	if total != u.count {
		return nil
	}
	query := withClients(tx.DB, tx.Now).Where("c.id = ?", u.credentialID)
	used, err := store.One[models.Credential](query)
	if err != nil {
		return err
	}
	if models.Day(used.FirstUsedAt) == u.day { // which has an event of its own
		return nil
	}
	return audit.Record(tx, eventOf(actionCredentialUsed, u.by, used))
}
