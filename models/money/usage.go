package money

import (
	"fmt"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/walletpolicy"
)

// selectStored finds the module's features that have records. A sandbox's test money
// is none: it is funded with no change.
const selectStored = `
	select 'topups' where exists (select from fundings where change_id is not null)
		or exists (select from topups)
		or exists (select from upstreams)
		or exists (select from reconciliations)
	union all
	select 'wallets' where exists (select from wallets)
		or exists (select from consents)
		or exists (select from sms_attempts)`

// ReadUsage returns which features are in use, and which of the module's have records.
func ReadUsage(db *gorm.DB) (models.Usage, error) {
	unused, err := walletpolicy.UnusedFeatures(db)
	if err != nil {
		return models.Usage{}, err
	}
	usage := models.Usage{Unused: unused}
	if err := db.Raw(selectStored).Scan(&usage.Stored).Error; err != nil {
		return models.Usage{}, fmt.Errorf("looking for the top-up module's records: %w", err)
	}
	return usage, nil
}
