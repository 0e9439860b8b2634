package transactions

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// maxSum is above every limit, and two of it still fit a models.Money.
const maxSum models.Money = 2_000_000_000_000_000_000

// total is the money that counts towards a day's limit, and towards a month's.
type total struct{ daily, monthly models.Money }

func (t total) plus(other total) total {
	return total{
		daily:   min(t.daily+other.daily, maxSum),
		monthly: min(t.monthly+other.monthly, maxSum),
	}
}

// spender is whose limits they are. A sandbox uses up none of its partner's live ones.
type spender struct {
	partnerID int64
	mode      models.Mode
}

// spending is what some partners have forwarded, by service.
type spending map[spender]map[models.Service]total

func (s spending) add(t models.ForwardedTransaction) {
	s.addTotal(spender{partnerID: t.PartnerID, mode: t.Mode}, t.Service, total{t.Amount, t.Amount})
}

func (s spending) addTotal(by spender, service models.Service, more total) {
	if s[by] == nil {
		s[by] = map[models.Service]total{}
	}
	s[by][service] = s[by][service].plus(more)
}

// within returns what a transaction's partner has spent in a limit's scope.
func (s spending) within(
	t models.ForwardedTransaction,
	scope models.LimitScope,
	catalogue *models.Catalogue,
) total {
	var sum total
	for code, spent := range s[spender{partnerID: t.PartnerID, mode: t.Mode}] {
		service, _ := catalogue.Service(code)
		if scope.Covers(service.ServiceSpec) {
			sum = sum.plus(spent)
		}
	}
	return sum
}

// CheckAmount refuses an amount that the limits would allow on no day.
func CheckAmount(limits models.ServiceLimits, amount models.Money) error {
	for _, limit := range limits {
		if refusal := checkLimit(limit, total{}, amount); refusal != nil {
			return refusal
		}
	}
	return nil
}

func checkLimit(limit models.ServiceLimit, spent total, amount models.Money) *models.Error {
	switch {
	case amount < limit.Min:
		return models.ErrBelowMinimum
	case limit.Max > 0 && amount > limit.Max:
		return models.ErrAboveMaximum
	case limit.Daily > 0 && spent.daily+amount > limit.Daily:
		return models.ErrDailyLimit
	case limit.Monthly > 0 && spent.monthly+amount > limit.Monthly:
		return models.ErrMonthlyLimit
	}
	return nil
}

// queueLock takes the lock that every write to a partner's transactions holds.
func queueLock(batch *store.Batch, partnerIDs []int64) {
	batch.LockEach(store.PartnerLimitLocks, partnerIDs)
}

const selectSpent = `
	select partner_id, mode, service,
		least(coalesce(sum(amount) filter (where day = $2::text::date), 0), $3)::bigint,
		least(sum(amount), $3)::bigint
	from (select distinct unnest($1::bigint[])) asked (partner_id)
	join forwarded_days using (partner_id)
	where mode in ('live', 'sandbox') and status <> 'failed'
		and day >= date_trunc('month', $2::text::timestamp)::date
		and day < (date_trunc('month', $2::text::timestamp) + interval '1 month')::date
	group by 1, 2, 3`

// queueSpent reads what some partners have spent on the transaction's day, and in its month.
func queueSpent(batch *store.Batch, partnerIDs []int64) store.Result[spending] {
	spent := spending{}
	batch.Each(func(scan store.Scan) error {
		var by spender
		var service models.Service
		var sum total
		if err := scan(&by.partnerID, &by.mode, &service, &sum.daily, &sum.monthly); err != nil {
			return err
		}
		spent.addTotal(by, service, sum)
		return nil
	}, selectSpent, partnerIDs, models.Day(batch.Tx.Now), int64(maxSum))
	return store.ResultOf(batch, spent)
}
