package approvals

import (
	"context"
	"fmt"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// ErrUnchanged refuses a proposal that would change nothing.
var ErrUnchanged = models.Refuse(models.Invalid, "error.unchanged")

// ErrBacklog refuses someone who has too many changes waiting.
var ErrBacklog = models.Refuse(models.Throttled, "error.backlog")

// Refusals of a command that has come too late.
var (
	ErrStage = models.Refuse(models.Conflict, "error.stage")
	ErrStale = models.Refuse(models.Conflict, "error.stale")
)

// Propose stores the change that draft makes, and returns its id. A token that
// repeats a proposal gets a models.AlreadyProposedError.
func (a *Approvals) Propose(
	ctx context.Context,
	actor models.Actor,
	draft func(*store.Tx) (Proposal, error),
) (int64, error) {
	var c Proposal
	err := a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) (err error) {
		if err := checkNotRepeated(tx, actor.Token); err != nil {
			return err
		}
		c, err = draft(tx)
		if err != nil {
			return err
		}
		if err := checkBacklog(tx, actor); err != nil {
			return err
		}
		if err := insertProposal(tx, actor, &c); err != nil {
			return err
		}
		if err := storeIdempotencyKey(tx, actor.Token, c.ID); err != nil {
			return err
		}
		return a.notifyDecidingPICs(tx, c)
	})
	if err != nil {
		return 0, err
	}
	return c.ID, nil
}

// How many changes may wait at once: of one partner's user, and of a member of staff
// whose token proposes another.
const (
	maxBacklog      = 20
	maxTokenBacklog = 200
)

// checkBacklog keeps one partner's user, or a script, from burying everyone else's changes.
func checkBacklog(tx *store.Tx, actor models.Actor) error {
	var limit int64
	switch {
	case actor.Role == models.PartnerUser:
		limit = maxBacklog
	case actor.Token != nil:
		limit = maxTokenBacklog
	default:
		return nil
	}
	query := tx.Table("changes").Where("status = 'awaiting' and proposed_by = ?", actor.ID)
	var waiting int64
	if err := query.Count(&waiting).Error; err != nil {
		return fmt.Errorf("counting the proposer's waiting changes: %w", err)
	}
	if waiting >= limit {
		return ErrBacklog.With("Most", strconv.FormatInt(limit, 10))
	}
	return nil
}

func insertProposal(tx *store.Tx, proposer models.Actor, c *Proposal) error {
	c.Status = models.ChangeAwaiting
	c.ProposedAt = tx.Now
	c.ProposedBy = proposer.ID
	c.ProposerName = proposer.Agent().Name
	c.ProposedWith = proposer.AccessVersion
	if err := changeTable.Insert(tx, c); err != nil {
		return fmt.Errorf("storing the change: %w", err)
	}
	event := c.Event(models.Proposed, proposer.Agent(), c.Reason)
	event.Before, event.After = models.Differences(c.Before, c.After)
	event.After["kind"] = c.Kind.Key()
	return audit.Record(tx, event)
}

// notifyDecidingPICs mails those of a partner's people who could decide a change.
// Unlike staff, they are seldom in the console.
func (a *Approvals) notifyDecidingPICs(tx *store.Tx, c Proposal) error {
	_, picRoles := models.ChangeRules[c.Kind].Decide.Holders()
	if len(picRoles) == 0 {
		return nil
	}
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	people, err := users.SeatedAt(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	for _, person := range people {
		pic := models.Actor{User: person}
		if person.Status != models.UserActive || c.CheckDecider(pic) != nil {
			continue
		}
		barred, err := barrier(tx.DB, c, pic, tx.Now)
		if err != nil {
			return err
		}
		values := map[string]string{
			"ChangeID":   c.Object().ID,
			"Proposer":   c.ProposerName,
			"MayApprove": models.YesNo(barred == nil),
		}
		err = a.outbox.SendAbout(tx, partner, []models.User{person}, mail.RotationWaiting, values)
		if err != nil {
			return err
		}
	}
	return nil
}
