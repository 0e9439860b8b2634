package reconcile

import (
	"encoding/json"
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/sheet"
)

// The lines go into a table that lasts for the transaction, so a million are
// matched by joins, in the database's memory and not ours.
const createLines = `create temporary table lines (
	place int generated always as identity, row int, reference text,
	amount bigint, status text, customer text, kind text, problem jsonb,
	sign int, day_first text, month_first text,
	kept text, lost int, customer_kept text, customer_lost int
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
	store.Col("sign", "int", func(l line) int { return int(l.sign) }),
	store.Col("day_first", "text", func(l line) string { return l.days.dayFirst }),
	store.Col("month_first", "text", func(l line) string { return l.days.monthFirst }),
	store.Col("kept", "text", func(l line) string { return l.rounded.Kept }),
	store.Col("lost", "int", func(l line) int { return l.rounded.Lost }),
	store.Col("customer_kept", "text", func(l line) string { return l.roundedCustomer.Kept }),
	store.Col("customer_lost", "int", func(l line) int { return l.roundedCustomer.Lost }),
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
		select id, status, created_at, net, fee, ` + theirs + ` as theirs
		from topups t where ` + ours + ` and created_at >= $3 and created_at < $4`

	// A file may use either side's reference. One that Excel took for a number
	// has lost its leading zeros, and is matched if only one top-up fits.
	pair = `create temporary table pairs on commit drop as
		select l.*, coalesce(by_theirs.id, by_ours.id, exact.id, stripped.id) as topup_id,
			false as misdated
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

	markRounded = `update pairs set kind = 'rounded'
		where topup_id is null and kind = '' and kept <> ''`

	// A rounded reference stays a break. It is paired with a top-up that the file
	// otherwise lacks, and whose reference, amount and outcome fit it, so that the two
	// are one break. Here $1 says whether amounts are gross.
	pairRounded = `
		with rounded as (
			select place, kept, lost, amount, status in ('succeeded', 'pending') as paid
			from pairs where kind = 'rounded'
		), lacking as (
			select id, lost, status in ('succeeded', 'pending') as paid,
				net + case when $1 then fee else 0 end as amount,
				case when digits = 15 then left(ltrim(theirs, '0'), 15)
					else round(theirs::numeric * ('1e-' || lost)::numeric)::text end as kept
			from period, (select distinct length(kept) as digits, lost from rounded) shapes
			where theirs ~ '^\d{1,64}$' and length(ltrim(theirs, '0')) = digits + lost
				and not exists (select from pairs where topup_id = period.id)
		)
		update pairs set topup_id = l.id
		from (
			select *, row_number() over (partition by kept, lost, amount, paid order by place)
			from rounded
		) r join (
			select *, row_number() over (partition by kept, lost, amount, paid order by id)
			from lacking
		) l using (kept, lost, amount, paid, row_number)
		where pairs.place = r.place`

	// Money is back with the partner whether a top-up failed or was refunded, so those
	// two agree. A rounded customer's number is compared as far as it goes.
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
				when case when p.customer_kept = '' then p.customer not in ('', t.customer)
					when t.customer !~ '^\d+$' then true
					else p.customer_kept <>
						round(t.customer::numeric * ('1e-' || p.customer_lost)::numeric)::text
				end then 'customer_differs'
				when p.misdated then 'misdated'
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

// matcher holds one file against the books, in one transaction.
type matcher struct {
	tx        *store.Tx
	result    *models.Reconciliation
	lines     *reader
	dayColumn string // of the table of lines, once the order of the dates is chosen
}

// match reads a table into breaks, in place of any that the reconciliation had, and fills
// in its period, counts and notes.
func match(tx *store.Tx, r *models.Reconciliation, t table) error {
	setUp := []string{createLines, `set local work_mem = '64MB'`, `set local jit = off`}
	for _, statement := range setUp {
		if err := tx.Run(statement); err != nil {
			return fmt.Errorf("preparing to match a file: %w", err)
		}
	}
	m := matcher{tx: tx, result: r, lines: newReader(t, *r.Layout, latestDay(*r, tx.Now))}
	for _, number := range t.otherSheets {
		m.lines.notes.add(noteOtherSheet, number)
	}
	var err error
	if r.Rows, err = loadLines(tx, m.lines); err != nil {
		return err
	}
	if err := m.settleSigns(); err != nil {
		return fmt.Errorf("marking a file's reversals: %w", err)
	}
	typed := reading{first: r.FirstDay, last: r.LastDay}
	if err := m.settlePeriod(); err != nil {
		return err
	}
	if err := pairLines(tx, *r); err != nil {
		return fmt.Errorf("pairing a file's lines with top-ups: %w", err)
	}
	if err := m.narrowPeriod(typed); err != nil {
		return fmt.Errorf("looking for a file's stray dates: %w", err)
	}
	if err := m.pairRoundedLines(); err != nil {
		return fmt.Errorf("pairing a file's rounded references: %w", err)
	}
	if err := m.replaceBreaks(); err != nil {
		return err
	}
	r.Notes = m.lines.notes
	return nil
}

// settleSigns takes the sign of most amounts for that of a payment, since a statement shows
// top-ups as debits. An amount with another sign becomes negative, and so matches nothing.
func (m *matcher) settleSigns() error {
	signs := &m.lines.signs
	usual := signs.Usual()
	switch {
	case usual == sheet.Credit:
		m.lines.notes.addCount(noteCredits, int64(signs[usual]))
	case usual != sheet.Plus && signs[usual] > 0:
		m.lines.notes.addCount(noteDebits, int64(signs[usual]))
	}
	if signs.Opposed() == 0 {
		return nil
	}
	problem, err := json.Marshal(models.Refuse(models.Invalid, "error.row_opposed"))
	if err != nil {
		return err
	}
	return m.tx.Run(`update lines set amount = -amount, problem = $3
		where kind = '' and sign not in ($1, $2)`, int(sheet.NoSign), int(usual), problem)
}

func (m *matcher) pairRoundedLines() error {
	marked := m.tx.Exec(markRounded)
	if marked.Error != nil || marked.RowsAffected == 0 {
		return marked.Error
	}
	// With no statistics of the rounded lines, the planner would loop over them.
	for _, statement := range []string{`analyze pairs`, `set local enable_nestloop = off`} {
		if err := m.tx.Run(statement); err != nil {
			return err
		}
	}
	if err := m.tx.Run(pairRounded, m.result.Layout.Gross); err != nil {
		return err
	}
	return m.tx.Run(`set local enable_nestloop = default`)
}

func (m *matcher) replaceBreaks() error {
	r := m.result
	if err := collectFindings(m.tx, *r); err != nil {
		return err
	}
	if err := m.tx.Run(`delete from breaks where reconciliation_id = $1`, r.ID); err != nil {
		return fmt.Errorf("deleting a file's earlier breaks: %w", err)
	}
	if err := m.tx.Run(findBreaks, r.ID, r.Layout.Gross); err != nil {
		return fmt.Errorf("finding a file's breaks: %w", err)
	}
	var faulty int64
	err := m.tx.Table("breaks").Where("reconciliation_id = ?", r.ID).Count(&faulty).Error
	if err != nil {
		return fmt.Errorf("counting a file's breaks: %w", err)
	}
	r.Matched = r.Rows - faulty
	if err := m.tx.Run(findMissing, r.ID, r.Layout.Gross); err != nil {
		return fmt.Errorf("finding the top-ups that a file lacks: %w", err)
	}
	closed, err := applyFindings(m.tx, r.ID)
	if closed > 0 {
		m.lines.notes.addCount(noteStillClosed, closed)
	}
	return err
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
