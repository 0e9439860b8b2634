package feeds

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

const (
	pollInterval = 500 * time.Millisecond
	readTimeout  = 10 * time.Second
	sendTimeout  = 20 * time.Second
	leaseTime    = 45 * time.Second // which outlasts reading, sending and settling
	maxRetryWait = 30 * time.Second

	heartbeatInterval = 5 * time.Minute
	farewellTime      = 24 * time.Hour // for which a stopped destination is tried

	deliveryTask = "sending events to their destinations"
)

// selectDue finds the feeds that have something to send, and that no node has.
const selectDue = `
	select id from feeds left join feed_attempts on feed_id = id
	where coalesce(due_at <= now(), true) and case
		when stopped_at is not null then not told_of_stop and stopped_at > @stopped
		else coalesce(delivered_at <= @quiet, true)
			or notice_cursor < (select max(position) from feed_notices)
			or audit_cursor < (
				select start + cardinality(event_ids) from audit_batches order by start desc limit 1)
	end`

// dispatch gives each feed that is due a goroutine of its own, so that none waits for another.
func (f *Feeds) dispatch(ctx context.Context) {
	ctx = models.WithShare(ctx, models.Share{Edge: models.EdgeBackground})
	var serving sync.WaitGroup
	defer serving.Wait()
	var busy sync.Map // by id
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollInterval):
		}
		due, err := f.due(ctx)
		f.db.Report(ctx, "finding events to send", err)
		for _, id := range due {
			if _, taken := busy.LoadOrStore(id, true); taken {
				continue
			}
			serving.Go(func() {
				defer busy.Delete(id)
				f.serve(ctx, id)
			})
		}
	}
}

func (f *Feeds) due(ctx context.Context) ([]int64, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), readTimeout)
	defer cancel()
	now := f.db.Now()
	args := map[string]any{"stopped": now.Add(-farewellTime), "quiet": now.Add(-heartbeatInterval)}
	var ids []int64
	if err := f.db.Session(ctx).Raw(selectDue, args).Scan(&ids).Error; err != nil {
		return nil, fmt.Errorf("finding the destinations that are due: %w", err)
	}
	return ids, nil
}

// serve sends batches until the feed has caught up, has failed, or is another node's.
func (f *Feeds) serve(ctx context.Context, id int64) {
	for ctx.Err() == nil {
		more, err := f.deliver(ctx, id)
		if err != nil {
			f.db.ReportItem(ctx, deliveryTask, err, "destination", id)
		}
		if err != nil || !more {
			return
		}
	}
}

// An attempt is one node's turn at a feed.
type attempt struct {
	feedID int64
	lease  string
	quiet  bool // nothing has been delivered for a while
	secret keys.Secret
	batch  batch
}

// deliver sends one batch, and reports whether more is waiting. While it sends, it holds
// nothing in the database but the lease, which is a time in a row. A destination's own
// failure is stored, and is no error. After an error, the lease runs out by itself.
func (f *Feeds) deliver(ctx context.Context, id int64) (more bool, err error) {
	a, leased, err := f.prepare(ctx, id)
	if err != nil || !leased {
		return false, err
	}
	failure := f.send(ctx, a)

	settling, cancel := context.WithTimeout(context.WithoutCancel(ctx), readTimeout)
	defer cancel()
	switch {
	case failure == nil:
		return a.batch.more, f.settle(settling, a)
	case ctx.Err() != nil: // the node is stopping, so another may go on at once
		return false, f.db.Session(settling).Exec(releaseLease, id, a.lease).Error
	}
	return false, f.postpone(settling, a, failure)
}

const takeLease = `
	insert into feed_attempts (feed_id, lease, due_at)
	values (?, ?, now() + make_interval(secs => ?))
	on conflict (feed_id) do update set lease = excluded.lease, due_at = excluded.due_at
		where feed_attempts.due_at <= now()
	returning coalesce(delivered_at <= ?, true)`

const releaseLease = `update feed_attempts set due_at = now() where feed_id = ? and lease = ?`

// prepare leases a feed, unless another node has it, and then reads its next batch. It
// goes on while the node stops, which would otherwise leave the lease taken.
func (f *Feeds) prepare(ctx context.Context, id int64) (a attempt, leased bool, err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), readTimeout)
	defer cancel()
	a = attempt{feedID: id, lease: rand.Text()}
	var quiet []bool
	err = f.db.Write(ctx, func(tx *store.Tx) error {
		quietSince := tx.Now.Add(-heartbeatInterval)
		return tx.Raw(takeLease, id, a.lease, leaseTime.Seconds(), quietSince).Scan(&quiet).Error
	})
	if err != nil {
		return a, false, fmt.Errorf("leasing a destination: %w", err)
	}
	if len(quiet) == 0 {
		return a, false, nil
	}
	a.quiet = quiet[0]
	return a, true, f.read(ctx, &a)
}

