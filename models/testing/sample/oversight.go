package sample

import (
	"bytes"
	"cmp"
	"context"

	"github.com/gerbang-snap/gerbang/models"
)

// SignReview has the supervisor sign who has which access now.
func (b *Builder) SignReview(ctx context.Context, note string) (int64, error) {
	supervisor := b.As(models.Supervisor)
	grants, err := b.Reports.Grants(ctx, supervisor)
	if err != nil {
		return 0, err
	}
	return b.Reports.SignReview(
		ctx,
		supervisor,
		models.Form{"digest": grants.Digest(), "note": note},
	)
}

// FileEntry has the actor put an invented document in a register, to be reviewed in so many days.
func (b *Builder) FileEntry(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	topic models.Topic,
	title string,
	days int,
) (int64, error) {
	form := models.Form{
		"topic":          string(topic),
		"document_title": cmp.Or(title, string(topic)),
		"review_by":      models.Day(b.Config.Now().AddDate(0, 0, days)),
	}
	scan := Scan(form["document_title"], string(topic))
	return b.Reports.File(ctx, actor, partnerID, form, scan.FileName, bytes.NewReader(scan.Content))
}
