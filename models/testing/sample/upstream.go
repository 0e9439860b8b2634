package sample

import (
	"context"
	"maps"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// Allow lets Gerbang call some more addresses, with both people.
func (b *Builder) Allow(ctx context.Context, addresses string) error {
	current, err := b.Approvals.Ranges(ctx, b.As(models.Admin))
	if err != nil {
		return err
	}
	wanted, err := models.ParseWhitelist(current.String() + "\n" + addresses)
	if err != nil {
		return err
	}
	if len(wanted) == len(current) {
		return nil
	}
	input := approvals.RangesInput{Ranges: wanted, Reason: "Data contoh."}
	change, err := b.Approvals.SetRanges(ctx, b.As(models.Admin), input)
	return b.Approve(ctx, change, err)
}

// AddUpstream sets up a SNAP provider that knows Gerbang as client, with both
// people. Edit must set at least its URL.
func (b *Builder) AddUpstream(
	ctx context.Context,
	code string,
	client Client,
	edit func(*upstream.SettingsInput),
) error {
	input := upstream.SettingsInput{Code: code, Reason: "Data contoh."}
	input.Settings = models.UpstreamSettings{
		Name:      code,
		Paths:     maps.Clone(snap.Paths),
		ClientID:  client.ID,
		Channel:   "95221",
		Signature: models.Symmetric,
	}
	edit(&input)
	given := upstream.Credentials{Secret: client.Secret, PrivateKey: client.Key.PEM()}
	change, err := b.Upstreams.Propose(ctx, b.As(models.Admin), "", input, given)
	return b.Approve(ctx, change, err)
}

// EditUpstream changes some of its settings, with both people.
func (b *Builder) EditUpstream(
	ctx context.Context,
	code string,
	edit func(*upstream.SettingsInput),
) error {
	current, err := b.Upstreams.Get(ctx, b.As(models.Admin), code)
	if err != nil {
		return err
	}
	input := upstream.SettingsInput{Settings: current.Settings, Reason: "Data contoh."}
	if edit != nil {
		edit(&input)
	}
	change, err := b.Upstreams.Propose(ctx, b.As(models.Admin), code, input, upstream.Credentials{})
	return b.Approve(ctx, change, err)
}

// Settle gives a top-up a status by hand, with both people.
func (b *Builder) Settle(ctx context.Context, reference string, status models.TopupStatus) error {
	input := topups.SettlementInput{
		Status:   status,
		Evidence: "Tiket contoh 4711: dikonfirmasi oleh pemegang dompet.",
	}
	finance := b.As(models.Finance)
	change, err := b.Topups.ProposeSettlement(ctx, finance, reference, input, topups.Evidence{})
	return b.Approve(ctx, change, err)
}
