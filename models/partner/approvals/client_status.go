package approvals

import (
	"context"
	"fmt"
	"slices"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
)

// StopClient suspends one client, or ends it and closes the changes that wait for it.
// It takes one person; undoing a suspension takes two.
func (a *Approvals) StopClient(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	status models.ClientStatus,
	reason string,
) error {
	if status != models.ClientSuspended && status != models.ClientEnded {
		return models.ErrChoice
	}
	if err := actor.RequireFor(ref.Mode.MayMake(status), ref.PartnerID); err != nil {
		return err
	}
	reason, err := models.ReadOne("reason", reason, models.ParseReason)
	if err != nil {
		return err
	}
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		client, err := access.FindClient(tx.DB, ref)
		if err != nil {
			return err
		}
		if err := a.access.SetStatus(tx, actor.Agent(), client, status, reason); err != nil {
			return err
		}
		if status != models.ClientEnded {
			return nil
		}
		open, err := changeTable.All(tx.Where(isOpen).Where("partner_id = ?", ref.PartnerID))
		if err != nil {
			return fmt.Errorf("finding the partner's open changes: %w", err)
		}
		ofOthers := func(c Proposal) bool { return !c.isOnlyAbout(client) }
		return a.overtakeAll(tx, actor.Agent(), slices.DeleteFunc(open, ofOthers))
	})
}

// isOnlyAbout reports whether a change has no point without a client.
func (c Proposal) isOnlyAbout(client models.Client) bool {
	if c.Subject.Is(client.Object()) {
		return true
	}
	rotates := c.Kind == models.ChangeSecret || c.Kind == models.ChangeKey && c.Alters("public_key")
	isNamed := rotates || c.ClientName() != ""
	return client.Mode == models.Live && isNamed && c.ClientName() == client.Name
}

// ProposeResumption asks for the end of one client's suspension.
func (a *Approvals) ProposeResumption(
	ctx context.Context,
	actor models.Actor,
	ref models.ClientRef,
	reason string,
) (int64, error) {
	if err := actor.RequireFor(models.ManagePartner, ref.PartnerID); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		client, err := access.FindClient(tx.DB, ref)
		if err != nil {
			return Proposal{}, err
		}
		if client.Status != models.ClientSuspended {
			return Proposal{}, models.Refuse(models.Conflict, "error.client_status")
		}
		c := StatusChange(models.ChangeClientResumed, client.Object(), client.Status, "active")
		c.PartnerID = ref.PartnerID
		c.Payload.ClientID = client.ID
		err = c.SetReason(reason)
		return c, err
	})
}

func (a *Approvals) resumeClient(tx *store.Tx, by models.Agent, c Proposal) error {
	client, err := access.ClientByID(tx.DB, c.Payload.ClientID)
	if err != nil {
		return err
	}
	return a.access.SetStatus(tx, by, client, models.ClientWorking, c.Reason)
}
