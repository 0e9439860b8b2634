package ledger

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// A balance's entries are written one after another, under its lock. So a day
// is a run of them, which ends before the first that is dated after midnight.
// An entry that comes late, from a slow commit or a slow clock, joins a later
// day and changes no closed one.

// closingDelay lets the transactions that began before midnight finish in their
// own day.
const closingDelay = 5 * time.Minute

// clientsPerClosing is how many clients' days one transaction closes.
const clientsPerClosing = 250

type closing struct{}

func (closing) Kind() string { return "close_days" }

// CloseNightly has one of the nodes close each day, soon after its midnight.
func (l *Ledger) CloseNightly() {
	store.Schedule(l.db, time.Minute, func(ctx context.Context, _ closing) error {
		return l.CloseDays(ctx)
	})
}

// CloseDays closes every day that is over. If it is cut short, the next call
// goes on from the clients that it had come to.
func (l *Ledger) CloseDays(ctx context.Context) error {
	for {
		day, previous, err := firstOpenDay(l.db.Session(ctx), l.db.Now())
		if err != nil {
			return err
		}
		closesAt := day.AddDate(0, 0, 1).Add(closingDelay)
		if l.db.Now().Before(closesAt) {
			return nil
		}
		if err := l.closeDay(ctx, day, previous); err != nil {
			return fmt.Errorf("closing %s: %w", models.Day(day), err)
		}
	}
}

// firstOpenDay returns the midnight that begins the first day which has not
// closed, and the day before it. The books begin with their first entry.
func firstOpenDay(db *gorm.DB, now time.Time) (time.Time, models.ClosedDay, error) {
	closed, err := lastDay[models.ClosedDay](db)
	if err != nil {
		return time.Time{}, models.ClosedDay{}, err
	}
	if closed.Day != "" {
		day, err := models.ParseDay(closed.Day)
		if err != nil {
			return time.Time{}, models.ClosedDay{}, err
		}
		return day.AddDate(0, 0, 1), closed, nil
	}
	const firstEntry = `select coalesce((select at from ledger_entries order by id limit 1), ?)`
	var first time.Time
	if err := db.Raw(firstEntry, now).Scan(&first).Error; err != nil {
		return time.Time{}, models.ClosedDay{}, fmt.Errorf("finding the first entry: %w", err)
	}
	return models.StartOfDay(first), models.ClosedDay{}, nil
}

// lastDay returns the latest closed day that matches, or the zero one.
func lastDay[T models.ClientDay | models.ClosedDay](query *gorm.DB) (T, error) {
	var day T
	if err := query.Order("day desc").Limit(1).Find(&day).Error; err != nil {
		return day, fmt.Errorf("finding the last closed day: %w", err)
	}
	return day, nil
}

// closeDay stores each client's figures for a day, and then the provider's.
func (l *Ledger) closeDay(ctx context.Context, day time.Time, previous models.ClosedDay) error {
	var clientIDs []int64
	err := l.db.Session(ctx).Table("clients").Order("id").Pluck("id", &clientIDs).Error
	if err != nil {
		return fmt.Errorf("listing the clients: %w", err)
	}
	for chunk := range slices.Chunk(clientIDs, clientsPerClosing) {
		err := l.db.Write(ctx, func(tx *store.Tx) error { return closeClientDays(tx, chunk, day) })
		if err != nil {
			return err
		}
	}
	return l.db.Write(ctx, func(tx *store.Tx) error { return closeProviderDay(tx, previous, day) })
}

var insertClientDays = `
	insert into client_days
	select c.id, @day, s.last_entry, coalesce(last.closing, 0),
		funding, withdrawals, corrections, topups, net, fees, refunds
	from account_holders c
	left join lateral (
		select day, last_entry,
			opening + funding - withdrawals + corrections - net - fees + refunds as closing
		from client_days where client_id = c.id order by day desc limit 1
	) last on true
	cross join lateral (` + sumDay("c.prefund_account", "coalesce(last.last_entry, 0)") + `) s
	where c.id between @first and @last and coalesce(last.day, '') < @day and s.last_entry <> 0`

