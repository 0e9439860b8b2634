// Package feeds sends events to the provider's other systems, such as a SIEM.
//
// changes.go adds, edits and stops a destination. Events come from two ordered streams: the
// audit log's tree, and the notices of notices.go, which are refusals.go's summaries and
// failing background work. batch.go reads both from a cursor, and mask.go hides customers.
// deliver.go leases a feed for one batch, which syslog.go or https.go sends.
package feeds

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/vault"
)

// Feeds is every destination of events. None is ever deleted, so that it can be resumed.
type Feeds struct {
	db        *store.DB
	log       *audit.Log
	vault     *vault.Vault
	egress    *egress.Client
	approvals *approvals.Approvals
	source    string // the console's URL, by which events name this Gerbang

	refusals tally
	notices  noticeQueue
}

var table = store.Seal[models.Feed]()

// New returns the feeds in db.
func New(
	db *store.DB,
	log *audit.Log,
	secrets *vault.Vault,
	egress *egress.Client,
	changes *approvals.Approvals,
	publicURL string,
) *Feeds {
	f := &Feeds{
		db:        db,
		log:       log,
		vault:     secrets,
		egress:    egress,
		approvals: changes,
		source:    publicURL,
	}
	f.notices.tasks = map[string]taskAlarm{}
	effect := approvals.Effect{Apply: f.apply, Discard: f.discard, Warn: warnings}
	changes.Register(models.ChangeFeed, effect)
	db.Every(summaryInterval, "summarising refusals and failures", f.Flush)
	db.Loop(f.dispatch)
	return f
}

func find(db *gorm.DB, code string) (models.Feed, error) {
	return table.One(db.Where("code = ?", code))
}

// Get returns the feed with that code.
func (f *Feeds) Get(ctx context.Context, actor models.Actor, code string) (models.Feed, error) {
	if err := actor.Require(models.ViewFeeds); err != nil {
		return models.Feed{}, err
	}
	return find(f.db.Session(ctx), code)
}

// List returns every feed, with its lag.
func (f *Feeds) List(ctx context.Context, actor models.Actor) ([]models.FeedOverview, error) {
	if err := actor.Require(models.ViewFeeds); err != nil {
		return nil, err
	}
	return Survey(f.db.Session(ctx), f.db.Now())
}

const selectProgress = `
	select trouble, http_status, delivered_at, least(
		(
			select case when start + cardinality(event_ids) > audit_cursor then sealed_at end
			from audit_batches where start <= audit_cursor order by start desc limit 1
		),
		(select at from feed_notices where position > notice_cursor order by position limit 1)
	) as oldest
	from feeds left join feed_attempts on feed_id = id where id = ?`

// Survey is List for the metrics and doctor.
func Survey(db *gorm.DB, now time.Time) ([]models.FeedOverview, error) {
	all, err := table.All(db.Order("code"))
	if err != nil {
		return nil, fmt.Errorf("listing the destinations of events: %w", err)
	}
	overviews := make([]models.FeedOverview, len(all))
	for i, feed := range all {
		var progress struct {
			Trouble             string
			HTTPStatus          int
			DeliveredAt, Oldest time.Time
		}
		if err := db.Raw(selectProgress, feed.ID).Scan(&progress).Error; err != nil {
			return nil, fmt.Errorf("reading a destination's lag: %w", err)
		}
		overviews[i] = models.FeedOverview{
			Feed:        feed,
			DeliveredAt: progress.DeliveredAt,
			Trouble:     progress.Trouble,
			HTTPStatus:  progress.HTTPStatus,
		}
		if !progress.Oldest.IsZero() {
			overviews[i].Lag = max(now.Sub(progress.Oldest), 0)
		}
	}
	return overviews, nil
}

// Verify compares each feed with the last change that two people approved for it.
// What it finds wrong is a *models.Fault.
func Verify(tx *store.Tx) error { return tx.FindFault(selectUnapproved, models.FaultUnapproved) }

var selectUnapproved = approvals.SelectUnapproved("feeds", models.ChangeFeed, "feed")
