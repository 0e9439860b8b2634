package backup

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

const (
	checkInterval = time.Minute
	retryInterval = 30 * time.Minute
)

// Schedule has this node take its part in the daily backup, and archive the
// private PostgreSQL's log.
func (b *Backups) Schedule() {
	b.db.Loop(b.takeWhenDue)
	if b.plan.Private != nil {
		b.plan.Private.ArchiveWith(b.archive)
	}
}

// takeWhenDue is a loop and not a job: a backup takes longer than a job may,
// and a periodic job's timer starts again with each new leader.
func (b *Backups) takeWhenDue(ctx context.Context) {
	listed := false
	for ctx.Err() == nil {
		if !listed {
			err := b.withLock(ctx, false, func() error { return b.relist(ctx) })
			b.db.Report(ctx, "listing the backups", err)
			listed = err == nil
		}
		wait := checkInterval
		err := b.TakeIfDue(ctx)
		b.db.Report(ctx, "the daily backup", err)
		if err != nil {
			wait = retryInterval
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
}

// TakeIfDue sees to it that the day has a tested backup, unless another node is
// doing so. Only once it has does it prune.
func (b *Backups) TakeIfDue(ctx context.Context) error {
	return b.withLock(ctx, false, func() error {
		err := b.takeIfDue(ctx)
		return b.recordIfFailed(ctx, models.System, err)
	})
}

func (b *Backups) takeIfDue(ctx context.Context) error {
	file, found, err := b.todays(ctx)
	if err != nil || !file.Tested.IsZero() {
		return err
	}
	// A backup that failed its test is tested again, not taken again, or a
	// fault in the books would fill the disk.
	if !found {
		if file, err = b.take(ctx, models.System); err != nil {
			return err
		}
	}
	if _, err := b.test(ctx, models.System, file); err != nil {
		return err
	}
	return b.prune(ctx)
}

const selectRunningTimeline = `
	select system_identifier as cluster,
		left(pg_walfile_name(pg_current_wal_lsn()), 8) as timeline
	from pg_control_system()`

// todays finds the newest backup since one last fell due. One from before a
// restore or a failover does not count.
func (b *Backups) todays(ctx context.Context) (file File, found bool, err error) {
	files, err := b.set().own()
	if err != nil {
		return File{}, false, err
	}
	var running struct {
		Cluster  int64
		Timeline string
	}
	if b.plan.Method == models.BaseBackup {
		err := b.db.Session(ctx).Raw(selectRunningTimeline).Scan(&running).Error
		if err != nil {
			return File{}, false, fmt.Errorf("reading the server's timeline: %w", err)
		}
	}
	due := models.StartOfDay(b.db.Now().Add(-b.plan.At)).Add(b.plan.At)
	for _, file := range files {
		sameCluster := file.label.Cluster == uint64(running.Cluster)
		sameTimeline := fmt.Sprintf("%08X", file.label.Timeline) == running.Timeline
		current := file.Method == models.DumpBackup || sameCluster && sameTimeline
		if file.Method == b.plan.Method && current && !file.TakenAt.Before(due) {
			return file, true, nil
		}
	}
	return File{}, false, nil
}

// archive reports a failure itself, since PostgreSQL gets only an exit status.
func (b *Backups) archive(cluster uint64, name string, content io.ReadSeeker) (err error) {
	defer func() {
		b.db.Report(context.Background(), "archiving the transaction log", err)
	}()
	key, err := b.secrets.BackupKey()
	if err != nil {
		return err
	}
	return b.plan.Dir.archive(key, cluster, name, content, b.db.Now())
}
