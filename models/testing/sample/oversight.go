package sample

import (
	"bytes"
	"cmp"
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/reports"
)

// SignReview has the supervisor sign who has which access now.
func (b *Builder) SignReview(ctx context.Context, note string) (int64, error) {
	supervisor := b.As(models.Supervisor)
	grants, err := b.Reports.Grants(ctx, supervisor)
	if err != nil {
		return 0, err
	}
	input := reports.ReviewInput{Digest: grants.Digest(), Note: note}
	return b.Reports.SignReview(ctx, supervisor, input)
}

// FileEntry has the actor put an invented document in a register, to be
// reviewed in so many days.
func (b *Builder) FileEntry(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	topic models.Topic,
	title string,
	days int,
) (int64, error) {
	input := reports.EntryInput{
		Topic:    topic,
		Title:    cmp.Or(title, string(topic)),
		ReviewBy: b.Config.Now().AddDate(0, 0, days),
	}
	scan := Scan(input.Title, string(topic))
	content := bytes.NewReader(scan.Content)
	return b.Reports.AddEntry(ctx, actor, partnerID, input, scan.FileName, content)
}
