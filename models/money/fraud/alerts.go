package fraud

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

func alertOf(
	rule models.Rule,
	subject models.Object,
	partnerID int64,
	why *models.Error,
) models.Alert {
	return models.Alert{
		RuleNumber:  rule.Number,
		RuleVersion: rule.Version,
		Kind:        rule.Kind,
		Action:      rule.Action,
		Score:       rule.Score,
		Subject:     subject,
		PartnerID:   partnerID,
		Why:         why,
	}
}

// stopped sets apart each alert that someone has to look at by itself. All
// others of one rule in one case are one row, so a flood of orders makes no
// flood of alerts.
func stopped(a models.Alert) string {
	if a.Action == models.RuleAlert {
		return ""
	}
	return a.Reference
}

// upsertAlerts locks cases in the order of their subjects, so that two nodes do
// not deadlock. It returns the cases that it opens.
const upsertAlerts = `, opened as (
		insert into cases as c (subject_kind, subject_id, subject_name, opened_at, last_at)
		select distinct on (subject_kind, subject_id)
			subject_kind, subject_id, subject_name, at, at
		from given order by subject_kind, subject_id
		on conflict (subject_kind, subject_id) where status = 'open'
		do update set last_at = excluded.last_at
		returning id, subject_kind, subject_id, subject_name, xmax = 0 as new
	), raised as (
		insert into alerts as a (
			case_id, rule_number, rule_version, partner_id, stopped, kind, action,
			score, times, reference, why, last_event, first_at, last_at
		)
		select id, rule_number, rule_version, partner_id, stopped, kind, action,
			score, times, reference, why, last_event, at, at
		from given join opened using (subject_kind, subject_id)
		on conflict (case_id, rule_number, rule_version, partner_id, stopped) do update set
			times = a.times + excluded.times,
			reference = excluded.reference,
			why = excluded.why,
			last_event = greatest(a.last_event, excluded.last_event),
			last_at = excluded.last_at
	)
	select id, subject_name from opened where new`

var insertAlerts = store.NewSet(
	upsertAlerts,
	store.Col("subject_kind", "text", func(a models.Alert) string {
		return string(a.Subject.Kind)
	}),
	store.Col("subject_id", "text", func(a models.Alert) string { return a.Subject.ID }),
	store.Col("subject_name", "text", func(a models.Alert) string { return a.Subject.Name }),
	store.Col("rule_number", "bigint", func(a models.Alert) int64 { return a.RuleNumber }),
	store.Col("rule_version", "int", func(a models.Alert) int { return a.RuleVersion }),
	store.Col("partner_id", "bigint", func(a models.Alert) int64 { return a.PartnerID }),
	store.Col("stopped", "text", stopped),
	store.Col("kind", "text", func(a models.Alert) string { return string(a.Kind) }),
	store.Col("action", "text", func(a models.Alert) string { return string(a.Action) }),
	store.Col("score", "int", func(a models.Alert) int { return a.Score }),
	store.Col("times", "bigint", func(a models.Alert) int64 { return a.Times }),
	store.Col("reference", "text", func(a models.Alert) string { return a.Reference }),
	store.Col("why", "jsonb", encodeWhy),
	store.Col("last_event", "bigint", func(a models.Alert) int64 { return a.LastEvent }),
	store.Col("at", "timestamptz", func(a models.Alert) time.Time { return a.LastAt }),
)

// raise adds each alert to the open case about its subject, and opens one where
// there is none.
func raise(tx *store.Tx, alerts ...models.Alert) error {
	batch := tx.NewBatch()
	queueAlerts(batch, alerts)
	return batch.Send()
}

func queueAlerts(batch *store.Batch, alerts []models.Alert) {
	tx := batch.Tx
	type row struct {
		subject, stopped string
		rule, partnerID  int64
	}
	var merged []models.Alert
	places := map[row]int{}
	for _, alert := range alerts {
		key := row{
			subject:   traceName(alert.Subject),
			stopped:   stopped(alert),
			rule:      alert.RuleNumber,
			partnerID: alert.PartnerID,
		}
		i, seen := places[key]
		if !seen {
			i = len(merged)
			places[key] = i
			merged = append(merged, models.Alert{})
		}
		alert.Times = merged[i].Times + 1
		alert.LastAt = tx.Now
		merged[i] = alert
	}
	insertAlerts.QueueEach(batch, merged, func(scan store.Scan) error {
		var c models.Case
		if err := scan(&c.ID, &c.Subject.Name); err != nil {
			return err
		}
		opened := models.Event{Action: models.CaseOpened, Actor: models.System, Object: c.Object()}
		return audit.Record(tx, opened)
	})
	queueHits(batch, alerts)
}

// RaiseHits opens a case about a subject that the watch list names, if it does.
func RaiseHits(tx *store.Tx, subject models.Object, hits []*models.Error) error {
	raised := make([]models.Alert, len(hits))
	for i, hit := range hits {
		raised[i] = models.Alert{
			Kind:    models.Screened,
			Action:  models.RuleAlert,
			Score:   models.Blacklist.Default().Score,
			Subject: subject,
			Why:     hit,
		}
	}
	return raise(tx, raised...)
}

// alerts selects them, with their cases' subjects, and whether their transactions are
// forwarded or still held.
func alerts(db *gorm.DB) *gorm.DB {
	return db.Table("alerts a").
		Joins("join cases c on c.id = a.case_id").
		Select(`a.*, c.subject_kind, c.subject_id, c.subject_name, c.status,
		(select name from partners where id = a.partner_id) as partner_name,
		(select name from rules
			where (number, version) = (a.rule_number, a.rule_version)) as rule_name,
		exists (select from forwarded_transactions where reference = a.reference) as forwarded,
		(select held_until from topups where reference = a.stopped) as held_until`)
}

var newestAlerts = store.Order[models.Alert]{
	ID:  "a.id",
	Key: func(a models.Alert) (time.Time, int64) { return a.FirstAt, a.ID },
}

// Alerts returns those about one partner's traffic. Its own people are not told
// a rule's name, limits or values, which would show how to stay under them.
func (f *Fraud) Alerts(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	cursor string,
) (models.Page[models.Alert], error) {
	if err := actor.RequireFor(models.ViewAlerts, partnerID); err != nil {
		return models.Page[models.Alert]{}, err
	}
	query := alerts(f.db.Session(ctx)).Where("a.partner_id = ?", partnerID)
	page, err := newestAlerts.Page(query, cursor)
	if err != nil {
		return models.Page[models.Alert]{}, fmt.Errorf("listing the partner's alerts: %w", err)
	}
	for i, alert := range page.Items {
		if !actor.Can(models.ViewFraud) && alert.Kind != models.Reported {
			page.Items[i].Why = nil
			page.Items[i].RuleName = ""
			page.Items[i].Score = 0
		}
	}
	return page, nil
}
