package fraud

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

var ruleTable = store.Seal[models.Rule]("number", "version")

func versions(db *gorm.DB) *gorm.DB {
	return db.Select(withPartnerName).Order("number, version desc")
}

// current returns the newest version of each rule. Where that was tampered with,
// the one before it stands: otherwise an edit would switch a rule off.
func current(query *gorm.DB) ([]models.Rule, error) {
	all, err := store.All[models.Rule](versions(query))
	if err != nil {
		return nil, fmt.Errorf("reading the fraud rules: %w", err)
	}
	var rules []models.Rule
	for _, rule := range all {
		superseded := len(rules) > 0 && rules[len(rules)-1].Number == rule.Number
		if !superseded && ruleTable.Check(query, rule) == nil {
			rules = append(rules, rule)
		}
	}
	return rules, nil
}

// InForce returns the rules that are on.
func (f *Fraud) InForce(db *gorm.DB) ([]models.Rule, error) { return f.inForce.Get(db) }

func switchedOn(db *gorm.DB) ([]models.Rule, error) {
	all, err := current(db)
	if err != nil {
		return nil, err
	}
	isOff := func(rule models.Rule) bool { return rule.Action == models.RuleOff }
	on := slices.DeleteFunc(all, isOff)
	return on, resolveScopes(db, on)
}

// resolveScopes gives each rule that is kept to some services their codes.
func resolveScopes(db *gorm.DB, rules []models.Rule) error {
	if !slices.ContainsFunc(rules, func(rule models.Rule) bool { return rule.Services != "" }) {
		return nil
	}
	services, err := catalogue.Read(db)
	if err != nil {
		return err
	}
	for i, rule := range rules {
		rules[i].InScope = rule.Services.In(services)
	}
	return nil
}

func (f *Fraud) setUpRules(ctx context.Context) error {
	return f.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		exists, err := store.Exists(tx.Table("rules"))
		if err != nil {
			return fmt.Errorf("looking for fraud rules: %w", err)
		}
		if exists {
			return nil
		}
		for _, kind := range models.RuleKinds {
			rule := kind.Default()
			rule.Version = 1
			if _, err := adopt(tx, models.System, rule); err != nil {
				return err
			}
		}
		return nil
	})
}

// findRule returns the current version of a rule. The caller has checked who asks.
func findRule(db *gorm.DB, number int64) (models.Rule, error) {
	found, err := current(db.Where("number = ?", number))
	if err != nil {
		return models.Rule{}, err
	}
	if len(found) == 0 {
		return models.Rule{}, models.ErrNotFound
	}
	return found[0], nil
}

// errStale refuses an edit of a version that is no longer the current one.
var errStale = models.Refuse(models.Conflict, "error.rule_stale")

// adopt puts the next version of a rule in force, or the first of a new one, and
// returns its number.
func adopt(tx *store.Tx, by models.Agent, next models.Rule) (int64, error) {
	var before models.Facts
	if next.Number == 0 {
		err := tx.Raw(`select coalesce(max(number), 0) + 1 from rules`).Scan(&next.Number).Error
		if err != nil {
			return 0, fmt.Errorf("numbering the rule: %w", err)
		}
	} else {
		was, err := findRule(tx.DB, next.Number)
		if err != nil {
			return 0, err
		}
		if was.Version+1 != next.Version {
			return 0, errStale
		}
		before = was.Facts()
	}
	next.ChangeID = by.ChangeID
	before, after := models.Differences(before, next.Facts())
	after["rule_version"] = strconv.Itoa(next.Version)
	after["rule_kind"] = next.Facts()["rule_kind"]
	if err := ruleTable.Insert(tx, &next); err != nil {
		return 0, fmt.Errorf("storing the rule: %w", err)
	}
	return next.Number, audit.Record(tx, models.Event{
		Action: actionRuleSaved,
		Actor:  by,
		Object: next.Object(),
		Reason: next.Reason,
		Before: before,
		After:  after,
	})
}

// Base returns what an edit starts from: a rule, or with no number the default of a kind.
func (f *Fraud) Base(
	ctx context.Context,
	actor models.Actor,
	number int64,
	kind string,
) (models.Rule, error) {
	if err := actor.Require(models.ManageFraud); err != nil {
		return models.Rule{}, err
	}
	if number != 0 {
		return findRule(f.db.Session(ctx), number)
	}
	if !slices.Contains(models.RuleKinds, models.RuleKind(kind)) {
		return models.Rule{}, models.ErrNotFound
	}
	return models.RuleKind(kind).Default(), nil
}

// RuleInput is an edit of a rule.
type RuleInput struct {
	models.Input

	// Rule is the rule as edited. Its Version is the one that the edit is based on.
	Rule models.Rule

	// Only SaveRule needs these.
	Tried  string // the Digest of the rule that was tried
	Reason string
}

// nextVersion returns the version that input makes of base.
func nextVersion(db *gorm.DB, base models.Rule, input RuleInput) (models.Rule, error) {
	problems := input.Problems()
	next := base.Next(&problems, input.Rule)
	if input.Rule.Version != base.Version {
		problems.Add("", errStale)
	}
	if next.PartnerID != 0 {
		partner, err := partners.Find(db, next.PartnerID)
		if errors.Is(err, models.ErrNotFound) {
			err = models.ErrChoice
		}
		problems.Add("partner", err)
		next.PartnerName = partner.Name
	}
	if next.Services != "" && next.Services != base.Services {
		services, err := catalogue.Read(db)
		if err != nil {
			return models.Rule{}, err
		}
		models.Choice(&problems, "rule_services", next.Services, services.RuleScopes())
	}
	return next, problems.Err()
}

// Rules returns every rule, and how the cases that it had a part in came out.
func (f *Fraud) Rules(ctx context.Context, actor models.Actor) ([]models.RuleRecord, error) {
	if err := actor.Require(models.ViewFraud); err != nil {
		return nil, err
	}
	rules, err := current(f.db.Session(ctx))
	if err != nil {
		return nil, err
	}
	const countOutcomes = `
		select rule_number as number,
			count(*) filter (where status = 'open') as open,
			count(*) filter (where status = 'fraud') as frauds,
			count(*) filter (where status = 'false_alarm') as false_alarms
		from (
			select distinct rule_number, case_id, status
			from alerts join cases on cases.id = case_id
		) had group by 1`
	var outcomes []struct{ Number, Open, Frauds, FalseAlarms int64 }
	if err := f.db.Session(ctx).Raw(countOutcomes).Scan(&outcomes).Error; err != nil {
		return nil, fmt.Errorf("counting the rules' cases: %w", err)
	}
	records := make([]models.RuleRecord, len(rules))
	for i, rule := range rules {
		records[i].Rule = rule
		for _, outcome := range outcomes {
			if outcome.Number == rule.Number {
				records[i].Open = outcome.Open
				records[i].Frauds = outcome.Frauds
				records[i].FalseAlarms = outcome.FalseAlarms
			}
		}
	}
	return records, nil
}

// Rule returns one of Rules, and its versions, the newest first.
func (f *Fraud) Rule(
	ctx context.Context,
	actor models.Actor,
	number int64,
) (models.RuleRecord, []models.Rule, error) {
	all, err := f.Rules(ctx, actor)
	if err != nil {
		return models.RuleRecord{}, nil, err
	}
	at := slices.IndexFunc(all, func(rule models.RuleRecord) bool { return rule.Number == number })
	if at < 0 {
		return models.RuleRecord{}, nil, models.ErrNotFound
	}
	history, err := ruleTable.All(versions(f.db.Session(ctx)).Where("number = ?", number))
	return all[at], history, err
}
