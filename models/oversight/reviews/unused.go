package reviews

import (
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// unusedEntries returns the live whitelist entries that are known to have been listed,
// and not used, for all of the last models.ReviewIdleDays.
func (r *Reviews) unusedEntries(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) ([]models.Address, error) {
	db := r.db.Session(ctx)
	since := r.db.Now().AddDate(0, 0, -models.ReviewIdleDays)
	unrecorded, err := recordingBeganAfter(db, since)
	if err != nil || unrecorded {
		return nil, err
	}
	dossiers, err := inForceSince(db, partner, since)
	if err != nil || len(dossiers) == 0 {
		return nil, err
	}
	clients, err := r.approvals.Addresses(ctx, actor, partner)
	if err != nil {
		return nil, err
	}
	var unused []models.Address
	for _, client := range clients {
		for _, address := range client.Listed {
			lacksIt := func(d models.Dossier) bool {
				return !slices.Contains(client.OwnWhitelist(d).Entries(), address.Entry)
			}
			isIdle := client.Mode == models.Live && address.LastUsedAt.Before(since)
			if isIdle && !slices.ContainsFunc(dossiers, lacksIt) {
				unused = append(unused, address)
			}
		}
	}
	return unused, nil
}

// recordingBeganAfter reports whether the use of entries has only been recorded since an
// upgrade after that time. Migration 31 began it, unless it ran as the database was made.
func recordingBeganAfter(db *gorm.DB, since time.Time) (bool, error) {
	const query = `select exists (
		select from goose_db_version where version_id = 31 and tstamp > cast(? as timestamptz)
			and tstamp > (select min(tstamp) + interval '1 hour' from goose_db_version))`
	var isLater bool
	if err := db.Raw(query, since).Scan(&isLater).Error; err != nil {
		return false, fmt.Errorf("finding since when the use of entries is recorded: %w", err)
	}
	return isLater, nil
}

// inForceSince returns each dossier that has been in force since a time, or none if the
// partner was approved after it.
func inForceSince(db *gorm.DB, partner models.Partner, since time.Time) ([]models.Dossier, error) {
	const query = `select coalesce(max(version), 0) from dossiers
		where partner_id = ? and created_at <= ?`
	var first int
	if err := db.Raw(query, partner.ID, since).Scan(&first).Error; err != nil {
		return nil, fmt.Errorf("finding the dossier that was in force: %w", err)
	}
	if first == 0 {
		return nil, nil
	}
	dossiers := []models.Dossier{partner.Dossier}
	for version := first; version < partner.Version; version++ {
		dossier, err := partners.Version(db, partner.ID, version)
		if err != nil {
			return nil, err
		}
		dossiers = append(dossiers, dossier)
	}
	return dossiers, nil
}
