package fraud

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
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

// stopped sets apart each alert that someone has to look at by itself. All others of one rule in one case are one row, so a flood of orders makes no flood of alerts.
func stopped(a models.Alert) string {
	if a.Action == models.RuleAlert {
		return ""
	}
	return a.Reference
}

// Cases are locked in the order of their subjects, so that two nodes do not deadlock.
var insertAlerts = store.NewSet(
	`, opened as (
		insert into cases as c (subject_kind, subject_id, subject_name, opened_at, last_at)
		select distinct on (subject_kind, subject_id) subject_kind, subject_id, subject_name, at, at from given order by subject_kind, subject_id
		on conflict (subject_kind, subject_id) where status = 'open' do update set last_at = excluded.last_at
		returning id, subject_kind, subject_id, subject_name, xmax = 0 as new
	), raised as (
		insert into alerts as a (case_id, rule_number, rule_version, partner_id, stopped, kind, action, score, times, reference, why, last_event, first_at, last_at)
		select id, rule_number, rule_version, partner_id, stopped, kind, action, score, times, reference, why, last_event, at, at from given join opened using (subject_kind, subject_id)
		on conflict (case_id, rule_number, rule_version, partner_id, stopped) do update
		set times = a.times + excluded.times, reference = excluded.reference, why = excluded.why, last_event = greatest(a.last_event, excluded.last_event), last_at = excluded.last_at
	)
	select id, subject_name from opened where new`,
	store.Col(
		"subject_kind",
		"text",
		func(a models.Alert) string { return string(a.Subject.Kind) },
	),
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
	store.Col("why", "jsonb", func(a models.Alert) []byte {
		encoded, _ := json.Marshal(a.Why) // it is only text
		return encoded
	}),
	store.Col("last_event", "bigint", func(a models.Alert) int64 { return a.LastEvent }),
	store.Col("at", "timestamptz", func(a models.Alert) time.Time { return a.LastAt }),
)

// Raise adds each alert to the open case about its subject, and opens one where there is none.
func Raise(tx *store.Tx, alerts ...models.Alert) error {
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
		key := row{traceName(alert.Subject), stopped(alert), alert.RuleNumber, alert.PartnerID}
		if _, seen := places[key]; !seen {
			places[key], merged = len(merged), append(merged, models.Alert{})
		}
		alert.Times, alert.LastAt = merged[places[key]].Times+1, tx.Now
		merged[places[key]] = alert
	}
	insertAlerts.QueueEach(batch, merged, func(scan store.Scan) error {
		var c models.Case
		err := scan(&c.ID, &c.Subject.Name)
		return errors.Join(
			err,
			audit.Record(
				tx,
				models.Event{Action: models.CaseOpened, Actor: models.System, Object: c.Object()},
			),
		)
	})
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
	return Raise(tx, raised...)
}

// alerts selects them, with their cases' subjects, and whether their top-ups are still held.
func alerts(db *gorm.DB) *gorm.DB {
	return db.Table("alerts a").
		Joins("join cases c on c.id = a.case_id").
		Select(`a.*, c.subject_kind, c.subject_id, c.subject_name, c.status,
		(select name from partners where id = a.partner_id) as partner_name,
		(select name from rules where (number, version) = (a.rule_number, a.rule_version)) as rule_name,
		(select held_until from topups where reference = a.stopped) as held_until`)
}

var newestAlerts = store.Order[models.Alert]{
	ID:  "a.id",
	Key: func(a models.Alert) (time.Time, int64) { return a.FirstAt, a.ID },
}

