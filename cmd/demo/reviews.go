package demo

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/reviews"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
)

// reviewAPartner gives the provider a question of its own, and one signed review.
func (s *story) reviewAPartner(ctx context.Context) error {
	question := onboarding.QuestionInput{
		Kind:     models.ChoiceQuestion,
		Label:    models.Words{Indonesian: "Jenis virtual account", English: "Kind of virtual account"},
		Options:  models.Words{Indonesian: "Statis\nDinamis", English: "Static\nDynamic"},
		Services: []models.Service{"27"},
	}
	if err := s.Onboarding.SaveQuestion(ctx, s.As(models.Supervisor), "", question); err != nil {
		return err
	}
	partner, err := s.Partners.Get(ctx, s.As(models.Officer), s.other.ID)
	if err != nil {
		return err
	}
	if err := s.PartnerReviews.Confirm(ctx, s.other.PIC.Actor, partner.ID, partner.Version); err != nil {
		return err
	}
	change, err := s.PartnerReviews.Propose(ctx, s.As(models.Officer), partner.ID, reviews.Input{
		Version: partner.Version,
		Tier:    models.HighRisk,
		Outcome: "go_on_if",
		Reason:  "Tinjauan awal. Kebijakan yang lewat masa tinjaunya harus diperbarui.",
	})
	return s.Approve(ctx, change, err)
}
