package sample

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/feeds"
)

// FeedInput is a syslog destination that takes the usual kinds, at a name that is never dialled.
func FeedInput(code string) feeds.SettingsInput {
	return feeds.SettingsInput{
		Code: code,
		Settings: models.FeedSettings{
			Transport: models.FeedSyslog,
			Address:   "siem.example",
			Kinds:     []models.FeedKind{models.FeedAudit, models.FeedRefusals, models.FeedAlarms},
		},
		Reason: "The security team watches it.",
	}
}

// AddFeed adds a destination of events, with both people.
func (b *Builder) AddFeed(ctx context.Context, input feeds.SettingsInput) error {
	change, err := b.Feeds.Propose(ctx, b.As(models.Admin), "", input)
	return b.Approve(ctx, change, err)
}
