package ledger

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// StatementOf returns a client's statement for a period, which is this month
// unless it is given. The caller has checked who asks, holds one snapshot, and
// passes the problems that it has found so far.
func StatementOf(
	tx *store.Tx,
	client models.Client,
	period models.Period,
	problems models.Problems,
) (models.Statement, error) {
	problems.Add("to", period.Check())
	today := models.StartOfDay(tx.Now)
	last := today
	if !period.Until.IsZero() && period.Until.Before(today.AddDate(0, 0, 1)) {
		last = period.Until.AddDate(0, 0, -1)
	}
	first := cmp.Or(period.From, last.AddDate(0, 0, 1-last.Day()))
	if first.After(today) {
		problems.Add("from", models.Refuse(models.Invalid, "error.future"))
	}
	s := models.Statement{Client: client, FirstDay: models.Day(first), LastDay: models.Day(last)}
	if err := problems.Err(); err != nil {
		return s, err // the page still shows whose statement it is
	}

	days, err := closedDaysOf(tx.DB, s)
	if err != nil {
		return models.Statement{}, err
	}
	open, _, err := firstOpenDay(tx.DB, tx.Now)
	if err != nil {
		return models.Statement{}, err
	}
	for day := open; !day.After(last); day = day.AddDate(0, 0, 1) {
		latest := days[len(days)-1]
		if models.Day(day) <= latest.Day {
			continue // the client's day has closed, though the provider's has not
		}
		figures, err := dayAfter(tx.DB, client, latest, day)
		if err != nil {
			return models.Statement{}, err
		}
		if figures.LastEntry != 0 {
			days = append(days, figures)
		}
	}

	for _, day := range days {
		s.LastEntry = day.LastEntry
		if day.Day < s.FirstDay {
			s.Opening = day.Closing()
			s.AfterEntry = day.LastEntry
			continue
		}
		s.Days = append(s.Days, day)
		s.Add(day.Figures)
	}
	s.Final = last.Before(open)
	return s, nil
}

// closedDaysOf returns the client's last closed day before a statement, which
// may be the zero one, and then its closed days within it.
func closedDaysOf(db *gorm.DB, s models.Statement) ([]models.ClientDay, error) {
	before := db.Where("client_id = ? and day < ?", s.Client.ID, s.FirstDay)
	previous, err := lastDay[models.ClientDay](before)
	if err != nil {
		return nil, err
	}
	within := db.Where("client_id = ? and day between ? and ?", s.Client.ID, s.FirstDay, s.LastDay)
	days, err := store.All[models.ClientDay](within.Order("day"))
	if err != nil {
		return nil, fmt.Errorf("reading the client's closed days: %w", err)
	}
	return append([]models.ClientDay{previous}, days...), nil
}

// dayAfter adds up a client's day, from where the last one on which its balance
// moved left off. If it did not move, LastEntry is zero.
func dayAfter(
	db *gorm.DB,
	client models.Client,
	last models.ClientDay,
	day time.Time,
) (models.ClientDay, error) {
	query := db.Raw(sumDay("@account", "@after"),
		sql.Named("account", client.PrefundAccount),
		sql.Named("after", last.LastEntry),
		sql.Named("midnight", day.AddDate(0, 0, 1)),
	)
	var next models.ClientDay
	if err := query.Scan(&next).Error; err != nil {
		return models.ClientDay{}, fmt.Errorf("adding up an open day: %w", err)
	}
	next.ClientID = client.ID
	next.Day = models.Day(day)
	next.Opening = last.Closing()
	return next, nil
}

var latestDays = store.Order[models.ClosedDay]{
	ID: "replace(day, '-', '')::bigint",
	Key: func(d models.ClosedDay) (time.Time, int64) {
		day, _ := models.ParseDay(d.Day)
		return day, int64(day.Year()*10_000 + int(day.Month())*100 + day.Day())
	},
}

// DayFilter narrows the list of closed days.
type DayFilter struct {
	models.Input

	Period models.Period
	Page   string // a cursor of models.Page
}

// check normalises the filter, and returns what is wrong with it.
func (f *DayFilter) check() models.Problems {
	problems := f.Problems()
	problems.Add("to", f.Period.Check())
	return problems
}

// Days returns the closed days of a period.
func (l *Ledger) Days(
	ctx context.Context,
	actor models.Actor,
	filter DayFilter,
) (models.Page[models.ClosedDay], error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return models.Page[models.ClosedDay]{}, err
	}
	if err := filter.check().Err(); err != nil {
		return models.Page[models.ClosedDay]{}, err
	}
	const begins = `(day::date - interval '7 hours') at time zone 'UTC'`
	query := l.db.Session(ctx).Scopes(store.During(begins, filter.Period))
	return latestDays.Page(query, filter.Page)
}

// Day returns a closed day, and the live clients whose balances moved on it.
func (l *Ledger) Day(
	ctx context.Context,
	actor models.Actor,
	day string,
) (models.ClosedDay, []models.ClientDay, error) {
	if err := actor.Require(models.ViewBooks); err != nil {
		return models.ClosedDay{}, nil, err
	}
	closed, err := store.One[models.ClosedDay](l.db.Session(ctx).Where("day = ?", day))
	if err != nil {
		return models.ClosedDay{}, nil, err
	}
	clients, err := store.All[models.ClientDay](l.db.Session(ctx).
		Select("client_days.*, p.id as partner_id, p.name as partner_name").
		Joins("join clients c on c.id = client_id and c.mode = 'live'").
		Joins("join partners p on p.id = c.partner_id").
		Where("day = ?", day).
		Order("p.name"))
	if err != nil {
		return models.ClosedDay{}, nil, fmt.Errorf("reading the clients' figures: %w", err)
	}
	return closed, clients, nil
}
