package money

import (
	"fmt"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
)

// selectUnfinished only counts, since an admin reads it, and may see no balance.
const selectUnfinished = `
	select
		(select count(*) from account_holders c join accounts a on a.id = c.prefund_account
			where c.mode = 'live' and a.balance > 0) as balances,
		(select count(*) from wallets w join accounts a on a.id = w.account_id
			where a.balance > 0) as wallets,
		(select count(*) from topups where status = 'pending' and mode = 'live') as pending,
		(select count(*) from partners p join dossiers d on (partner_id, d.version) = (id, p.version)
			where status in ('active', 'suspended')
				and jsonb_path_match(content, '$.**.encrypt_fields == true')) as encrypting,
		(select count(*) from consents
			where mode = 'live' and ended_at is null and expires_at > ?) as links`

// WarnOfLeaving says what is left behind if the module's services are no longer built in.
func WarnOfLeaving(db *gorm.DB, move catalogue.Move) ([]*models.Error, error) {
	leavesTopups := move.Leaves(models.ServiceTopup)
	if !leavesTopups && !move.Leaves(models.ServiceCustomerToken) {
		return nil, nil
	}
	var left struct{ Balances, Wallets, Pending, Encrypting, Links int }
	if err := db.Raw(selectUnfinished, move.Now).Scan(&left).Error; err != nil {
		return nil, fmt.Errorf("counting what built-in top-ups would leave: %w", err)
	}

	var warnings []*models.Error
	warnOf := func(key string, count int) {
		if count > 0 {
			warning := models.Refuse(models.Conflict, key)
			warnings = append(warnings, warning.With("Count", strconv.Itoa(count)))
		}
	}
	if leavesTopups {
		warnOf("warning.balances_remain", left.Balances)
		warnOf("warning.wallets_remain", left.Wallets)
	}
	if leavesTopups && move.To.DestinationOf(models.ServiceTopup) == models.Off {
		warnOf("warning.topups_pending", left.Pending)
	} else if leavesTopups {
		warnOf("warning.ciphertext", left.Encrypting)
	}
	warnOf("warning.links_stop", left.Links)
	return warnings, nil
}
