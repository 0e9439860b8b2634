package instance

import (
	"context"
	"fmt"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/feeds"
)

// checkFeeds judges each destination of events by what the nodes have delivered.
func checkFeeds(ctx context.Context, db *store.DB) []models.Check {
	all, err := feeds.Survey(db.Session(ctx), db.Now())
	if err != nil {
		return []models.Check{models.Failed("events", err.Error(), "Run gerbang audit verify.")}
	}
	checks := make([]models.Check, len(all))
	for i, feed := range all {
		checks[i] = checkFeed(feed, db.Now())
	}
	return checks
}

func checkFeed(feed models.FeedOverview, now time.Time) models.Check {
	const name = "events"
	const retiredAfter = 7 * 24 * time.Hour
	if feed.Stopped() {
		found := fmt.Sprintf("%s was stopped at %s.", feed.Code, models.Moment(feed.StoppedAt))
		if now.Sub(feed.StoppedAt) > retiredAfter {
			return models.Passed(name, found)
		}
		const fix = "If it is still needed, have an admin propose resuming it, under Event destinations."
		return models.Warned(name, found, fix)
	}
	const fix = "Check that a node is running. The console's Event destinations page names any cause."
	found := fmt.Sprintf("%s is %s behind.", feed.Code, feed.Lag.Round(time.Second))
	if feed.Trouble != "" {
		found += " The last attempt to send to it failed."
	}
	switch {
	case feed.Lag > models.MaxFeedLag:
		return models.Failed(name, found, fix)
	case feed.Trouble != "":
		return models.Warned(name, found, fix)
	}
	return models.Passed(name, found)
}
