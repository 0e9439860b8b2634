package fraud

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// tooMany finds each consumer or person who has had more of some events lately than a rule allows, unless the last of them has raised an alert already.
const tooMany = `select object_kind as kind, object_id as id, max(object_name) as name, count(*), max(e.id) as last_event, coalesce((array_agg(partner_id order by e.id desc))[1], 0) as partner_id
	from audit_events e where action in @actions and action <> 'topup_succeeded' and at > @since and object_id <> '' and cast(@partner as bigint) in (0, partner_id) group by 1, 2
	having count(*) > @most and max(e.id) > coalesce((
		select max(last_event) from cases c join alerts on case_id = c.id where (subject_id, subject_kind, rule_number) = (object_id, object_kind, @rule)), 0)`

// Watch raises the alerts of the rules that count sign-ins and wrong credentials, with no top-up needed. It reads the audit log, so nothing that signs in knows of it.
func (f *Fraud) Watch(ctx context.Context) error {
	rules, err := f.InForce(f.db.Session(ctx))
	for _, rule := range rules {
		if len(rule.Kind.Events()) == 0 {
			continue
		}
		err = errors.Join(err, f.db.Write(ctx, func(tx *store.Tx) error {
			var found []struct {
				models.Object
				Count                int
				LastEvent, PartnerID int64
			}
			if taken, err := tx.TryLock(store.FraudWatchLock); !taken {
				return err
			}
			err := tx.Raw(tooMany, map[string]any{
				"actions": rule.Kind.Events(),
				"since":   tx.Now.Add(-rule.Limits.Window()),
				"partner": rule.PartnerID,
				"most":    rule.Limits.Count,
				"rule":    rule.Number,
			}).Scan(&found).Error
			raised := make([]models.Alert, len(found))
			for i, subject := range found {
				raised[i] = alertOf(
					rule,
					subject.Object,
					subject.PartnerID,
					rule.TooMany(subject.Count),
				)
				raised[i].Action, raised[i].LastEvent = models.RuleAlert, subject.LastEvent
				err = errors.Join(err, audit.Record(tx, models.Event{
					Action:    actionAlertRaised,
					Actor:     models.System,
					Object:    subject.Object,
					PartnerID: subject.PartnerID,
					After:     models.Facts{"rule_kind": "rule." + string(rule.Kind)},
				}))
			}
			return errors.Join(err, Raise(tx, raised...))
		}))
	}
	return err
}

type mailing struct{}

func (mailing) Kind() string { return "mail_risk" }

// quietFor is the least time between two mails.
const quietFor = 15 * time.Minute

// MailRisk tells risk staff, in one mail, how many cases have been opened and top-ups held since the last.
func (f *Fraud) MailRisk(ctx context.Context) error {
	var since time.Time
	last, err := f.log.Latest(ctx, 1, actionRiskMailed)
	if len(last) > 0 {
		since = last[0].At
	}
	if err != nil || f.db.Now().Sub(since) < quietFor {
		return err
	}
	return f.db.Write(ctx, func(tx *store.Tx) error {
		var news struct{ Opened, Held int64 }
		err := tx.Raw(`select (select count(*) from cases where status = 'open' and opened_at > @since) as opened,
			(select count(*) from topups where held_until is not null and created_at > @since) as held`, map[string]any{"since": since}).
			Scan(&news).
			Error
		if err != nil || news.Opened+news.Held == 0 {
			return err
		}
		opened := strconv.FormatInt(news.Opened, 10)
		return errors.Join(
			f.users.TellStaff(
				tx,
				models.ManageFraud,
				mail.NewCases,
				map[string]string{"Opened": opened, "Held": strconv.FormatInt(news.Held, 10)},
			),
			audit.Record(
				tx,
				models.Event{
					Action: actionRiskMailed,
					Actor:  models.System,
					After:  models.Facts{"rows": opened},
				},
			),
		)
	})
}
