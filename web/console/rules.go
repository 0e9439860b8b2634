package console

import (
	"context"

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

func (c *Console) exportRules(r *request) error {
	return sendList(r, views.RulesTable, unfiltered(c.Fraud.Rules))
}

func (c *Console) showRule(r *request) error {
	rule, versions, err := c.Fraud.Rule(r.ctx, r.Actor, r.ID("rule"))
	if err != nil {
		return err
	}
	waiting, err := c.Approvals.AwaitingOn(r.ctx, r.Actor, rule.Object())
	if err != nil {
		return err
	}
	return r.Render(views.Rule(rule, versions, waiting, c.Fraud.KnowsCountries()))
}

func (c *Console) chooseRuleKind(r *request) error { return r.Render(views.RuleKinds()) }

func (c *Console) baseRule(r *request) (models.Rule, error) {
	return c.Fraud.Base(r.ctx, r.Actor, r.ID("rule"), r.Param("kind"))
}

// ruleForm tries what has been sent, so that saving is always offered beside a
// trial of exactly that.
func (c *Console) ruleForm(r *request) error {
	base, err := c.baseRule(r)
	if err != nil {
		return err
	}
	partners, err := c.Partners.Names(r.ctx, r.Actor, models.ManageFraud)
	if err != nil {
		return err
	}
	editor := views.RuleEditor{
		Base:           base,
		Partners:       partners,
		KnowsCountries: c.Fraud.KnowsCountries(),
	}
	if r.posted() {
		trial, err := c.Fraud.Try(r.ctx, r.Actor, base, forms.Rule(base.Kind, r.typed))
		switch {
		case err == nil:
			editor.Trial = &trial
		case r.problem == nil: // Retry comes back here, with the problem set
			return r.Retry(err, c.ruleForm)
		case models.KindOf(err) == models.Internal:
			return err
		}
	}
	return r.Render(views.EditRule(editor, r.Form(forms.OfRule(base))))
}

// saveRule exports a trial, shows it or saves the rule, by the button that was pressed.
func (c *Console) saveRule(r *request) error {
	base, err := c.baseRule(r)
	if err != nil {
		return err
	}
	if err := r.checkFormat(listFormats); err != nil {
		return err
	}
	if r.typed["format"] != "" {
		err := c.exportTrial(r, base)
		if models.KindOf(err) != models.Invalid { // the form shows what is invalid
			return err
		}
	}
	if r.typed["save"] == "" {
		return c.ruleForm(r)
	}
	number, change, err := c.Fraud.SaveRule(r.ctx, r.Actor, base, forms.Rule(base.Kind, r.typed))
	if err != nil {
		return r.Retry(err, c.ruleForm)
	}
	if change != 0 {
		return r.Done("done.proposed", paths.Change(change))
	}
	return r.Done("done.rule_saved", paths.Rule(number))
}

func (c *Console) exportTrial(r *request, base models.Rule) error {
	delete(r.typed, ui.CSRFField) // the rest is audited as the export's filters
	try := func(ctx context.Context, by models.Actor, form models.Form) ([]models.RuleHit, error) {
		trial, err := c.Fraud.Try(ctx, by, base, forms.Rule(base.Kind, form))
		return trial.Catches, err
	}
	return sendList(r, views.RuleHitsTable, unpaged(try))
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