func (f *Feeds) read(ctx context.Context, a *attempt) error {
	var feed models.Feed
	var waiting backlog
	err := f.db.Snapshot(ctx, func(tx *store.Tx) (err error) {
		feed, err = table.One(tx.Where("id = ?", a.feedID))
		if err != nil {
			return err
		}
		if feed.Settings.SecretID != "" {
			a.secret, err = f.vault.Get(tx.DB, secretName(feed.Settings))
		}
		if err != nil || feed.Stopped() {
			return err
		}
		waiting, err = f.readBacklog(tx, feed)
		return err
	})
	if err != nil {
		return fmt.Errorf("reading a destination's events: %w", err)
	}

	a.batch = batch{feed: feed, source: f.source, limits: limitsOf[feed.Settings.Transport]}
	if feed.Stopped() {
		if !feed.ToldOfStop {
			a.batch.add(farewellOf(feed))
		}
		return nil
	}
	a.batch.fill(waiting)
	if a.quiet && len(a.batch.messages) == 0 {
		a.batch.add(newEvent(KindHeartbeat, "heartbeat", f.db.Now()))
	}
	return nil
}

// send returns nil only if the destination is known to have the whole batch.
func (f *Feeds) send(ctx context.Context, a attempt) error {
	if len(a.batch.messages) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	settings := a.batch.feed.Settings
	peer := f.egress.NewPeer(egress.PeerSettings{
		Ranges:      settings.Ranges,
		Authorities: settings.Authorities,
	})
	defer peer.Close()
	if settings.Transport == models.FeedHTTPS {
		return post(ctx, peer, a.batch, a.secret, f.db.Now())
	}
	return sendSyslog(ctx, peer, a.batch)
}

const recordDelivery = `
	update feed_attempts set failures = 0, trouble = '', http_status = 0, delivered_at = $2
	where feed_id = $1`

// settle moves the cursor past a batch, unless the lease has passed to another node.
func (f *Feeds) settle(ctx context.Context, a attempt) error {
	sent := a.batch.feed
	return f.db.Write(ctx, func(tx *store.Tx) error {
		released := tx.Exec(releaseLease, a.feedID, a.lease)
		if released.Error != nil || released.RowsAffected == 0 {
			return released.Error
		}
		if len(a.batch.messages) > 0 {
			if err := tx.Run(recordDelivery, a.feedID, tx.Now); err != nil {
				return fmt.Errorf("recording a delivery of events: %w", err)
			}
		}
		return table.Edit(tx, a.feedID, func(stored *models.Feed) {
			stored.AuditCursor = sent.AuditCursor
			stored.NoticeCursor = sent.NoticeCursor
			if sent.Stopped() && sent.StoppedAt.Equal(stored.StoppedAt) {
				stored.ToldOfStop = true
			}
		})
	})
}

const recordFailure = `
	update feed_attempts set failures = failures + 1, trouble = ?, http_status = ?,
		due_at = now() + make_interval(secs => least(2 ^ least(failures, 10) / 2, ?))
	where feed_id = ? and lease = ? returning failures`

// postpone stores why a destination has failed, and waits longer each time.
func (f *Feeds) postpone(ctx context.Context, a attempt, failure error) error {
	trouble := egress.ErrConnection.Key
	if known, ok := errors.AsType[*models.Error](failure); ok {
		trouble = known.Key
	}
	status, answered := errors.AsType[statusError](failure)
	if answered {
		trouble = "trouble.feed_status"
	}
	var failures int
	err := f.db.Write(ctx, func(tx *store.Tx) error {
		wait := maxRetryWait.Seconds()
		query := tx.Raw(recordFailure, trouble, int(status), wait, a.feedID, a.lease)
		return query.Scan(&failures).Error
	})
	if err != nil {
		return fmt.Errorf("recording a destination's failure: %w", err)
	}
	if failures == 1 { // once for each outage
		f.db.Log.WarnContext(ctx, "a destination is not taking events",
			"destination", a.batch.feed.Code, "cause", failure.Error())
	}
	return nil
}
