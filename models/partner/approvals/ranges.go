package approvals

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Ranges returns those that the provider lets Gerbang call although they are private, or over plain HTTP.
func (a *Approvals) Ranges(ctx context.Context, actor models.Actor) (models.Whitelist, error) {
	if err := actor.Require(models.ViewUpstreams); err != nil {
		return nil, err
	}
	return egress.Allowed(a.db.Session(ctx))
}

// RangesInput is all of the ranges that Gerbang may call, and why they change.
type RangesInput struct {
	models.Input

	Ranges models.Whitelist
	Reason string
}

// SetRanges replaces the allowed ranges, and returns the change that then waits.
// If it only takes some away, that needs no second person, and there is none.
func (a *Approvals) SetRanges(
	ctx context.Context,
	actor models.Actor,
	input RangesInput,
) (int64, error) {
	problems := input.Problems()
	ranges := models.Validate(&problems, "allowed_ranges", input.Ranges, models.Whitelist.Check)
	c := Proposal{Payload: Payload{Ranges: ranges}}
	if err := errors.Join(
		actor.Require(models.Administer),
		problems.Err(),
		c.Explain(input.Reason),
	); err != nil {
		return 0, err
	}
	var grants bool
	draft := func(tx *store.Tx) (Proposal, error) {
		current, err := egress.Allowed(tx.DB)
		if err == nil && slices.Equal(current, c.Payload.Ranges) {
			err = ErrUnchanged
		}
		grants = slices.ContainsFunc(
			c.Payload.Ranges,
			func(entry netip.Prefix) bool { return !slices.Contains(current, entry) },
		)
		c.Kind, c.Subject = models.ChangeRanges, models.RangesSetting
		c.Before, c.After = models.Facts{
			"allowed_ranges": current.String(),
		}, models.Facts{
			"allowed_ranges": c.Payload.Ranges.String(),
		}
		return c, err
	}
	err := a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		c, err := draft(tx)
		if err != nil || grants {
			return err
		}
		return errors.Join(
			allowRanges(tx, actor.Agent(), c),
			a.OvertakeRivals(tx, actor.Agent(), c),
		)
	})
	if err != nil || !grants {
		return 0, err
	}
	return a.Propose(ctx, actor, draft)
}

func allowRanges(tx *store.Tx, by models.Agent, c Proposal) error {
	return errors.Join(egress.Allow(tx, c.Payload.Ranges), RecordSetting(tx, by, c))
}
