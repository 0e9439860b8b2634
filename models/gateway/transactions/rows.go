package transactions

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

type row = models.ForwardedTransaction

// changes is what one group does to the database.
type changes struct {
	now      time.Time
	inserted []*row
	updated  []*row
	seen     map[int64]bool // the ids in either
	days     map[dayKey]*dayChange
	events   []models.Event
}

// dayKey names a row of forwarded_days.
type dayKey struct {
	spender
	day     string
	service models.Service
	status  models.TransactionStatus
	backend string
	refusal string
}

type dayChange struct {
	dayKey
	count  int64
	amount big.Int // a group's refused amounts can add up to more than a models.Money holds
}

func newChanges(now time.Time) *changes {
	return &changes{now: now, seen: map[int64]bool{}, days: map[dayKey]*dayChange{}}
}

// insert adds a transaction. Its event gets all that its row holds, so that the row can
// be verified against it.
func (c *changes) insert(t *row, event models.Event) {
	c.inserted = append(c.inserted, t)
	c.seen[t.ID] = true
	c.count(t, 1)
	maps.Copy(event.After, t.Details.Facts())
	maps.Copy(event.After, models.Facts{
		"service":           string(t.Service),
		"backend":           t.Backend,
		"mode":              string(t.Mode),
		"partner_reference": t.PartnerReference,
		"external_id":       t.ExternalID,
		"customer":          t.Customer,
		"parties_digest":    t.PartiesDigest,
		"cause":             t.Refusal,
	})
	if t.CustomerKind != "" {
		event.After["customer_kind"] = t.CustomerKind.Key()
	}
	if t.AmountRead {
		event.After["amount"] = t.Amount.String()
	}
	c.record(t, event)
}

// edit stores what change makes of a transaction's StateFacts.
func (c *changes) edit(t *row, event models.Event, change func()) {
	before := *t
	change()
	t.UpdatedAt = c.now
	if t.Status != before.Status {
		c.count(&before, -1)
		c.count(t, 1)
		event.Before = models.Facts{"status": string(before.Status)}
	}
	if !c.seen[t.ID] {
		c.seen[t.ID] = true
		c.updated = append(c.updated, t)
	}
	c.record(t, event)
}

func (c *changes) record(t *row, event models.Event) {
	event.Object = t.Object()
	event.PartnerID = t.PartnerID
	maps.Copy(event.After, t.StateFacts())
	maps.DeleteFunc(event.After, func(_, value string) bool { return value == "" })
	c.events = append(c.events, event)
}

// count adds a transaction to its day's totals, or with a sign of -1 takes it out.
func (c *changes) count(t *row, sign int64) {
	key := dayKey{
		spender: spender{partnerID: t.PartnerID, mode: t.Mode},
		day:     models.Day(t.CreatedAt),
		service: t.Service,
		status:  t.Status,
		backend: t.Backend,
		refusal: t.Refusal,
	}
	if c.days[key] == nil {
		c.days[key] = &dayChange{dayKey: key}
	}
	day := c.days[key]
	day.count += sign
	day.amount.Add(&day.amount, big.NewInt(sign*int64(t.Amount)))
}

// save adds the changes to a batch, and sends it.
func (c *changes) save(batch *store.Batch) error {
	if err := audit.Record(batch.Tx, c.events...); err != nil {
		return err
	}
	insertRows.Queue(batch, c.inserted)
	updateRows.Queue(batch, c.updated)
	addToDays.Queue(batch, slices.Collect(maps.Values(c.days)))
	if err := batch.Send(); err != nil {
		return fmt.Errorf("storing transactions: %w", err)
	}
	return nil
}

// stateColumns is a row's id, and all of it that can change.
var stateColumns = []store.Column[*row]{
	store.Col("id", "bigint", func(t *row) int64 { return t.ID }),
	store.Col("status", "text", func(t *row) string { return string(t.Status) }),
	store.Col("response_code", "text", func(t *row) string { return t.ResponseCode }),
	store.Col("backend_reference", "text", func(t *row) string { return t.BackendReference }),
	store.Col("calls", "int", func(t *row) int { return t.Calls }),
	store.Col("calls_under_way", "int", func(t *row) int { return t.CallsUnderWay }),
	store.Col("unpaid_calls", "int", func(t *row) int { return t.UnpaidCalls }),
	store.Col("updated_at", "timestamptz", func(t *row) time.Time { return t.UpdatedAt }),
}

var insertRows = store.NewInsert("forwarded_transactions", append(slices.Clip(stateColumns),
	store.Col("reference", "text", func(t *row) string { return t.Reference }),
	store.Col("client_id", "bigint", func(t *row) int64 { return t.ClientID }),
	store.Col("partner_id", "bigint", func(t *row) int64 { return t.PartnerID }),
	store.Col("mode", "text", func(t *row) string { return string(t.Mode) }),
	store.Col("service", "text", func(t *row) string { return string(t.Service) }),
	store.Col("backend", "text", func(t *row) string { return t.Backend }),
	store.Col("partner_reference", "text", func(t *row) string { return t.PartnerReference }),
	store.Col("external_id", "text", func(t *row) string { return t.ExternalID }),
	store.Col("amount", "bigint", func(t *row) int64 { return int64(t.Amount) }),
	store.Col("amount_read", "boolean", func(t *row) bool { return t.AmountRead }),
	store.Col("customer", "text", func(t *row) string { return t.Customer }),
	store.Col("customer_kind", "text", func(t *row) string { return string(t.CustomerKind) }),
	store.Col("parties_digest", "text", func(t *row) string { return t.PartiesDigest }),
	store.Col("dossier_version", "int", func(t *row) int { return t.DossierVersion }),
	store.Col("refusal", "text", func(t *row) string { return t.Refusal }),
	store.Col("created_at", "timestamptz", func(t *row) time.Time { return t.CreatedAt }),
	store.Col("details", "jsonb", func(t *row) []byte {
		details, _ := json.Marshal(t.Details) // a struct of strings cannot fail
		return details
	}),
)...)

var updateRows = store.NewSet(`
	update forwarded_transactions t
	set (status, response_code, backend_reference, calls, calls_under_way, unpaid_calls, updated_at) = (
		given.status, given.response_code, given.backend_reference,
		given.calls, given.calls_under_way, given.unpaid_calls, given.updated_at
	)
	from given where t.id = given.id and t.id = any($1)`,
	stateColumns...)

var addToDays = store.NewSet(`
	insert into forwarded_days as d
	select partner_id, mode, day::date, service, status, backend, refusal, count, amount::numeric
	from given
	on conflict on constraint forwarded_days_pkey
	do update set count = d.count + excluded.count, amount = d.amount + excluded.amount`,
	store.Col("partner_id", "bigint", func(d *dayChange) int64 { return d.partnerID }),
	store.Col("mode", "text", func(d *dayChange) string { return string(d.mode) }),
	store.Col("day", "text", func(d *dayChange) string { return d.day }),
	store.Col("service", "text", func(d *dayChange) string { return string(d.service) }),
	store.Col("status", "text", func(d *dayChange) string { return string(d.status) }),
	store.Col("backend", "text", func(d *dayChange) string { return d.backend }),
	store.Col("refusal", "text", func(d *dayChange) string { return d.refusal }),
	store.Col("count", "bigint", func(d *dayChange) int64 { return d.count }),
	store.Col("amount", "text", func(d *dayChange) string { return d.amount.String() }),
)
