package reconcile

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// latestDay returns the last day that a date with no year can be: tomorrow, or a month
// after a period that was typed.
func latestDay(r models.Reconciliation, now time.Time) time.Time {
	if last, err := models.ParseDay(r.LastDay); err == nil {
		return last.AddDate(0, 1, 0)
	}
	return now.AddDate(0, 0, 1)
}

// settlePeriod takes from the file's dates whichever end of the period was not typed.
func (m *matcher) settlePeriod() error {
	r := m.result
	dates := &m.lines.dates
	if (r.FirstDay == "" || r.LastDay == "") && dates.unreadable > dates.few() {
		return dates.failure
	}
	order, err := dates.choose(m.countTopups)
	if err != nil {
		return err
	}
	m.dayColumn = "day_first"
	if order == models.MonthFirst {
		m.dayColumn = "month_first"
		m.lines.notes.addCount(noteMonthFirst, 0)
	}
	r.FirstDay = cmp.Or(r.FirstDay, dates.in(order).first)
	r.LastDay = cmp.Or(r.LastDay, dates.in(order).last)
	if r.FirstDay == "" || r.LastDay < r.FirstDay {
		return models.Refuse(models.Invalid, "error.statement_period").At("from")
	}
	return m.noteRowsOutside(dates.in(order))
}

func (m *matcher) countTopups(days reading) (int64, error) {
	var count int64
	scanCount := func(scan store.Scan) error { return scan(&count) }
	from, until := days.period()
	err := m.tx.Each(scanCount, countInPeriod, m.result.PartnerID, m.result.Wallet, from, until)
	if err != nil {
		return 0, fmt.Errorf("counting a file's top-ups in a period: %w", err)
	}
	return count, nil
}

// outside is the condition for a line that is dated before $1 or after $2.
func (m *matcher) outside() string {
	return m.dayColumn + ` <> '' and ` + m.dayColumn + ` not between $1 and $2`
}

// noteRowsOutside names the rows that a typed period does not cover.
func (m *matcher) noteRowsOutside(dated reading) error {
	r := m.result
	if dated.first == "" || r.FirstDay <= dated.first && dated.last <= r.LastDay {
		return nil
	}
	err := m.tx.Each(func(scan store.Scan) error {
		var row int
		err := scan(&row)
		m.lines.notes.add(noteOutside, row)
		return err
	}, `select row from lines where `+m.outside()+` order by place`, r.FirstDay, r.LastDay)
	if err != nil {
		return fmt.Errorf("finding the rows outside a period: %w", err)
	}
	return nil
}

// narrowPeriod moves each end that was not typed past any stray dates, and marks their rows.
func (m *matcher) narrowPeriod(typed reading) error {
	r := m.result
	wide := reading{first: r.FirstDay, last: r.LastDay}
	var err error
	if typed.first == "" {
		if r.FirstDay, err = m.trueEnd(r.FirstDay, "asc"); err != nil {
			return err
		}
	}
	if typed.last == "" {
		if r.LastDay, err = m.trueEnd(r.LastDay, "desc"); err != nil {
			return err
		}
	}
	narrow := reading{first: r.FirstDay, last: r.LastDay}
	if narrow == wide {
		return nil
	}
	from, until := narrow.period()
	err = m.tx.Run(`delete from period where created_at < $1 or created_at >= $2`, from, until)
	if err != nil {
		return err
	}
	mark := `update pairs set misdated = true where ` + m.outside() +
		` and ` + m.dayColumn + ` between $3 and $4`
	return m.tx.Run(mark, narrow.first, narrow.last, wide.first, wide.last)
}

type datedRows struct {
	Day  string
	Rows int
}

// trueEnd returns the first day, in that direction, that is not a stray. A stray has few
// of the file's rows, and the books do not bear it out.
func (m *matcher) trueEnd(end, direction string) (string, error) {
	dates := &m.lines.dates
	few := dates.few()
	if dates.dated < 3 { // of two dates, neither is the odd one
		return end, nil
	}
	var days []datedRows
	err := m.tx.Table("lines").Select(m.dayColumn+" as day, count(*) as rows").
		Where(m.dayColumn+" between ? and ?", m.result.FirstDay, m.result.LastDay).
		Group("day").Order("day " + direction).Limit(few + 1).
		Scan(&days).Error
	if err != nil {
		return "", err
	}
	for ; len(days) > 1 && days[0].Rows <= few; days = days[1:] {
		covered, err := m.covers(days[0].Day, days[1].Day)
		if err != nil || covered {
			return end, err
		}
		few -= days[0].Rows
		end = days[1].Day
	}
	return end, nil
}

// covers reports whether the file has at least a tenth of the top-ups that an outer day adds
// to the period, beyond the next day that the file names.
func (m *matcher) covers(outer, next string) (bool, error) {
	days := reading{first: min(outer, next), last: max(outer, next)}
	from, until := days.period()
	if outer < next {
		until = until.AddDate(0, 0, -1)
	} else {
		from = from.AddDate(0, 0, 1)
	}
	var all, inFile int64
	err := m.tx.Each(func(scan store.Scan) error { return scan(&all, &inFile) }, `
		select count(distinct id), count(distinct topup_id)
		from period left join pairs on topup_id = id
		where created_at >= $1 and created_at < $2
			and (topup_id is not null or period.status in ('succeeded', 'pending'))`, from, until)
	return inFile > 0 && inFile*10 >= all, err
}
