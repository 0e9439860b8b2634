package partners

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// Suspend refuses a partner's every request from now on. It takes one person;
// undoing it takes two. A token may repeat it, since a program retries.
func (p *Partners) Suspend(ctx context.Context, actor models.Actor, id int64, reason string) error {
	actor = actor.Within(models.SuspendPartners)
	return p.suspend(ctx, actor, models.SuspendPartner, id, reason)
}

// Halt is Suspend by the partner's own fraud PIC. Only the provider can undo it.
func (p *Partners) Halt(ctx context.Context, actor models.Actor, id int64, reason string) error {
	return p.suspend(ctx, actor, models.ReportFraud, id, reason)
}

func (p *Partners) suspend(
	ctx context.Context,
	actor models.Actor,
	permission models.Permission,
	id int64,
	reason string,
) error {
	if err := actor.RequireFor(permission, id); err != nil {
		return err
	}
	reason, err := models.ReadOne("reason", reason, models.ParseReason)
	if err != nil {
		return err
	}
	return p.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		partner, err := Find(tx.DB, id)
		if err != nil {
			return err
		}
		if actor.Token != nil && partner.Status == models.PartnerSuspended {
			return nil
		}
		if partner.Status != models.PartnerActive {
			return models.Refuse(models.Conflict, "error.not_active")
		}
		if actor.Role == models.PartnerUser || actor.Token != nil {
			if err := p.notifyOfHalt(tx, actor, partner); err != nil {
				return err
			}
		}
		event := models.Event{
			Action: actionPartnerSuspended,
			Actor:  actor.Agent(),
			Reason: reason,
		}
		if err := SetStatus(tx, partner, models.PartnerSuspended, event); err != nil {
			return err
		}
		return p.users.NotifyPartnerStatus(tx, partner, models.PartnerSuspended)
	})
}

// notifyOfHalt mails the staff who work fraud cases, of a suspension by none of them.
func (p *Partners) notifyOfHalt(tx *store.Tx, by models.Actor, partner models.Partner) error {
	letter := mail.Halted
	if by.Token != nil {
		letter = mail.SuspendedByToken
	}
	return p.users.NotifyStaff(tx, models.WorkCases, letter, map[string]string{
		"Partner": partner.Name,
		"ID":      partner.Object().ID,
		"By":      by.Agent().Name,
	})
}

// ErrNotSuspended refuses to reinstate a partner that is not suspended.
var ErrNotSuspended = models.Refuse(models.Conflict, "error.not_suspended")

// Reinstate ends a suspension.
func Reinstate(tx *store.Tx, by models.Agent, partner models.Partner, reason string) error {
	if partner.Status != models.PartnerSuspended {
		return ErrNotSuspended
	}
	event := models.Event{Action: actionPartnerReinstated, Actor: by, Reason: reason}
	return SetStatus(tx, partner, models.PartnerActive, event)
}

// selectInactive leaves out an applicant that has been granted a sandbox.
const selectInactive = `
	select id from partners
	where id = any($1) and status <> $2 and (version > 0 or provisional is null)`

// QueueInactive finds those of ids whose partners may not call the API.
func QueueInactive(batch *store.Batch, ids []int64) store.Result[map[int64]bool] {
	inactive := map[int64]bool{}
	scanID := func(scan store.Scan) error {
		var id int64
		if err := scan(&id); err != nil {
			return err
		}
		inactive[id] = true
		return nil
	}
	batch.Each(scanID, selectInactive, ids, models.PartnerActive)
	return store.ResultOf(batch, inactive)
}
