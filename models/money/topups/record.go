package topups

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/callbacks"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
)

var columns = store.Columns[models.Topup]("topups")

const withPartnerName = "topups.*, " +
	"(select name from partners where id = partner_id) as partner_name"

// Get returns a top-up, and what has followed from it. A partner sees its
// entries' amounts, but only its own balance, and nothing of an upstream's
// words.
func (t *Topups) Get(
	ctx context.Context,
	actor models.Actor,
	reference string,
) (models.TopupRecord, error) {
	db := t.db.Session(ctx)
	topup, err := findByReference(db, reference)
	if err != nil {
		return models.TopupRecord{}, err
	}
	if err := actor.RequireFor(models.ViewMoney.In(topup.Mode), topup.PartnerID); err != nil {
		return models.TopupRecord{}, err
	}

	record := models.TopupRecord{Topup: topup}
	record.Entries, err = visibleEntries(db, actor, topup.ID)
	if err != nil {
		return models.TopupRecord{}, err
	}
	record.Callbacks, err = callbacks.About(db, actor, topup.Reference)
	if err != nil {
		return models.TopupRecord{}, err
	}
	if actor.Can(models.ViewWallets) {
		replies := db.Where("topup_id = ?", topup.ID).Order("first_at")
		record.Sayings, err = store.All[models.UpstreamReply](replies)
		if err != nil {
			return models.TopupRecord{}, fmt.Errorf("reading the upstream's replies: %w", err)
		}
	}
	if !actor.Can(models.ViewBooks) {
		return record, nil
	}
	record.Alarms, err = store.All[models.Alarm](selectAlarms(db).Where("topup_id = ?", topup.ID))
	if err != nil {
		return models.TopupRecord{}, fmt.Errorf("reading the top-up's alarms: %w", err)
	}
	changes := db.Where("partner_id = ?", topup.PartnerID).
		Where("subject_kind = ? and subject_id = ?", models.ObjectTopup, topup.Reference).
		Order("id")
	record.Changes, err = store.All[models.Change](changes)
	if err != nil {
		return models.TopupRecord{}, fmt.Errorf("reading the top-up's changes: %w", err)
	}
	return record, nil
}

// findByReference returns a top-up by Gerbang's reference. The caller has
// checked who asks.
func findByReference(db *gorm.DB, reference string) (models.Topup, error) {
	return store.One[models.Topup](db.Select(withPartnerName).Where("reference = ?", reference))
}

// visibleEntries returns a top-up's entries, without the balances that the
// actor may not see.
func visibleEntries(db *gorm.DB, actor models.Actor, topupID int64) ([]models.Entry, error) {
	entries, err := ledger.EntriesOf(db, topupID)
	if err != nil {
		return nil, fmt.Errorf("reading the top-up's entries: %w", err)
	}
	for i, entry := range entries {
		if entry.AccountKind != models.AccountPrefund && !actor.Can(models.ViewWallets) {
			entries[i].BalanceAfter = 0
		}
	}
	return entries, nil
}
