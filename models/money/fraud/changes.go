package fraud

import (
	"context"
	"errors"
	"maps"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// SaveRule stores the version that input makes of base. One that loosens nothing
// is in force at once, and its number is returned. Any other waits as a change,
// whose id is.
func (f *Fraud) SaveRule(
	ctx context.Context,
	actor models.Actor,
	base models.Rule,
	input RuleInput,
) (number, changeID int64, err error) {
	if err := actor.Require(models.ManageFraud); err != nil {
		return 0, 0, err
	}
	var loosens bool
	err = f.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		was, next, err := readRule(tx.DB, actor, base, input)
		if err != nil {
			return err
		}
		loosens = was.Loosens(next)
		if loosens {
			return nil
		}
		number, err = adopt(tx, actor.Agent(), next)
		if err != nil {
			return err
		}
		next.Number = number
		change := models.Change{Kind: models.ChangeLooserRule, Subject: next.Object()}
		return f.approvals.OvertakeRivals(tx, actor.Agent(), approvals.Proposal{Change: change})
	})
	if err != nil || !loosens {
		return number, 0, err
	}
	changeID, err = f.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		was, next, err := readRule(tx.DB, actor, base, input)
		if err != nil {
			return approvals.Proposal{}, err
		}
		c := approvals.Proposal{Payload: approvals.Payload{Rule: &next}}
		c.Kind = models.ChangeLooserRule
		c.Subject = was.Object()
		c.Before = was.Facts()
		c.After = next.Facts()
		c.Reason = next.Reason
		return c, nil
	})
	return 0, changeID, err
}

// readRule takes from base only which rule is meant: whether a version loosens
// is judged against the one that is stored.
func readRule(
	db *gorm.DB,
	actor models.Actor,
	base models.Rule,
	input RuleInput,
) (was, next models.Rule, err error) {
	was = base.Kind.Default()
	if base.Number != 0 {
		was, err = findRule(db, base.Number)
		if err != nil {
			return models.Rule{}, models.Rule{}, err
		}
	}
	var problems models.Problems
	next, err = nextVersion(db, was, input)
	switch {
	case err != nil:
		problems = append(problems, err)
	case was.Version > 0 && maps.Equal(was.Facts(), next.Facts()):
		problems.Add("", models.Refuse(models.Invalid, "error.unchanged"))
	case input.Tried != next.Digest():
		problems.Add("", models.Refuse(models.Invalid, "error.rule_untried"))
	}
	next.Author = actor.Name
	next.Reason = models.Read(&problems, "reason", input.Reason, models.ParseReason)
	return was, next, problems.Err()
}

// ProposedRule returns a change that loosens a rule, the version in force, and
// the one that it proposes.
func (f *Fraud) ProposedRule(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (_ models.Change, was, next models.Rule, err error) {
	c, err := approvals.Find(f.db.Session(ctx), actor, id)
	if err != nil {
		return models.Change{}, was, next, err
	}
	if c.Payload.Rule == nil {
		return models.Change{}, was, next, models.ErrNotFound
	}
	was, err = findRule(f.db.Session(ctx), c.Payload.Rule.Number)
	return c.Change, was, *c.Payload.Rule, err
}

func loosenRule(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	_, err := adopt(tx, by, *c.Payload.Rule)
	if errors.Is(err, errStale) {
		return approvals.ErrOutdated
	}
	return err
}
