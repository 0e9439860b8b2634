package fraud

import (
	"fmt"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// selectPastTraffic finds the top-ups and forwarded payments that came as far as the
// rules, a top-up with what its partner's books said just before it. Place orders the
// rows of one moment, from either table.
const selectPastTraffic = `
	select *, (select name from partners where id = partner_id) as partner_name from ((
		select id * 2 as place, false as forwarded, reference, '38' as service, partner_id,
			created_at, details, customer, '' as customer_kind,
			net as amount, true as amount_read, fee,
			status <> 'failed' or settled_at is not null as moved,
			status in ('failed', 'refunded') as reversed, settled_at as reversed_at,
			balance_after
				+ case when status in ('succeeded', 'pending') then net + fee else 0 end as balance,
			case when @dormant and wallet = 'EMONEY' then coalesce(
				(select max(created_at) from topups earlier
					where customer = t.customer and mode = 'live' and status <> 'failed'
						and (created_at, id) < (t.created_at, t.id)),
				(select created_at from wallets where number = t.customer)
			) end as last_active_at
		from topups t
		where @topups and mode = 'live' and cast(@partner as bigint) in (0, partner_id)
			and created_at >= @at and (created_at, id * 2) > (@at, @place)
			and (status <> 'failed' or settled_at is not null or refusal in @refusals)
		order by created_at, id limit @most
	) union all (
		select id * 2 + 1, true, reference, service, partner_id,
			created_at, details, customer, customer_kind, amount, amount_read, 0,
			refusal = '', status = 'failed', updated_at, 0, null
		from forwarded_transactions
		where (@all or service in @services)
			and mode = 'live' and cast(@partner as bigint) in (0, partner_id)
			and created_at >= @at and (created_at, id * 2 + 1) > (@at, @place)
			and (refusal = '' or refusal in @refusals)
		order by created_at, id limit @most
	)) traffic
	order by created_at, place limit @most`

// selectTrialStart finds the newest row that is too old for a trial to reach.
const selectTrialStart = `
	select created_at from (
		select created_at, partner_id from topups where @topups
		union all
		select created_at, partner_id from forwarded_transactions where @all or service in @services
	) traffic
	where created_at >= @at and cast(@partner as bigint) in (0, partner_id)
	order by created_at desc offset @most limit 1`

// pastAttempt is a row of selectPastTraffic.
type pastAttempt struct {
	Place        int64
	Forwarded    bool
	Reference    string
	Service      models.Service
	PartnerID    int64
	PartnerName  string
	CreatedAt    time.Time
	Details      models.OrderDetails `gorm:"serializer:json"`
	Customer     string
	CustomerKind models.ListingKind
	Amount       models.Money
	AmountRead   bool
	Fee, Balance models.Money
	LastActiveAt time.Time

	Moved      bool // or was held, or forwarded
	Reversed   bool // its money has been given back since
	ReversedAt time.Time
}

func (p pastAttempt) attempt() models.Attempt {
	stored := models.ForwardedTransaction{
		Reference:   p.Reference,
		Service:     p.Service,
		PartnerID:   p.PartnerID,
		PartnerName: p.PartnerName,
		CreatedAt:   p.CreatedAt,
		Payment: models.Payment{
			Amount:       p.Amount,
			AmountRead:   p.AmountRead,
			Details:      p.Details,
			Customer:     p.Customer,
			CustomerKind: p.CustomerKind,
		},
	}
	a := stored.Attempt()
	if p.Forwarded {
		return a
	}
	a.Forwarded = false
	a.Customer = models.CustomerObject(p.Customer)
	a.Fee = p.Fee
	a.Balance = p.Balance
	if !p.LastActiveAt.IsZero() {
		a.LastActive = models.Day(p.LastActiveAt)
	}
	return a
}

// trafficOf returns the arguments of both queries, for the rows after one.
func trafficOf(rule models.Rule, after pastAttempt, limit int) map[string]any {
	return map[string]any{
		"all":      rule.Services == "",
		"topups":   rule.Services == "" || slices.Contains(rule.InScope, models.ServiceTopup),
		"services": codesOf(rule),
		"partner":  rule.PartnerID,
		"dormant":  rule.Kind == models.DormantAccount,
		"refusals": judgedRefusals(rule),
		"at":       after.CreatedAt,
		"place":    after.Place,
		"most":     limit,
	}
}

// trialStart returns the time from which a rule is tried.
func trialStart(tx *store.Tx, rule models.Rule) (time.Time, error) {
	first := pastAttempt{CreatedAt: models.StartOfDay(tx.Now).AddDate(0, 0, -trialDays)}
	var later []time.Time
	err := tx.Raw(selectTrialStart, trafficOf(rule, first, maxTrialAttempts)).Scan(&later).Error
	if err != nil {
		return time.Time{}, fmt.Errorf("finding where the trial starts: %w", err)
	}
	if len(later) > 0 {
		return later[0], nil
	}
	return first.CreatedAt, nil
}

// judgedRefusals returns the refusals of those failed attempts that a rule would see.
func judgedRefusals(rule models.Rule) []string {
	refusals := []string{models.ErrSuspectedFraud.Key, models.ErrNoFunds.Key}
	if !detectors[rule.Kind].judgesRefused {
		return refusals
	}
	return append(refusals,
		models.ErrUnknownCustomer.Key,
		models.ErrWalletFrozen.Key,
		models.ErrWalletDormant.Key,
		models.ErrWalletClosed.Key,
		models.ErrWalletFull.Key,
		models.ErrWalletMonthly.Key,
	)
}
