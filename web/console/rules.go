package console

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/views/ui"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listRules(r *request) error {
	rules, err := c.Fraud.Rules(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Rules(rules, c.Fraud.KnowsCountries()))
}

func (c *Console) showRule(r *request) error {
	rule, versions, ruleErr := c.Fraud.Rule(r.ctx, r.Actor, r.ID("rule"))
	waiting, err := c.Approvals.AwaitingOn(r.ctx, r.Actor, rule.Object())
	if err := errors.Join(ruleErr, err); err != nil {
		return err
	}
	return r.Render(views.Rule(rule, versions, waiting, c.Fraud.KnowsCountries()))
}

func (c *Console) chooseRuleKind(r *request) error { return r.Render(views.RuleKinds()) }

func (c *Console) baseRule(r *request) (models.Rule, error) {
	return c.Fraud.Base(r.ctx, r.Actor, r.ID("rule"), r.Param("kind"))
}

// ruleForm tries what has been sent, so that saving is always offered beside a trial of exactly that.
func (c *Console) ruleForm(r *request) (err error) {
	editor := views.RuleEditor{KnowsCountries: c.Fraud.KnowsCountries()}
	if editor.Base, err = c.baseRule(r); err != nil {
		return err
	}
	if editor.Partners, err = c.Partners.Names(r.ctx, r.Actor, models.ManageFraud); err != nil {
		return err
	}
	if r.posted() {
		input := forms.Rule(editor.Base.Kind, r.typed)
		switch trial, err := c.Fraud.Try(r.ctx, r.Actor, editor.Base, input); {
		case err == nil:
			editor.Trial = &trial
		case r.problem == nil:
			return r.Retry(err, c.ruleForm)
		case models.KindOf(err) == models.Internal:
			return err
		}
	}
	return r.Render(views.EditRule(editor, r.Form(forms.OfRule(editor.Base))))
}

func (c *Console) saveRule(r *request) error {
	base, err := c.baseRule(r)
	if err == nil && r.typed["format"] != "" {
		delete(r.typed, ui.CSRFField) // the rest is audited as the export's filters
		err := sendList(
			r,
			views.CatchesTable,
			whole(
				func(ctx context.Context, actor models.Actor, form models.Form) ([]models.RuleHit, error) {
					trial, err := c.Fraud.Try(ctx, actor, base, forms.Rule(base.Kind, form))
					return trial.Catches, err
				},
			),
		)
		if models.KindOf(err) != models.Invalid {
			return err
		}
	}
	if err != nil || r.typed["save"] == "" {
		return c.ruleForm(r)
	}
	number, change, err := c.Fraud.SaveRule(r.ctx, r.Actor, base, forms.Rule(base.Kind, r.typed))
	if err != nil || change != 0 {
		return r.Proposed(change, err, c.ruleForm)
	}
	return r.Done("done.rule_saved", paths.Rule(number))
}

// tryLooserRule shows the second person what a proposed rule would no longer catch.
func (c *Console) tryLooserRule(r *request) error {
	change, was, next, err := c.Fraud.ProposedRule(r.ctx, r.Actor, r.ID("change"))
	if err != nil {
		return err
	}
	before, after, err := c.Fraud.Compare(r.ctx, r.Actor, was, next)
	if err != nil {
		return err
	}
	return r.Render(views.LooserRule(change, before, after))
}
