package reconcile

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// The lines go into a table that lasts for the transaction, so a million are
// matched by joins, in the database's memory and not ours.
const createLines = `create temporary table lines (
	place int generated always as identity, row int, reference text,
	amount bigint, status text, customer text, kind text, problem jsonb
) on commit drop`

// A batch of lines is sent when it reaches either limit.
const (
	maxBatchLines = 5000
	maxBatchBytes = 2 << 20
)

var insertLines = store.NewInsert("lines",
	store.Col("row", "int", func(l line) int { return l.row }),
	store.Col("reference", "text", func(l line) string { return l.reference }),
	store.Col("amount", "bigint", func(l line) int64 { return int64(l.amount) }),
	store.Col("status", "text", func(l line) string { return string(l.status) }),
	store.Col("customer", "text", func(l line) string { return l.customer }),
	store.Col("kind", "text", func(l line) string { return string(l.kind) }),
	store.Col("problem", "jsonb", func(l line) (encoded []byte) {
		if l.problem != nil {
			encoded, _ = json.Marshal(l.problem) // it is only text
		}
		return encoded
	}),
)

// The statements below have $1 for the partner, or 0, and $2 for the wallet, or
// an empty one. Their period is from $3 until $4.
const (
	ours = `t.mode = 'live' and (t.partner_id = $1 or t.wallet = $2)`

	theirs = `case when $1 > 0 then partner_reference else wallet_reference end`

	// The first lines are enough to tell which way a file's dates are written.
	countInPeriod = `
		select count(*) from topups t
		where ` + ours + ` and created_at >= $3 and created_at < $4 and (
			reference in (select upper(reference) from lines where place <= 1000)
			or ` + theirs + ` in (
				select reference from lines where place <= 1000 and reference <> ''
			)
		)`

	// Only those of the period can be missing there, or be found by a reference
	// that has no index.
	collectPeriod = `create temporary table period on commit drop as
		select id, status, ` + theirs + ` as theirs
		from topups t where ` + ours + ` and created_at >= $3 and created_at < $4`

	// A file may use either side's reference. One that Excel took for a number
	// has lost its leading zeros, and is matched if only one top-up fits.
	pair = `create temporary table pairs on commit drop as
		select l.*, coalesce(by_theirs.id, by_ours.id, exact.id, stripped.id) as topup_id
		from lines l
		left join topups by_theirs on by_theirs.partner_reference = l.reference
			and by_theirs.partner_id = $1 and by_theirs.mode = 'live'
		left join topups by_ours on by_ours.reference = upper(l.reference)
			and by_ours.mode = 'live' and (by_ours.partner_id = $1 or by_ours.wallet = $2)
		left join (
			select theirs, min(id) as id from period
			where theirs <> '' group by 1 having count(*) = 1
		) exact on exact.theirs = l.reference
		left join (
			select ltrim(theirs, '0') as theirs, min(id) as id from period
			where theirs ~ '^0\d+$' group by 1 having count(*) = 1
		) stripped on stripped.theirs = l.reference`

	// Excel keeps fifteen digits of a number: the rest become zeros, or the
	// whole is written as 1,23457E+17. Money is back with the partner whether a
	// top-up failed or was refunded, so those two agree.
	findBreaks = `
		insert into breaks (
			reconciliation_id, kind, row, reference, their_amount, their_status, their_customer,
			topup_reference, our_amount, our_status, problem
		)
		select $1, kind, row, reference, amount, status, customer,
			coalesce(our_reference, ''), coalesce(our_amount, 0), coalesce(our_status, ''), problem
		from (
			select p.place, p.row, p.reference, p.amount, p.status, p.customer, p.problem,
				t.reference as our_reference, our.amount as our_amount, t.status as our_status,
			case when p.kind <> '' then p.kind
				when t.id is null and p.reference ~* '^(\d([.,]\d+)?e\+?\d+|\d{15}0+)$'
					then 'rounded'
				when row_number() over (
					partition by p.kind, p.topup_id, case when t.id is null then p.reference end
					order by p.place
				) > 1 then 'duplicate'
				when t.id is null then 'missing_here'
				when p.amount <> our.amount
					and not (p.amount = 0 and p.status in ('failed', 'refunded'))
					then 'amount_differs'
				when replace(p.status, 'refunded', 'failed')
					<> replace(t.status, 'refunded', 'failed')
					then 'status_differs'
				when p.customer not in ('', t.customer) then 'customer_differs'
			end as kind
			from pairs p left join topups t on t.id = p.topup_id
			cross join lateral (select t.net + case when $2 then t.fee else 0 end as amount) our
		) judged where kind is not null order by place`

	// One that gave its money back is rightly absent from a file of payments.
	findMissing = `
		insert into breaks (
			reconciliation_id, kind, row, reference, their_amount, their_status, their_customer,
			topup_reference, our_amount, our_status
		)
		select $1, 'missing_there', 0, theirs, 0, '', '',
			t.reference, t.net + case when $2 then t.fee else 0 end, t.status
		from period join topups t using (id)
		where period.status in ('succeeded', 'pending')
			and not exists (select from pairs where topup_id = period.id)
		order by id`
)

