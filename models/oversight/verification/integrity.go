// Package verification watches over the database: it verifies it, raises the alarm, and gets checkpoints out of it.
// What it has found is kept nowhere but in the log, where it cannot be forged.
package verification

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// Integrity is the watch.
type Integrity struct {
	Verifier
	users *users.Users
	shelf CheckpointDir

	mailedKey atomic.Value // the log's key that this node knows the auditors to have been sent

	mu      sync.Mutex
	alarmed map[string]time.Time // when this node last raised the alarm for each record
}

// New returns the watch, which keeps its checkpoints on shelf.
func New(verifier Verifier, users *users.Users, shelf CheckpointDir) *Integrity {
	i := &Integrity{Verifier: verifier, users: users, shelf: shelf, alarmed: map[string]time.Time{}}
	db := verifier.DB
	db.Every(time.Second, "raising the alarm", i.RaiseAlarms)
	db.Every(5*time.Second, "saving a checkpoint", i.SaveCheckpoint)
	db.Every(5*time.Second, "mailing the log's new key", i.MailLogKey)
	store.Schedule(
		db,
		10*time.Minute,
		func(ctx context.Context, _ mailing) error { return i.MailCheckpoint(ctx) },
	)
	db.Loop(i.verifyWhenDue)
	return i
}

// Status returns how the log stands.
func (i *Integrity) Status(ctx context.Context, actor models.Actor) (models.Integrity, error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return models.Integrity{}, err
	}
	key := i.Log.Key()
	s := models.Integrity{Key: key.Current, Retired: key.Retired}
	var errs [4]error
	s.Last, s.Verifying, errs[0] = i.lastVerification(ctx)
	s.Alarms, errs[1] = i.Log.Latest(ctx, 10, models.TamperingFound)
	errs[2] = i.DB.Session(ctx).
		Raw(`select coalesce(sum(cardinality(event_ids)), 0) from audit_queue`).
		Scan(&s.Unsealed).
		Error
	s.Head, errs[3] = i.Log.Head(ctx)
	if fault, found := errors.AsType[*models.Fault](
		errs[3],
	); found { // this page, of all, must still open
		i.DB.ReportTampering(fault)
		s.Head, errs[3] = models.Checkpoint{}, nil
	}
	return s, errors.Join(errs[:]...)
}

// quietFor is how long one alarm stands for others about its record, and one mail for all.
const quietFor = time.Hour

// RaiseAlarms tells of what this node has met: first in its own log, which the database's owner cannot reach, then in the audit log and by mail.
func (i *Integrity) RaiseAlarms(ctx context.Context) error {
	i.mu.Lock()
	defer i.mu.Unlock()
	now := i.DB.Now()
	for record, at := range i.alarmed {
		if now.Sub(at) >= quietFor {
			delete(i.alarmed, record)
		}
	}
	var fresh []*models.Fault
	for _, fault := range i.DB.TakeTamperingReports() {
		if _, known := i.alarmed[fault.Record]; !known {
			i.DB.Log.ErrorContext(
				ctx,
				"the database has been tampered with",
				"fault",
				fault.Error(),
			)
			fresh = append(fresh, fault)
		}
	}
	if len(fresh) == 0 {
		return nil
	}
	err := i.DB.Write(ctx, func(tx *store.Tx) (err error) {
		if len(i.alarmed) == 0 {
			err = i.tell(tx, fresh[0])
		}
		for _, fault := range fresh {
			err = errors.Join(
				err,
				audit.Record(
					tx,
					models.Event{
						Action: models.TamperingFound,
						Actor:  models.System,
						Object: models.AuditLogSetting,
						After:  fault.Facts(),
					},
				),
			)
		}
		return err
	})
	for _, fault := range fresh {
		if err != nil {
			i.DB.ReportTampering(fault)
		} else {
			i.alarmed[fault.Record] = now
		}
	}
	return err
}

func (i *Integrity) tell(tx *store.Tx, fault *models.Fault) error {
	return i.users.TellStaff(
		tx,
		models.ViewSettings,
		mail.Tampering,
		map[string]string{"Fault": models.Storable(fault.Error(), 600)},
	)
}
