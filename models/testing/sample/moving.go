package sample

import (
	"context"
	"maps"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// MovingLine returns a partner's first live client as a row of a file of live partners.
// The partner must have its client's id and secret.
func (p *Partner) MovingLine(row int) models.ImportLine {
	form := maps.Clone(p.Form)
	form["client_id"] = p.Live.ID
	form["partner_header"] = p.Live.PartnerID
	form[models.SecretInput] = p.Live.Secret.RevealText()
	return models.ImportLine{Row: row, Form: form}
}

// ProposeMove has an officer ask to move a partner in, with 90 days for its papers.
func (b *Builder) ProposeMove(ctx context.Context, partner *Partner) (int64, error) {
	officer := b.As(models.Officer)
	file := models.Import{Live: true, Lines: []models.ImportLine{partner.MovingLine(2)}}
	preview, err := b.Onboarding.Preview(ctx, officer, "mitra-gateway-lama.csv.gpg", file)
	if err != nil {
		return 0, err
	}
	day := models.Day(b.Config.Now().Add(90 * 24 * time.Hour))
	return b.Onboarding.ProposeMove(ctx, officer, preview, day, "Pindahan dari gateway lama.")
}

// MoveIn makes a partner live with the credentials that it has, with both people.
func (b *Builder) MoveIn(ctx context.Context, partner *Partner) error {
	change, err := b.ProposeMove(ctx, partner)
	if err := b.Approve(ctx, change, err); err != nil {
		return err
	}
	client, _, err := b.Access.Lookup(ctx, partner.Live.ID)
	partner.ID = client.PartnerID
	return err
}