// match reads a table into breaks, and fills in the reconciliation's period and counts.
func match(tx *store.Tx, r *models.Reconciliation, t table) error {
	setUp := []string{createLines, `set local work_mem = '64MB'`, `set local jit = off`}
	for _, statement := range setUp {
		if err := tx.Run(statement); err != nil {
			return fmt.Errorf("preparing to match a file: %w", err)
		}
	}
	lines := newReader(t, *r.Layout)
	rows, err := loadLines(tx, lines)
	if err != nil {
		return err
	}
	r.Rows += rows
	if err := settlePeriod(tx, r, &lines.dates); err != nil {
		return err
	}
	if err := pairLines(tx, *r); err != nil {
		return fmt.Errorf("pairing a file's lines with top-ups: %w", err)
	}
	if err := tx.Run(findBreaks, r.ID, r.Layout.Gross); err != nil {
		return fmt.Errorf("finding a file's breaks: %w", err)
	}
	var faulty int64
	err = tx.Table("breaks").Where("reconciliation_id = ?", r.ID).Count(&faulty).Error
	if err != nil {
		return fmt.Errorf("counting a file's breaks: %w", err)
	}
	r.Matched = r.Rows - faulty
	if err := tx.Run(findMissing, r.ID, r.Layout.Gross); err != nil {
		return fmt.Errorf("finding the top-ups that a file lacks: %w", err)
	}
	return nil
}

// loadLines fills the table of lines, and returns how many there are.
func loadLines(tx *store.Tx, lines *reader) (int64, error) {
	var count int64
	batch := make([]line, 0, maxBatchLines)
	batchBytes := 0
	flush := func() error {
		if err := insertLines.Run(tx, batch); err != nil {
			return fmt.Errorf("loading a file's lines: %w", err)
		}
		clear(batch)
		batch = batch[:0]
		batchBytes = 0
		return nil
	}
	err := lines.each(func(l line) error {
		count++
		batch = append(batch, l)
		batchBytes += l.size
		if len(batch) < maxBatchLines && batchBytes < maxBatchBytes {
			return nil
		}
		return flush()
	})
	if err != nil {
		return 0, err
	}
	return count, flush()
}

// pairLines fills the tables period and pairs.
func pairLines(tx *store.Tx, r models.Reconciliation) error {
	days := reading{first: r.FirstDay, last: r.LastDay}
	from, until := days.period()
	if err := tx.Run(collectPeriod, r.PartnerID, r.Wallet, from, until); err != nil {
		return err
	}
	if err := tx.Run(`analyze lines, period`); err != nil {
		return err
	}
	if err := tx.Run(pair, r.PartnerID, r.Wallet); err != nil {
		return err
	}
	return tx.Run(`analyze pairs`)
}

// settlePeriod takes from the file's dates whichever end of the period was not typed.
func settlePeriod(tx *store.Tx, r *models.Reconciliation, dates *span) error {
	if r.FirstDay != "" && r.LastDay != "" {
		return nil
	}
	days, err := dates.choose(func(days reading) (int64, error) {
		var count int64
		scanCount := func(scan store.Scan) error { return scan(&count) }
		from, until := days.period()
		err := tx.Each(scanCount, countInPeriod, r.PartnerID, r.Wallet, from, until)
		if err != nil {
			return 0, fmt.Errorf("counting a file's top-ups in a period: %w", err)
		}
		return count, nil
	})
	if err != nil {
		return err
	}
	r.FirstDay = cmp.Or(r.FirstDay, days.first)
	r.LastDay = cmp.Or(r.LastDay, days.last)
	if r.FirstDay == "" || r.LastDay < r.FirstDay {
		return models.Refuse(models.Invalid, "error.statement_period").At("from")
	}
	return nil
}
