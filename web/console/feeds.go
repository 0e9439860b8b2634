package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func (c *Console) listFeeds(r *request) error {
	feeds, err := c.Feeds.List(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.Feeds(feeds))
}

func (c *Console) feed(r *request) (models.Feed, error) {
	return c.Feeds.Get(r.ctx, r.Actor, r.Param("feed"))
}

func (c *Console) feedForm(r *request) error {
	feed := models.Feed{Settings: models.FeedSettings{
		Transport: models.FeedSyslog,
		Kinds:     []models.FeedKind{models.FeedAudit, models.FeedRefusals, models.FeedAlarms},
		Numbers:   models.FeedMasked,
	}}
	if r.Param("feed") != "" {
		existing, err := c.feed(r)
		if err != nil {
			return err
		}
		feed = existing
	}
	initial := models.Form(feed.Settings.Facts())
	initial["backend_authorities"] = feed.Settings.Authorities
	form := r.Form(initial)
	delete(form.Values, "feed_secret")
	return r.Render(views.FeedForm(feed, form))
}

func (c *Console) proposeFeed(r *request) error {
	change, err := c.Feeds.Propose(r.ctx, r.Actor, r.Param("feed"), forms.Feed(r.typed))
	return r.Proposed(change, err, c.feedForm)
}

func (c *Console) stopFeedForm(r *request) error { return showForm(r, c.feed, views.StopFeed) }

func (c *Console) stopFeed(r *request) error {
	if err := c.Feeds.Stop(r.ctx, r.Actor, r.Param("feed"), r.typed["reason"]); err != nil {
		return r.Retry(err, c.stopFeedForm)
	}
	return r.Done("done.feed_stopped", paths.Feeds)
}
