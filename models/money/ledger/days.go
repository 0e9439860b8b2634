package ledger

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// A balance's entries are written one after another, under its lock. So a day is a run of them, which ends before the first that is
// dated after midnight. An entry that comes late, from a slow commit or a slow clock, joins a later day and changes no closed one.

// closingDelay lets the transactions that began before midnight finish in their own day.
const closingDelay = 5 * time.Minute

const (
	sumEntries = `select coalesce(max(e.id), 0) as last_entry,
		coalesce(sum(e.amount) filter (where f.kind = 'funding'), 0)::bigint as funding,
		coalesce(-sum(e.amount) filter (where f.kind = 'withdrawal'), 0)::bigint as withdrawals,
		coalesce(sum(e.amount) filter (where f.kind = 'correction'), 0)::bigint as corrections,
		count(t.id) filter (where e.amount < 0) as topups,
		coalesce(sum(t.net) filter (where e.amount < 0), 0)::bigint as net,
		coalesce(sum(t.fee) filter (where e.amount < 0), 0)::bigint as fees,
		coalesce(sum(e.amount) filter (where e.amount > 0 and t.id is not null), 0)::bigint as refunds
		from ledger_entries e left join topups t on t.id = e.topup_id left join fundings f on f.id = e.funding_id`

	sumClientDays = `select coalesce(sum(funding), 0)::bigint as funding, coalesce(sum(withdrawals), 0)::bigint as withdrawals,
		coalesce(sum(corrections), 0)::bigint as corrections, coalesce(sum(topups), 0)::bigint as topups, coalesce(sum(net), 0)::bigint as net,
		coalesce(sum(fees), 0)::bigint as fees, coalesce(sum(refunds), 0)::bigint as refunds
		from client_days where client_id in (select id from clients where mode = 'live')`
)

// sumDay adds up an account's entries from the one after that id, until the first that is dated @midnight or later.
func sumDay(account, after string) string {
	since := "account_id = " + account + " and e.id > " + after
	return sumEntries + " where " + since + " and e.id < coalesce((select id from ledger_entries e where " + since + " and at >= @midnight order by id limit 1), 9223372036854775807)"
}

// dayAfter adds up a client's day, from where the last one on which its balance moved left off. If it did not move, LastEntry is zero.
func dayAfter(
	db *gorm.DB,
	client models.Client,
	last models.ClientDay,
	day time.Time,
) (models.ClientDay, error) {
	var next models.ClientDay
	err := db.Raw(sumDay("@account", "@after"), map[string]any{"account": client.PrefundAccount, "after": last.LastEntry, "midnight": day.AddDate(0, 0, 1)}).
		Scan(&next).
		Error
	next.ClientID, next.Day, next.Opening = client.ID, models.Day(day), last.Closing()
	return next, err
}

// lastDay returns the latest closed day that matches, or the zero one.
func lastDay[T models.ClientDay | models.ClosedDay](query *gorm.DB) (day T, err error) {
	err = query.Order("day desc").Limit(1).Find(&day).Error
	return day, err
}

// firstOpenDay returns the midnight that begins it, and the day before it. The books begin with their first entry.
func firstOpenDay(db *gorm.DB, now time.Time) (time.Time, models.ClosedDay, error) {
	closed, err := lastDay[models.ClosedDay](db)
	if err != nil || closed.Day != "" {
		day, dayErr := models.ParseDay(closed.Day)
		return day.AddDate(0, 0, 1), closed, errors.Join(err, dayErr)
	}
	var first time.Time
	err = db.Raw(`select coalesce((select at from ledger_entries order by id limit 1), ?)`, now).
		Scan(&first).
		Error
	return models.StartOfDay(first), closed, err
}

type closing struct{}

func (closing) Kind() string { return "close_days" }

// CloseNightly has one of the nodes close each day, soon after its midnight.
func (l *Ledger) CloseNightly() {
	store.Schedule(
		l.db,
		time.Minute,
		func(ctx context.Context, _ closing) error { return l.CloseDays(ctx) },
	)
}

// CloseDays closes every day that is over. If it is cut short, the next call goes on from the clients that it had come to.
func (l *Ledger) CloseDays(ctx context.Context) error {
	for {
		day, before, err := firstOpenDay(l.db.Session(ctx), l.db.Now())
		if err != nil || l.db.Now().Before(day.AddDate(0, 0, 1).Add(closingDelay)) {
			return err
		}
		var clientIDs []int64
		err = l.db.Session(ctx).Table("clients").Order("id").Pluck("id", &clientIDs).Error
		for some := range slices.Chunk(clientIDs, 250) {
			if err == nil {
				err = l.db.Write(
					ctx,
					func(tx *store.Tx) error { return closeClientDays(tx, some, day) },
				)
			}
		}
		if err == nil {
			err = l.db.Write(ctx, func(tx *store.Tx) error { return closeDay(tx, before, day) })
		}
		if err != nil {
			return err
		}
	}
}

// stillOpen takes the closers' turn, and reports whether no other has closed the day.
func stillOpen(tx *store.Tx, day time.Time) (bool, error) {
	if err := tx.Run(`lock table closed_days in share row exclusive mode`); err != nil {
		return false, err
	}
	closed, err := store.Exists(tx.Table("closed_days").Where("day >= ?", models.Day(day)))
	return !closed && err == nil, err
}

func closeClientDays(tx *store.Tx, clientIDs []int64, day time.Time) error {
	if open, err := stillOpen(tx, day); !open {
		return err
	}
	settings := tx.NewBatch()
	settings.UseKeyedPlans(time.Minute)
	return errors.Join(settings.Send(), tx.Exec(
		`insert into client_days
		select c.id, @day, s.last_entry, coalesce(last.closing, 0), funding, withdrawals, corrections, topups, net, fees, refunds from clients c
		left join lateral (
			select day, last_entry, opening + funding - withdrawals + corrections - net - fees + refunds as closing from client_days where client_id = c.id order by day desc limit 1
		) last on true
		cross join lateral (`+sumDay("c.prefund_account", "coalesce(last.last_entry, 0)")+`) s
		where c.id between @first and @last and coalesce(last.day, '') < @day and s.last_entry <> 0`,
		map[string]any{
			"first":    clientIDs[0],
			"last":     clientIDs[len(clientIDs)-1],
			"day":      models.Day(day),
			"midnight": day.AddDate(0, 0, 1),
		},
	).Error)
}

func closeDay(tx *store.Tx, before models.ClosedDay, day time.Time) error {
	if open, err := stillOpen(tx, day); !open {
		return err
	}
	closed := models.ClosedDay{Day: models.Day(day), ClosedAt: tx.Now}
	err := errors.Join(
		tx.Raw(sumClientDays+` and day = ?`, closed.Day).Scan(&closed.Figures).Error,
		tx.Table("topups").
			Where("status = 'pending' and mode = 'live' and created_at >= ? and created_at < ?", day, day.AddDate(0, 0, 1)).
			Count(&closed.Pending).
			Error,
	)
	closed.Opening = before.Closing()
	return errors.Join(err, tx.Create(&closed).Error, audit.Record(tx, models.Event{
		Action: actionDayClosed,
		Actor:  models.System,
		Object: models.Object{Kind: models.ObjectDay, ID: closed.Day, Name: closed.Day},
		Before: models.Facts{
			"balance": closed.Opening.String(),
		},
		After: models.Facts{"balance": closed.Closing().String()},
	}))
}
