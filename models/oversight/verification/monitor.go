// Package verification watches over the database: it verifies it, raises the
// alarm, and gets checkpoints out of it. What it has found is kept nowhere but in
// the log, where it cannot be forged.
package verification

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// Monitor verifies the database on a schedule, raises alarms, and saves and
// mails checkpoints.
type Monitor struct {
	Verifier
	users *users.Users
	dir   CheckpointDir

	mailedKey atomic.Value // the log's key that this node knows the auditors to have been sent

	mu      sync.Mutex
	alarmed map[string]time.Time // when this node last raised the alarm for each record
}

// New returns a monitor that keeps its checkpoints in dir.
func New(verifier Verifier, users *users.Users, dir CheckpointDir) *Monitor {
	m := &Monitor{Verifier: verifier, users: users, dir: dir, alarmed: map[string]time.Time{}}
	db := verifier.DB
	db.Every(time.Second, "raising the alarm", m.RaiseAlarms)
	db.Every(5*time.Second, "saving a checkpoint", m.SaveCheckpoint)
	db.Every(5*time.Second, "mailing the log's new key", m.MailLogKey)
	store.Schedule(db, 10*time.Minute, func(ctx context.Context, _ mailCheckpointJob) error {
		return m.MailCheckpoint(ctx)
	})
	db.Loop(m.verifyWhenDue)
	return m
}

// Status returns the log's keys, head, last verification and latest alarms.
func (m *Monitor) Status(ctx context.Context, actor models.Actor) (models.Integrity, error) {
	if err := actor.Require(models.ViewAudit); err != nil {
		return models.Integrity{}, err
	}
	key := m.Log.Key()
	last, asked, err := m.lastVerification(ctx)
	if err != nil {
		return models.Integrity{}, err
	}
	alarms, err := m.Log.Latest(ctx, 10, models.TamperingFound)
	if err != nil {
		return models.Integrity{}, fmt.Errorf("reading the latest alarms: %w", err)
	}
	const countUnsealed = `select coalesce(sum(cardinality(event_ids)), 0) from audit_queue`
	var unsealed int64
	if err := m.DB.Session(ctx).Raw(countUnsealed).Scan(&unsealed).Error; err != nil {
		return models.Integrity{}, fmt.Errorf("counting unsealed events: %w", err)
	}
	head, err := m.Log.Head(ctx)
	if fault, found := errors.AsType[*models.Fault](err); found {
		// The page that shows faults must open in spite of one.
		m.DB.ReportTampering(fault)
		head = models.Checkpoint{}
	} else if err != nil {
		return models.Integrity{}, err
	}
	return models.Integrity{
		Key:       key.Current,
		Retired:   key.Retired,
		Head:      head,
		Unsealed:  unsealed,
		Last:      last,
		Verifying: asked,
		Alarms:    alarms,
	}, nil
}
