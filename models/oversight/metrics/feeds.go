package metrics

import (
	"context"

	"github.com/gerbang-snap/gerbang/models/oversight/feeds"
)

// collectFeeds gives a stopped destination no lag, which would grow for ever.
func (g gauges) collectFeeds(ctx context.Context, to sink) error {
	all, err := feeds.Survey(g.db.Session(ctx), g.db.Now())
	if err != nil {
		return err
	}
	for _, feed := range all {
		to.labelled("destination_stopped_timestamp_seconds",
			"When a destination of events was stopped, or 0.",
			unix(feed.StoppedAt), "destination", feed.Code)
		if feed.Stopped() {
			continue
		}
		to.labelled("destination_lag_seconds",
			"The age of the oldest event that a destination has yet to be sent.",
			feed.Lag.Seconds(), "destination", feed.Code)
		to.labelled("destination_failing",
			"Whether the last attempt to send events to a destination failed.",
			oneIf(feed.Trouble != ""), "destination", feed.Code)
	}
	return nil
}
