package fraud

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// selectOverLimit finds each consumer or person who has had more of some events
// lately than a rule allows, unless the last of them has raised an alert
// already.
const selectOverLimit = `
	select object_kind as kind, object_id as id, max(object_name) as name, count(*),
		max(e.id) as last_event,
		coalesce((array_agg(partner_id order by e.id desc))[1], 0) as partner_id
	from audit_events e
	where action in @actions and action <> 'topup_succeeded' and at > @since
		and object_id <> '' and cast(@partner as bigint) in (0, partner_id)
	group by 1, 2
	having count(*) > @most and max(e.id) > coalesce((
		select max(last_event) from cases c join alerts on case_id = c.id
		where (subject_id, subject_kind, rule_number) = (object_id, object_kind, @rule)
	), 0)`

// Watch raises the alerts of the rules that count sign-ins and wrong credentials,
// with no top-up needed. It reads the audit log, so nothing that signs in knows of
// it. A rule that fails does not keep the others from running.
func (f *Fraud) Watch(ctx context.Context) error {
	rules, err := f.InForce(f.db.Session(ctx))
	if err != nil {
		return err
	}
	var failures []error
	for _, rule := range rules {
		if !countsEvents(rule) {
			continue
		}
		err := f.db.Write(ctx, func(tx *store.Tx) error { return watchRule(tx, rule) })
		if err != nil {
			failures = append(failures, err)
		}
	}
	return errors.Join(failures...)
}

func watchRule(tx *store.Tx, rule models.Rule) error {
	locked, err := tx.TryLock(store.FraudWatchLock)
	if err != nil {
		return err
	}
	if !locked {
		return nil // another node is watching
	}
	var found []struct {
		models.Object
		Count                int
		LastEvent, PartnerID int64
	}
	err = tx.Raw(selectOverLimit, map[string]any{
		"actions": rule.Kind.Events(),
		"since":   tx.Now.Add(-rule.Limits.Window()),
		"partner": rule.PartnerID,
		"most":    rule.Limits.Count,
		"rule":    rule.Number,
	}).Scan(&found).Error
	if err != nil {
		return fmt.Errorf("counting events for rule %d: %w", rule.Number, err)
	}
	raised := make([]models.Alert, len(found))
	for i, subject := range found {
		raised[i] = alertOf(rule, subject.Object, subject.PartnerID, overCount(rule, subject.Count))
		raised[i].Action = models.RuleAlert
		raised[i].LastEvent = subject.LastEvent
		err := audit.Record(tx, models.Event{
			Action:    actionAlertRaised,
			Actor:     models.System,
			Object:    subject.Object,
			PartnerID: subject.PartnerID,
			After:     models.Facts{"rule_kind": "rule." + string(rule.Kind)},
		})
		if err != nil {
			return err
		}
	}
	return raise(tx, raised...)
}

type mailRiskJob struct{}

func (mailRiskJob) Kind() string { return "mail_risk" }

// mailInterval is the least time between two mails.
const mailInterval = 15 * time.Minute

// MailRisk tells risk staff, in one mail, how many cases have been opened, top-ups
// held and forwarded calls blocked since the last.
func (f *Fraud) MailRisk(ctx context.Context) error {
	last, err := f.log.Latest(ctx, 1, actionRiskMailed)
	if err != nil {
		return fmt.Errorf("finding the last mail to risk staff: %w", err)
	}
	var since time.Time
	if len(last) > 0 {
		since = last[0].At
	}
	if f.db.Now().Sub(since) < mailInterval {
		return nil
	}
	return f.db.Write(ctx, func(tx *store.Tx) error {
		var news struct{ Opened, Held, Blocked int64 }
		query := tx.Raw(countNews, since, since, models.ErrSuspectedFraud.Key, since)
		if err := query.Scan(&news).Error; err != nil {
			return fmt.Errorf("counting new cases and holds: %w", err)
		}
		if news.Opened+news.Held+news.Blocked == 0 {
			return nil
		}
		opened := strconv.FormatInt(news.Opened, 10)
		values := map[string]string{"Opened": opened, "Held": strconv.FormatInt(news.Held, 10)}
		if news.Blocked > 0 {
			values["Blocked"] = strconv.FormatInt(news.Blocked, 10)
		}
		if err := f.users.NotifyStaff(tx, models.ManageFraud, mail.NewCases, values); err != nil {
			return err
		}
		return audit.Record(tx, models.Event{
			Action: actionRiskMailed,
			Actor:  models.System,
			After:  models.Facts{"rows": opened},
		})
	})
}

const countNews = `select
	(select count(*) from cases where status = 'open' and opened_at > ?) as opened,
	(select count(*) from topups where held_until is not null and created_at > ?) as held,
	(select count(*) from forwarded_transactions
		where status = 'failed' and refusal = ? and created_at > ?) as blocked`
