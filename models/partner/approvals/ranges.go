package approvals

import (
	"context"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// Ranges returns the addresses that the provider lets Gerbang call although they are
// private, or over plain HTTP.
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
// If it only takes some away, that needs no second person, and there is no change.
func (a *Approvals) SetRanges(
	ctx context.Context,
	actor models.Actor,
	input RangesInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	problems := input.Problems()
	ranges := models.Validate(&problems, "allowed_ranges", input.Ranges, models.Whitelist.Check)
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return 0, err
	}
	narrowed, err := a.narrowRanges(ctx, actor, ranges, reason)
	if err != nil {
		return 0, err
	}
	if narrowed {
		return 0, nil
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		current, err := egress.Allowed(tx.DB)
		if err != nil {
			return Proposal{}, err
		}
		return draftRanges(current, ranges, reason)
	})
}

// narrowRanges puts ranges in force if they add none, and reports whether it did.
func (a *Approvals) narrowRanges(
	ctx context.Context,
	actor models.Actor,
	ranges models.Whitelist,
	reason string,
) (bool, error) {
	var narrows bool
	err := a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		current, err := egress.Allowed(tx.DB)
		if err != nil {
			return err
		}
		c, err := draftRanges(current, ranges, reason)
		if err != nil {
			return err
		}
		narrows = len(ranges.Without(current)) == 0
		if !narrows {
			return nil
		}
		if err := allowRanges(tx, actor.Agent(), c); err != nil {
			return err
		}
		return a.OvertakeRivals(tx, actor.Agent(), c)
	})
	return narrows, err
}

func draftRanges(current, next models.Whitelist, reason string) (Proposal, error) {
	if slices.Equal(current, next) {
		return Proposal{}, ErrUnchanged
	}
	change := models.Change{
		Kind:    models.ChangeRanges,
		Subject: models.RangesSetting,
		Before:  models.Facts{"allowed_ranges": current.String()},
		After:   models.Facts{"allowed_ranges": next.String()},
		Reason:  reason,
	}
	return Proposal{Change: change, Payload: Payload{Ranges: next}}, nil
}

func allowRanges(tx *store.Tx, by models.Agent, c Proposal) error {
	if err := egress.Allow(tx, c.Payload.Ranges); err != nil {
		return err
	}
	return RecordSetting(tx, by, c)
}
