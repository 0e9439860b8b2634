package feeds

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	summaryInterval   = 10 * time.Second
	taskAlarmInterval = time.Hour // between the alarms about one task on one node

	maxQueuedNotices = 2000      // in a node's memory, while it cannot store them
	maxStoredNotices = 1_000_000 // for the destination that is furthest behind
)

// noticeQueue is the events that a node has made, and has yet to store.
type noticeQueue struct {
	mu      sync.Mutex
	waiting []Event
	dropped int64
	tasks   map[string]taskAlarm // by name
}

// taskAlarm is the last alarm about a task.
type taskAlarm struct {
	failures int64
	at       time.Time
}

// Flush summarises this node's refusals and failures, and stores the summaries for the
// destinations. If that fails, they go on waiting.
func (f *Feeds) Flush(ctx context.Context) error {
	q := &f.notices
	q.mu.Lock()
	defer q.mu.Unlock()
	summaries, lookupErr := f.summariseRefusals(ctx)
	f.logRefusals(ctx, summaries)
	q.waiting = append(q.waiting, f.taskAlarms(ctx)...)
	room := min(max(maxQueuedNotices-len(q.waiting), 0), len(summaries))
	q.waiting = append(q.waiting, summaries[:room]...)
	q.dropped += int64(len(summaries) - room)
	if len(q.waiting) == 0 {
		return nil
	}

	events := q.waiting
	if q.dropped > 0 {
		events = append(events, droppedEvent(q.dropped, f.db.Now()))
	}
	if err := f.storeNotices(ctx, events); err != nil {
		return errors.Join(lookupErr, err)
	}
	q.waiting = nil
	q.dropped = 0
	return lookupErr
}

// taskAlarms returns an alarm for each kind of background work that has failed on this
// node since its last one. It goes by counts, so it also sees a failure that has passed.
func (f *Feeds) taskAlarms(ctx context.Context) []Event {
	now := f.db.Now()
	var alarms []Event
	for _, task := range f.db.Tasks() {
		last := f.notices.tasks[task.Name]
		if task.Failures == last.failures || now.Sub(last.at) < taskAlarmInterval {
			continue
		}
		alarm := newEvent(KindAlarm, "task_failed", now)
		alarm.Task = task.Name
		alarm.Node = f.db.NodeName()
		alarm.Cause = f.causeOf(ctx, task)
		alarm.Count = task.Failures - last.failures
		alarms = append(alarms, alarm)
		f.notices.tasks[task.Name] = taskAlarm{failures: task.Failures, at: now}
	}
	return alarms
}

// causeOf returns why a task fails, or nothing if it no longer does.
func (f *Feeds) causeOf(ctx context.Context, task store.Task) string {
	if task.Cause != "" {
		return task.Cause
	}
	jobs, _ := f.db.FailingJobs(ctx) // the alarm is worth raising with no cause
	for _, job := range jobs {
		if job.Task == task.Name {
			return job.Cause
		}
	}
	return ""
}

const insertNotices = `
	insert into feed_notices
	select $1::bigint + place, $2, event
	from jsonb_array_elements($3::jsonb) with ordinality given (event, place)`

// pruneNotices keeps what came after $1, the last notice before these, so the numbering goes on.
const pruneNotices = `
	delete from feed_notices where position <= least($1::bigint, greatest(
		$1::bigint - $2::bigint, (select min(notice_cursor) from feeds)))`

// storeNotices numbers events under a lock that lasts until the commit. So a notice is never
// visible before one with a lower number, and a cursor skips none.
func (f *Feeds) storeNotices(ctx context.Context, events []Event) error {
	wanted, err := store.Exists(f.db.Session(ctx).Table("feeds"))
	if err != nil || !wanted {
		return err
	}
	encoded, _ := json.Marshal(events) // they are only text, numbers and times
	return f.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.Lock(store.NoticeLock); err != nil {
			return err
		}
		last, err := lastNotice(tx)
		if err != nil {
			return err
		}
		if err := tx.Run(insertNotices, last, tx.Now, string(encoded)); err != nil {
			return fmt.Errorf("storing refusals and alarms: %w", err)
		}
		if err := tx.Run(pruneNotices, last, maxStoredNotices); err != nil {
			return fmt.Errorf("removing old refusals and alarms: %w", err)
		}
		return nil
	})
}

func lastNotice(tx *store.Tx) (int64, error) {
	var last int64
	err := tx.Raw(`select coalesce(max(position), 0) from feed_notices`).Scan(&last).Error
	if err != nil {
		return 0, fmt.Errorf("finding the last refusal or alarm: %w", err)
	}
	return last, nil
}

// A notice is a stored event that is not in the audit log.
type notice struct {
	Position int64
	Event    Event `gorm:"serializer:json"`
}

func noticesAfter(tx *store.Tx, position int64, limit int) ([]notice, error) {
	query := tx.Table("feed_notices").Select("position, event").Where("position > ?", position)
	notices, err := store.All[notice](query.Order("position").Limit(limit))
	if err != nil {
		return nil, fmt.Errorf("reading refusals and alarms: %w", err)
	}
	return notices, nil
}
