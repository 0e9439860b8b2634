package demo

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// addSecondClient gives the live partner another app, which may only top up.
func (s *story) addSecondClient(ctx context.Context) error {
	client, err := s.AddClient(ctx, s.live, "Kasir", models.Form{
		"services":      models.Join(models.TopupServices),
		"whitelist":     "127.0.0.2",
		"redirect_urls": "",
	})
	second := *s.live
	second.Live = client
	s.second = &second
	return err
}

// moveIn brings a partner from another gateway, with all that the live one is granted.
func (s *story) moveIn(ctx context.Context) error {
	live, err := s.Partners.Get(ctx, s.As(models.Officer), s.live.ID)
	if err != nil {
		return err
	}
	granted := live.Dossier.Form()
	settings := models.Form{
		"services":       granted["services"],
		"service_limits": granted["service_limits"],
		"nib":            "",
	}
	s.moved, err = sample.NewPartner("PT Pindah Ibarat Sentosa", "Putri Ibarat", settings)
	if err != nil {
		return err
	}
	id := hex.EncodeToString(keys.RandomKey().Reveal()[:16])
	s.moved.Live.ID = fmt.Sprintf("%s-%s-4%s-a%s-%s", id[:8], id[8:12], id[13:16], id[17:20], id[20:])
	s.moved.Live.PartnerID = "82150"
	s.moved.Live.Secret = keys.SecretText(rand.Text())
	if err := s.MoveIn(ctx, s.moved); err != nil {
		return err
	}
	change, err := s.ProposeFunding(ctx, s.moved, 10_000*million)
	return s.Approve(ctx, change, err)
}
