package partners

import (
	"context"
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// Suspend refuses a partner's every request from now on. It takes one person; undoing it takes two.
func (p *Partners) Suspend(ctx context.Context, actor models.Actor, id int64, reason string) error {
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
		if partner.Status != models.PartnerActive {
			return models.Refuse(models.Conflict, "error.not_active")
		}
		if actor.Role == models.PartnerUser {
			err = p.users.TellStaff(
				tx,
				models.WorkCases,
				mail.Halted,
				map[string]string{
					"Partner": partner.Name,
					"ID":      partner.Object().ID,
					"By":      actor.Name,
				},
			)
		}
		return errors.Join(
			err,
			Move(
				tx,
				partner,
				models.PartnerSuspended,
				models.Event{Action: actionPartnerSuspended, Actor: actor.Agent(), Reason: reason},
			),
			p.users.TellPICs(tx, partner, models.PartnerSuspended),
		)
	})
}

// ErrNotSuspended refuses to reinstate a partner that is not suspended.
var ErrNotSuspended = models.Refuse(models.Conflict, "error.not_suspended")

// Reinstate ends a suspension.
func Reinstate(tx *store.Tx, by models.Agent, partner models.Partner, reason string) error {
	if partner.Status != models.PartnerSuspended {
		return ErrNotSuspended
	}
	return Move(
		tx,
		partner,
		models.PartnerActive,
		models.Event{Action: actionPartnerReinstated, Actor: by, Reason: reason},
	)
}

// Move gives a partner another status, and records event about it.
func Move(
	tx *store.Tx,
	partner models.Partner,
	status models.PartnerStatus,
	event models.Event,
) error {
	event.Object, event.PartnerID = partner.Object(), partner.ID
	event.Before, event.After = models.Facts{
		"status": string(partner.Status),
	}, models.Facts{
		"status": string(status),
	}
	partner.Status, partner.StatusSince, partner.StatusReason = status, tx.Now, event.Reason
	return errors.Join(Save(tx, partner), audit.Record(tx, event))
}

// QueueInactive finds those of ids whose partners may not call the API.
func QueueInactive(batch *store.Batch, ids []int64) store.Result[map[int64]bool] {
	inactive := map[int64]bool{}
	batch.Each(func(scan store.Scan) error {
		var id int64
		err := scan(&id)
		inactive[id] = true
		return err
	}, `select id from partners where id = any($1) and status <> $2 and (version > 0 or provisional is null)`, ids, models.PartnerActive)
	return store.ResultOf(batch, inactive)
}