func closeClientDays(tx *store.Tx, clientIDs []int64, day time.Time) error {
	open, err := stillOpen(tx, day)
	if err != nil || !open {
		return err
	}
	settings := tx.NewBatch()
	settings.UseKeyedPlans(time.Minute)
	if err := settings.Send(); err != nil {
		return fmt.Errorf("choosing query plans: %w", err)
	}
	err = tx.Exec(insertClientDays,
		sql.Named("first", clientIDs[0]),
		sql.Named("last", clientIDs[len(clientIDs)-1]),
		sql.Named("day", models.Day(day)),
		sql.Named("midnight", day.AddDate(0, 0, 1)),
	).Error
	if err != nil {
		return fmt.Errorf("storing the clients' figures: %w", err)
	}
	return nil
}

func closeProviderDay(tx *store.Tx, previous models.ClosedDay, day time.Time) error {
	open, err := stillOpen(tx, day)
	if err != nil || !open {
		return err
	}
	closed := models.ClosedDay{Day: models.Day(day), ClosedAt: tx.Now}
	err = tx.Raw(sumClientDays+` and day = ?`, closed.Day).Scan(&closed.Figures).Error
	if err != nil {
		return fmt.Errorf("adding up the clients' figures: %w", err)
	}
	closed.Opening = previous.Closing()
	pending := tx.Table("topups").
		Where("status = 'pending' and mode = 'live'").
		Where("created_at >= ? and created_at < ?", day, day.AddDate(0, 0, 1))
	if err := pending.Count(&closed.Pending).Error; err != nil {
		return fmt.Errorf("counting pending top-ups: %w", err)
	}
	if err := tx.Create(&closed).Error; err != nil {
		return fmt.Errorf("storing the day's figures: %w", err)
	}
	return audit.Record(tx, models.Event{
		Action: actionDayClosed,
		Actor:  models.System,
		Object: models.Object{Kind: models.ObjectDay, ID: closed.Day, Name: closed.Day},
		Before: models.Facts{"balance": closed.Opening.String()},
		After:  models.Facts{"balance": closed.Closing().String()},
	})
}

// stillOpen waits for any other node that is closing days, and reports whether
// the day is still to be closed.
func stillOpen(tx *store.Tx, day time.Time) (bool, error) {
	if err := tx.Run(`lock table closed_days in share row exclusive mode`); err != nil {
		return false, fmt.Errorf("locking the closed days: %w", err)
	}
	closed, err := store.Exists(tx.Table("closed_days").Where("day >= ?", models.Day(day)))
	if err != nil {
		return false, fmt.Errorf("looking for the closed day: %w", err)
	}
	return !closed, nil
}

const (
	sumEntries = `
		select coalesce(max(e.id), 0) as last_entry,
			coalesce(sum(e.amount) filter (where f.kind = 'funding'), 0)::bigint as funding,
			coalesce(-sum(e.amount) filter (where f.kind = 'withdrawal'), 0)::bigint as withdrawals,
			coalesce(sum(e.amount) filter (where f.kind = 'correction'), 0)::bigint as corrections,
			count(t.id) filter (where e.amount < 0) as topups,
			coalesce(sum(t.net) filter (where e.amount < 0), 0)::bigint as net,
			coalesce(sum(t.fee) filter (where e.amount < 0), 0)::bigint as fees,
			coalesce(sum(e.amount) filter (where e.amount > 0 and t.id is not null), 0)::bigint
				as refunds
		from ledger_entries e
		left join topups t on t.id = e.topup_id
		left join fundings f on f.id = e.funding_id`

	sumClientDays = `
		select coalesce(sum(funding), 0)::bigint as funding,
			coalesce(sum(withdrawals), 0)::bigint as withdrawals,
			coalesce(sum(corrections), 0)::bigint as corrections,
			coalesce(sum(topups), 0)::bigint as topups,
			coalesce(sum(net), 0)::bigint as net,
			coalesce(sum(fees), 0)::bigint as fees,
			coalesce(sum(refunds), 0)::bigint as refunds
		from client_days where client_id in (select id from clients where mode = 'live')`
)

// sumDay adds up an account's entries from the one after that id, until the
// first that is dated @midnight or later.
func sumDay(account, after string) string {
	since := "account_id = " + account + " and e.id > " + after
	firstOfNextDay := "select id from ledger_entries e where " + since +
		" and at >= @midnight order by id limit 1"
	return sumEntries + " where " + since +
		" and e.id < coalesce((" + firstOfNextDay + "), 9223372036854775807)"
}
