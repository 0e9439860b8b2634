package verification

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

const (
	lookInterval = 2 * time.Second
	settleFor    = time.Minute // after a start or an error, before a verification that nobody has asked for
)

// lastVerification returns it, and whether another has been asked for since.
func (i *Integrity) lastVerification(
	ctx context.Context,
) (last models.Event, asked bool, err error) {
	latest, err := i.Log.Latest(
		ctx,
		2,
		models.Verified,
		actionVerificationFailed,
		actionVerificationAsked,
	)
	for _, event := range latest {
		if event.Action != actionVerificationAsked {
			return event, asked, err
		}
		asked = true
	}
	return last, asked, err
}

// Ask has one of the nodes verify now.
func (i *Integrity) Ask(ctx context.Context, actor models.Actor) error {
	if err := actor.Require(models.ViewAudit); err != nil {
		return err
	}
	return i.DB.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		if _, asked, err := i.lastVerification(ctx); err != nil || asked {
			return err
		}
		return audit.Record(
			tx,
			models.Event{
				Action: actionVerificationAsked,
				Actor:  actor.Agent(),
				Object: models.AuditLogSetting,
			},
		)
	})
}

// verifyWhenDue is no job, since after some years it takes longer than a job may.
func (i *Integrity) verifyWhenDue(ctx context.Context) {
	for settled, wait := time.Now().Add(settleFor), lookInterval; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		wait = lookInterval
		err := i.verifyIf(ctx, time.Now().After(settled))
		i.DB.Report(ctx, "verifying the audit log", err)
		if err != nil {
			wait = settleFor
		}
	}
}

// VerifyIfDue verifies, unless another node is doing so, if someone has asked or a day has passed.
func (i *Integrity) VerifyIfDue(ctx context.Context) error { return i.verifyIf(ctx, true) }

func (i *Integrity) verifyIf(ctx context.Context, byAge bool) error {
	due := func() (bool, error) {
		last, asked, err := i.lastVerification(ctx)
		if err != nil {
			return false, err
		}
		i.reportOutcome(ctx, last)
		return asked || byAge && i.DB.Now().Sub(last.At) >= models.VerifyEvery, nil
	}
	if yes, err := due(); !yes {
		return err
	}
	checkpoints, err := i.shelf.Read() // before the snapshot, which must hold them all
	if err != nil {
		return err
	}
	return i.DB.Snapshot(ctx, func(tx *store.Tx) error {
		if taken, err := tx.TryLock(store.VerifyingLock); !taken {
			return err
		}
		if yes, err := due(); !yes {
			return err
		}
		report, err := i.verify(tx, checkpoints, func(_, _ int64) {})
		fault, found := errors.AsType[*models.Fault](err)
		if err != nil && !found {
			return err
		}
		return i.DB.Write(ctx, func(tx *store.Tx) error { return i.record(tx, report, fault) })
	})
}

func (i *Integrity) record(tx *store.Tx, report Report, fault *models.Fault) error {
	event := models.Event{
		Action: models.Verified,
		Actor:  models.System,
		Object: models.AuditLogSetting,
		After: models.Facts{
			"events": strconv.FormatInt(
				report.Head.Size+report.Unsealed,
				10,
			),
			"sealed_rows": strconv.FormatInt(report.Rows, 10),
			"entries":     strconv.FormatInt(report.Entries, 10),
		},
	}
	if fault == nil {
		return audit.Record(tx, event)
	}
	i.DB.Log.Error("the audit log does not verify", "fault", fault.Error())
	event.Action, event.After = actionVerificationFailed, fault.Facts()
	return errors.Join(audit.Record(tx, event), i.tell(tx, fault))
}
