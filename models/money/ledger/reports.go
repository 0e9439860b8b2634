package ledger

import (
	"cmp"
	"context"
	"errors"
	"time"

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
		return s, err
	}

	previous, previousErr := lastDay[models.ClientDay](
		tx.Where("client_id = ? and day < ?", client.ID, s.FirstDay),
	)
	days, daysErr := store.All[models.ClientDay](
		tx.Where("client_id = ? and day between ? and ?", client.ID, s.FirstDay, s.LastDay).
			Order("day"),
	)
	open, _, openErr := firstOpenDay(tx.DB, tx.Now)
	if err := errors.Join(previousErr, daysErr, openErr); err != nil {
		return s, err
	}
	days = append([]models.ClientDay{previous}, days...)
	for day := open; !day.After(last); day = day.AddDate(0, 0, 1) {
		if latest := days[len(days)-1]; models.Day(day) > latest.Day {
			figures, err := dayAfter(tx.DB, client, latest, day)
			if err != nil {
				return s, err
			}
			if figures.LastEntry != 0 {
				days = append(days, figures)
			}
		}
	}
	for _, day := range days {
		if s.LastEntry = day.LastEntry; day.Day < s.FirstDay {
			s.Opening, s.AfterEntry = day.Closing(), day.LastEntry
		} else {
			s.Days = append(s.Days, day)
			s.Add(day.Figures)
		}
	}
	s.Final = last.Before(open)
	return s, nil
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
	problems := filter.check()
	if err := errors.Join(actor.Require(models.ViewBooks), problems.Err()); err != nil {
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
	closed, closedErr := store.One[models.ClosedDay](l.db.Session(ctx).Where("day = ?", day))
	clients, clientsErr := store.All[models.ClientDay](
		l.db.Session(ctx).Select("client_days.*, p.id as partner_id, p.name as partner_name").
			Joins("join clients c on c.id = client_id and c.mode = 'live' join partners p on p.id = c.partner_id").
			Where("day = ?", day).Order("p.name"),
	)
	return closed, clients, errors.Join(closedErr, clientsErr)
}
