package fraud

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// volumeKey names one partner's money on one day, as one rule counts it.
type volumeKey struct {
	rule, partnerID int64
	day             string
}

func volumeOf(rule models.Rule, a models.Attempt) volumeKey {
	return volumeKey{rule: rule.Number, partnerID: a.PartnerID, day: models.Day(a.CreatedAt)}
}

// maxTotal is where a total stops growing. A forwarded amount can have sixteen digits,
// and neither a window's buckets nor a multiple of a usual day may overflow.
const maxTotal models.Money = 9_000_000_000_000_000

// A partner's usual day is the mean of the days that it traded on in the four
// weeks before, once there are seven.
const (
	usualDaySpan    = 28
	usualDayMinDays = 7
)

// selectUsualDay counts all money if $2 has no services.
const selectUsualDay = `
	select case when count(*) >= $5 then least(avg(amount), $6::bigint)::bigint else 0 end
	from (
		select sum(amount) as amount from (
			select day, net as amount, '38' as service from topup_days
			where partner_id = $1 and mode = 'live' and status = 'succeeded'
			union all
			select day, amount, service from forwarded_days
			where partner_id = $1 and mode = 'live' and status <> 'failed'
		) moved
		where day < $3::text::date and day >= $3::text::date - $4::int and amount > 0
			and (cardinality($2::text[]) = 0 or service = any($2))
		group by day
	) days`

// usualKey names a usualDay that a node keeps until the day ends.
type usualKey struct {
	partnerID int64
	scope     models.RuleScope
}

type usualDay struct {
	day    string
	amount models.Money
}

// keptUsual returns a usual day that needs no query.
func (f *Fraud) keptUsual(rule models.Rule, of volumeKey) (models.Money, bool) {
	kept, _ := f.usual.Load(usualKey{partnerID: of.partnerID, scope: rule.Services})
	if usual, _ := kept.(usualDay); usual.day == of.day {
		return usual.amount, true
	}
	return 0, false
}

func (f *Fraud) queueUsual(
	batch *store.Batch,
	rule models.Rule,
	of volumeKey,
	into map[volumeKey]models.Money,
) {
	usual, kept := f.keptUsual(rule, of)
	into[of] = usual
	if kept {
		return
	}
	read := func(scan store.Scan) error {
		if err := scan(&usual); err != nil {
			return err
		}
		into[of] = usual
		if of.day == models.Day(batch.Tx.Now) {
			key := usualKey{partnerID: of.partnerID, scope: rule.Services}
			f.usual.Store(key, usualDay{day: of.day, amount: usual})
		}
		return nil
	}
	batch.Each(read, selectUsualDay,
		of.partnerID, codesOf(rule), of.day, usualDaySpan, usualDayMinDays, int64(maxTotal))
}

// codesOf returns the services that a rule is kept to, as an array that is never null.
func codesOf(rule models.Rule) []string {
	return append([]string{}, models.Strings(rule.InScope)...)
}

const selectToday = `
	select least(coalesce(sum(amount), 0), $5::bigint)::bigint from (
		select day, net as amount, '38' as service from topup_days
		where $4 and partner_id = $1 and mode = 'live' and status in ('succeeded', 'pending')
		union all
		select day, amount, service from forwarded_days
		where partner_id = $1 and mode = 'live' and status <> 'failed'
	) moved
	where day = $3::text::date and (cardinality($2::text[]) = 0 or service = any($2))`

// queueToday reads what the attempts' partners have moved today. It leaves out top-ups
// where the attempts are top-ups, which bring that total from their locked accounts.
func (s *Screen) queueToday(batch *store.Batch, rule models.Rule, attempts []models.Attempt) {
	for _, a := range attempts {
		key := volumeOf(rule, a)
		if _, asked := s.today[key]; asked || !rule.Judges(&a) {
			continue
		}
		s.today[key] = 0
		if usual, kept := s.fraud.keptUsual(rule, key); kept && usual == 0 {
			continue // the rule cannot judge this partner yet
		}
		batch.Each(func(scan store.Scan) error {
			var today models.Money
			err := scan(&today)
			s.today[key] = today
			return err
		}, selectToday, key.partnerID, codesOf(rule), key.day, a.Forwarded, int64(maxTotal))
	}
}
