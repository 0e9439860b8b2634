package firewall

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/corazawaf/coraza/v3/types"
	"github.com/corazawaf/coraza/v3/types/variables"
	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

const exemptionsSetting store.Setting[models.Exemptions] = "firewall_exemptions"

func readExemptions(db *gorm.DB) (models.Exemptions, error) {
	exemptions, err := exemptionsSetting.Get(db, nil)
	if err != nil {
		return nil, fmt.Errorf("reading the firewall's exemptions: %w", err)
	}
	return exemptions, nil
}

// Exemptions returns those that are in force, on every node.
func (f *Firewall) Exemptions(ctx context.Context, actor models.Actor) (models.Exemptions, error) {
	if err := actor.Require(models.ViewSettings); err != nil {
		return nil, err
	}
	return readExemptions(f.db.Session(ctx))
}

// ExemptionsInput is all of the exemptions as they were typed, and why they change.
type ExemptionsInput struct{ Lines, Reason string }

// SetExemptions replaces the exemptions, and returns the change that then waits.
// If it only takes some away, that needs no second person, and there is no change.
func (f *Firewall) SetExemptions(
	ctx context.Context,
	actor models.Actor,
	input ExemptionsInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	var problems models.Problems
	next := models.Read(&problems, "firewall_exemptions", input.Lines, models.ParseExemptions)
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return 0, err
	}
	draft := func(tx *store.Tx) (approvals.Proposal, bool, error) {
		current, err := readExemptions(tx.DB)
		if err != nil {
			return approvals.Proposal{}, false, err
		}
		added := slices.DeleteFunc(slices.Clone(next), func(e models.Exemption) bool {
			return slices.Contains(current, e)
		})
		if len(added) == 0 && len(next) == len(current) {
			return approvals.Proposal{}, false, approvals.ErrUnchanged
		}
		if err := checkRulesExist(added); err != nil {
			return approvals.Proposal{}, false, err
		}
		c := approvals.Proposal{Payload: approvals.Payload{Exemptions: next}}
		c.Kind = models.ChangeExemptions
		c.Subject = models.ExemptionsSetting
		c.Before = models.Facts{"firewall_exemptions": current.String()}
		c.After = models.Facts{"firewall_exemptions": next.String()}
		c.Reason = reason
		return c, len(added) == 0, nil
	}
	return f.approvals.ProposeUnlessNarrower(ctx, actor, draft)
}

func checkRulesExist(exemptions models.Exemptions) error {
	messages, err := ruleMessages()
	if err != nil {
		return err
	}
	for _, e := range exemptions {
		if messages[e.Rule] == "" {
			refusal := models.Refuse(models.Invalid, "error.exemption_rule")
			return refusal.At("firewall_exemptions").With("Number", strconv.Itoa(e.Rule))
		}
	}
	return nil
}

// explainExemptions tells the second person what each newly exempted rule looks for.
func explainExemptions(
	db *gorm.DB,
	_ models.Actor,
	c approvals.Proposal,
) ([]*models.Error, error) {
	current, err := readExemptions(db)
	if err != nil {
		return nil, err
	}
	messages, err := ruleMessages()
	if err != nil {
		return nil, err
	}
	var warnings []*models.Error
	for _, e := range c.Payload.Exemptions {
		if slices.Contains(current, e) {
			continue
		}
		warnings = append(warnings, models.Refuse(models.Conflict, "warning.exemption").
			With("Number", strconv.Itoa(e.Rule)).
			With("Text", messages[e.Rule]).
			With("Word", e.Field))
	}
	return warnings, nil
}

func applyExemptions(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	if err := exemptionsSetting.Set(tx, c.Payload.Exemptions); err != nil {
		return fmt.Errorf("storing the firewall's exemptions: %w", err)
	}
	return approvals.RecordSetting(tx, by, c)
}

// targetRemover is what ctl:ruleRemoveTargetById calls. Coraza's transactions have the
// method, although its public interface leaves it out.
type targetRemover interface {
	RemoveRuleTargetByID(id int, variable variables.RuleVariable, key string, keys *regexp.Regexp)
}

// exempt hides each exemption's field from its rule, for one request.
func exempt(tx types.Transaction, exemptions models.Exemptions) {
	engine := tx.(targetRemover)
	for _, e := range exemptions {
		for _, part := range exemptedParts {
			for _, kind := range []string{"", otherValue, proseValue, placeValue} {
				engine.RemoveRuleTargetByID(e.Rule, part, kind+e.Field, nil)
			}
		}
	}
}

// exemptedParts are all under which a rule can meet a field.
var exemptedParts = []variables.RuleVariable{
	variables.RequestHeaders, variables.RequestHeadersNames,
	variables.Args, variables.ArgsNames,
	variables.ArgsGet, variables.ArgsGetNames,
}
