package sample

import (
	"context"
	"errors"
	"maps"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Allow lets Gerbang call some more addresses, with both people.
func (b *Builder) Allow(ctx context.Context, addresses string) error {
	current, currentErr := b.Approvals.Ranges(ctx, b.As(models.Admin))
	wanted, err := models.ParseWhitelist(current.String() + "\n" + addresses)
	if err := errors.Join(currentErr, err); err != nil || len(wanted) == len(current) {
		return err
	}
	change, err := b.Approvals.SetRanges(
		ctx,
		b.As(models.Admin),
		models.Form{"allowed_ranges": wanted.String(), "reason": "Data contoh."},
	)
	return b.Approve(ctx, change, err)
}

// AddUpstream sets up a SNAP provider that knows Gerbang as client, with both people. Settings say at least its base_url.
func (b *Builder) AddUpstream(
	ctx context.Context,
	code string,
	client Client,
	settings models.Form,
) error {
	form := models.Form(
		models.UpstreamSettings{
			Name:      code,
			Paths:     snap.Paths,
			ClientID:  client.ID,
			Channel:   "95221",
			Signature: models.Symmetric,
		}.Facts(),
	)
	form["wallet"], form["reason"] = code, "Data contoh."
	maps.Copy(form, settings)
	change, err := b.Upstreams.Propose(
		ctx,
		b.As(models.Admin),
		"",
		form,
		upstream.Credentials{Secret: client.Secret, PrivateKey: client.Key.PEM()},
	)
	return b.Approve(ctx, change, err)
}

// EditUpstream changes some of its settings, with both people.
func (b *Builder) EditUpstream(ctx context.Context, code string, edits models.Form) error {
	current, err := b.Upstreams.Get(ctx, b.As(models.Admin), code)
	if err != nil {
		return err
	}
	form := models.Form(current.Settings.Facts())
	form["reason"] = "Data contoh."
	maps.Copy(form, edits)
	change, err := b.Upstreams.Propose(ctx, b.As(models.Admin), code, form, upstream.Credentials{})
	return b.Approve(ctx, change, err)
}

// Settle gives a top-up a status by hand, with both people.
func (b *Builder) Settle(ctx context.Context, reference string, status models.TopupStatus) error {
	form := models.Form{
		"status":   string(status),
		"evidence": "Tiket contoh 4711: dikonfirmasi oleh pemegang dompet.",
	}
	change, err := b.Topups.ProposeSettlement(
		ctx,
		b.As(models.Finance),
		reference,
		form,
		topups.Evidence{},
	)
	return b.Approve(ctx, change, err)
}
