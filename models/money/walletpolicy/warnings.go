package walletpolicy

import (
	"database/sql"
	"fmt"
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// A concern is one way in which a new policy affects partners.
type concern struct {
	warning   string
	condition string // on the partner p and its dossier d
}

const dossierWallet = `coalesce(d.content#>>'{connection,default_wallet}', '')`

var (
	ofNewDefault = []concern{{
		warning:   "warning.default_wallet_moves",
		condition: dossierWallet + ` = '' and d.content#>'{connection,services}' @> '"38"'`,
	}}

	ofSwitchingOff = []concern{
		{warning: "warning.dossiers_name_wallet", condition: dossierWallet + ` = @builtin`},
		{warning: "warning.wallet_in_use", condition: `exists (
			select from topup_sums
			where partner_id = p.id and span = 'day' and begins >= cast(@since as date)
				and mode = 'live' and wallet = @builtin and count > 0
		)`},
		{warning: "warning.wallet_linked", condition: `p.id in (
			select partner_id from consents
			where mode = 'live' and generation > 0 and ended_at is null and expires_at > @now
		)`},
	}
)

// warn says whose orders a waiting change would move or refuse, and how much the
// built-in wallets hold. An admin sees no partner or balance, and so gets only counts.
func (p *Policy) warn(
	db *gorm.DB,
	actor models.Actor,
	c approvals.Proposal,
) ([]*models.Error, error) {
	var concerns []concern
	if c.Alters("default_wallet") {
		concerns = append(concerns, ofNewDefault...)
	}
	switchesOff := c.Alters("built_in_wallet") && c.Payload.WalletPolicy.BuiltInOff
	if switchesOff {
		concerns = append(concerns, ofSwitchingOff...)
	}

	var warnings []*models.Error
	for _, concern := range concerns {
		names, err := p.partnersWith(db, concern)
		if err != nil {
			return nil, err
		}
		if len(names) > 0 {
			warning := models.Refuse(models.Conflict, concern.warning)
			warnings = append(warnings, warning.With("Partners", nameTo(actor, names)))
		}
	}
	if !switchesOff || !actor.Can(models.ViewWallets) {
		return warnings, nil
	}
	held, err := moneyInWallets(db)
	if err != nil {
		return nil, err
	}
	return append(warnings, held), nil
}

func (p *Policy) partnersWith(db *gorm.DB, c concern) ([]string, error) {
	const inBusiness = `
		select p.name from partners p
		join dossiers d on (d.partner_id, d.version) = (p.id, p.version)
		where p.status in @statuses and `
	now := p.db.Now()
	query := db.Raw(inBusiness+c.condition+" order by p.name",
		sql.Named("statuses", models.InBusiness),
		sql.Named("builtin", models.BuiltInWallet),
		sql.Named("since", models.Day(now.AddDate(0, 0, -30))),
		sql.Named("now", now),
	)
	var names []string
	if err := query.Scan(&names).Error; err != nil {
		return nil, fmt.Errorf("finding the partners that a wallet policy affects: %w", err)
	}
	return names, nil
}

// nameTo returns how many partners there are and, to someone who may know, which.
func nameTo(actor models.Actor, names []string) string {
	count := strconv.Itoa(len(names))
	if !actor.Can(models.ViewPartner) {
		return count
	}
	return count + " (" + strings.Join(names, ", ") + ")"
}

func moneyInWallets(db *gorm.DB) (*models.Error, error) {
	const query = `
		select count(*) as wallets, coalesce(sum(balance), 0)::bigint as balance
		from wallets join accounts on accounts.id = account_id where balance > 0`
	var held struct {
		Wallets int
		Balance models.Money
	}
	if err := db.Raw(query).Scan(&held).Error; err != nil {
		return nil, fmt.Errorf("adding up the wallets' balances: %w", err)
	}
	warning := models.Refuse(models.Conflict, "warning.wallet_money")
	return warning.With("Count", strconv.Itoa(held.Wallets)).With("More", held.Balance.String()), nil
}