// Alerts returns those about one partner's traffic. Its own people are not told a rule's name, limits or values, which would show how to stay under them.
func (f *Fraud) Alerts(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	cursor string,
) (models.Page[models.Alert], error) {
	if err := actor.RequireFor(models.ViewAlerts, partnerID); err != nil {
		return models.Page[models.Alert]{}, err
	}
	page, err := newestAlerts.Page(
		alerts(f.db.Session(ctx)).Where("a.partner_id = ?", partnerID),
		cursor,
	)
	for i, alert := range page.Items {
		if !actor.Can(models.ViewFraud) && alert.Kind != models.Reported {
			page.Items[i].Why, page.Items[i].RuleName, page.Items[i].Score = nil, "", 0
		}
	}
	return page, err
}

// reportScore is above any one rule that only suspects, and below the blacklist.
const reportScore = 80

// ReportInput names a customer whom a partner suspects, and why.
type ReportInput struct {
	Customer string
	Reason   string
}

// Report opens a case about one of a partner's own customers. It blocks nobody:
// that is for risk.
func (f *Fraud) Report(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	input ReportInput,
) error {
	var problems models.Problems
	customer := models.Read(&problems, "customer", input.Customer, models.ParseCustomerNumber)
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := errors.Join(
		actor.RequireFor(models.ReportFraud, partnerID),
		problems.Err(),
	); err != nil {
		return err
	}
	return f.db.Write(ctx, func(tx *store.Tx) error {
		last, err := store.One[models.Topup](
			tx.Where("customer = ? and partner_id = ? and mode = 'live'", customer, partnerID).
				Order("created_at desc"),
		)
		if errors.Is(err, models.ErrNotFound) {
			return models.Refuse(models.Invalid, "error.not_your_customer").At("customer")
		}
		return errors.Join(
			err,
			audit.Record(
				tx,
				models.Event{
					Action:    actionCustomerReported,
					Actor:     actor.Agent(),
					Object:    models.CustomerObject(customer),
					PartnerID: partnerID,
					Reason:    reason,
				},
			),
			Raise(tx, models.Alert{
				Kind:      models.Reported,
				Action:    models.RuleAlert,
				Score:     reportScore,
				Subject:   models.CustomerObject(customer),
				PartnerID: partnerID,
				Reference: last.Reference,
				Why: models.Refuse(models.Forbidden, "why.reported").
					With("Name", actor.Name).
					With("Reason", reason),
			}),
		)
	})
}

// About returns the alerts that name a top-up, and the rules in force that have nothing to judge it by. It is empty for anyone who may not see those.
func (f *Fraud) About(
	ctx context.Context,
	actor models.Actor,
	topup models.Topup,
) (s models.Screening, err error) {
	if !actor.Can(models.ViewFraud) || topup.Mode != models.Live {
		return s, nil
	}
	err = f.db.Snapshot(ctx, func(tx *store.Tx) error {
		rules, rulesErr := f.InForce(tx.DB)
		rules = slices.DeleteFunc(
			slices.Clone(rules),
			func(rule models.Rule) bool { return !rule.Covers(topup.PartnerID) },
		)
		known, knownErr := f.gather(tx, rules, []models.Topup{topup})
		attempt, subjects := models.Attempt{Topup: topup}, []string{topup.Customer}
		if f.complete(&attempt, known); !topup.AtUpstream() {
			attempt.LastActive = models.Day(topup.CreatedAt) // only that there is one matters here
		}
		for _, rule := range rules {
			if subjects = append(subjects, rule.Subject(topup).ID); rule.Lacks(attempt) != nil {
				s.Unjudged = append(
					s.Unjudged,
					models.Unjudged{Rule: rule, Lacks: rule.Lacks(attempt)},
				)
			}
		}
		s.Alerts, err = store.All[models.Alert](
			alerts(
				tx.DB,
			).Where("c.subject_id in ? and a.reference = ?", append(subjects, topup.Details.DeviceID), topup.Reference).
				Order("a.score desc"),
		)
		var verdictsErr error
		s.Verdicts, verdictsErr = verdictsOn(tx.DB, topup.Reference)
		return errors.Join(rulesErr, knownErr, verdictsErr, err)
	})
	return s, err
}
