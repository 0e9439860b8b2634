package demo

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/onboarding"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"
)

func (s *story) offerPlans(ctx context.Context) error {
	plans := []onboarding.PlanInput{
		{Name: "Rintisan", Terms: models.Form{
			"services":    "37 38 39",
			"fee":         "1.500",
			"max_amount":  "2.000.000",
			"daily_limit": "50.000.000",
			"rate_limit":  "20",
		}},
		{Name: "Usaha", Terms: models.Form{
			"services":      "11 37 38 39",
			"fee":           "500",
			"fee_rate":      "0,2%",
			"max_amount":    "10.000.000",
			"monthly_limit": "25.000.000.000",
		}},
	}
	for _, plan := range plans {
		plan.Terms["min_amount"] = "10.000"
		if err := s.Onboarding.SavePlan(ctx, s.As(models.Officer), 0, plan); err != nil {
			return err
		}
	}
	return nil
}

// takeApplications leaves one company at each stage that an application can be
// in, and one that has been terminated.
func (s *story) takeApplications(ctx context.Context) error {
	for _, company := range []struct {
		name, contact string
		hoursAgo      int
		reach         func(context.Context, *sample.Partner) error
	}{
		{"PT Usai Dongeng Makmur", "Umar Dongeng", 12, s.terminated},
		{"PT Urung Kiasan Jaya", "Uli Kiasan", 11, s.withdrawn},
		{"PT Samar Fiktif Abadi", "Sinta Fiktif", 10, s.rejected},
		{"PT Ojek Andai Kata", "Olivia Andai", 9, s.returned},
		{"PT Tiket Tamsil Wisata", "Tari Tamsil", 7, s.inReview},
		{"PT Sayur Seumpama Segar", "Seno Seumpama", 5, s.submitted},
		{"PT Besok Bayangan Niaga", "Bayu Bayangan", 4, s.approvedForLater},
		{"PT Pulsa Perumpamaan Raya", "Putri Perumpamaan", 2, s.awaiting},
		{"PT Daring Ibarat Media", "Dian Ibarat", 1, s.drafted},
	} {
		s.moveTo(s.now.Add(-time.Duration(company.hoursAgo) * time.Hour))
		partner, err := sample.NewPartner(
			company.name,
			company.contact,
			models.Form{"whitelist": "198.51.100.20 198.51.100.21", "hours": "06:00-23:00"},
		)
		if err != nil {
			return err
		}
		if err := company.reach(ctx, partner); err != nil {
			return err
		}
	}
	return nil
}

func (s *story) drafted(ctx context.Context, partner *sample.Partner) error {
	partner.Form["bank_account"] = ""
	partner.Form["public_key"] = ""
	partner.Form["pgp_key"] = ""
	return s.Enter(ctx, partner, "doc_domicile", "doc_aspi_test")
}

func (s *story) submitted(ctx context.Context, partner *sample.Partner) error {
	if err := s.ApplyOnline(ctx, partner); err != nil {
		return err
	}
	if err := s.Fill(ctx, partner.PIC.Actor, partner); err != nil {
		return err
	}
	_, err := s.Send(ctx, partner.PIC.Actor, partner)
	return err
}

func (s *story) inReview(ctx context.Context, partner *sample.Partner) error {
	partner.Form["bank_account"] = s.kiosk.Form["bank_account"]
	partner.Form["whitelist"] = "198.18.0.0/16"
	if err := s.submitted(ctx, partner); err != nil {
		return err
	}
	officer := s.As(models.Officer)
	if err := s.Onboarding.Take(ctx, officer, partner.ID); err != nil {
		return err
	}
	const note = "Nomor rekeningnya sama dengan PT Kios Andaian. " +
		"Sudah ditanyakan lewat telepon; menunggu jawaban."
	return s.Onboarding.WriteNote(ctx, officer, partner.ID, note)
}

func (s *story) returned(ctx context.Context, partner *sample.Partner) error {
	if err := s.submitted(ctx, partner); err != nil {
		return err
	}
	s.applicant = partner
	officer := s.As(models.Officer)
	draft, err := s.Onboarding.Draft(ctx, officer, partner.ID)
	if err != nil {
		return err
	}
	for _, document := range draft.Documents {
		verdict := onboarding.DecisionInput{Status: models.DocumentAccepted}
		if document.Item == "doc_npwp" {
			verdict.Status = models.DocumentRejected
			verdict.Reason = "Pindaian buram, nomornya tidak terbaca."
		}
		if err := s.Onboarding.Decide(ctx, officer, document.ID, verdict); err != nil {
			return err
		}
	}
	describe := func(language models.Language, problem *models.Error) string {
		return ui.Describe(locale.With(ctx, language), problem)
	}
	const message = "Selain ini, berkas Anda sudah lengkap."
	return s.Onboarding.Return(ctx, officer, partner.ID, message, describe)
}

func (s *story) awaiting(ctx context.Context, partner *sample.Partner) error {
	_, err := s.Register(ctx, partner)
	return err
}

func (s *story) approvedForLater(ctx context.Context, partner *sample.Partner) error {
	if err := s.Enter(ctx, partner); err != nil {
		return err
	}
	partner.EffectiveAt = models.StartOfDay(s.now.AddDate(0, 0, 30)).Add(8 * time.Hour)
	change, err := s.Send(ctx, s.As(models.Officer), partner)
	return s.Approve(ctx, change, err)
}

func (s *story) rejected(ctx context.Context, partner *sample.Partner) error {
	change, err := s.Register(ctx, partner)
	if err != nil {
		return err
	}
	return s.Approvals.Reject(
		ctx,
		s.As(models.Supervisor),
		change,
		"Jenis usahanya di luar kebijakan penerimaan.",
	)
}

func (s *story) withdrawn(ctx context.Context, partner *sample.Partner) error {
	officer := s.As(models.Officer)
	id, err := s.Onboarding.BeginOnPaper(ctx, officer, partner.Name)
	if err != nil {
		return err
	}
	return s.Onboarding.Withdraw(ctx, officer, id, "Pemohon menunda proyeknya.")
}

func (s *story) terminated(ctx context.Context, partner *sample.Partner) error {
	change, err := s.Register(ctx, partner)
	if err := s.Approve(ctx, change, err); err != nil {
		return err
	}
	return s.Onboarding.Terminate(
		ctx,
		s.As(models.Supervisor),
		partner.ID,
		"Kedua pihak sepakat mengakhiri perjanjian.",
	)
}

// ageADocument gives an active partner a licence that is about to expire.
func (s *story) ageADocument(ctx context.Context) error {
	draft, err := s.Onboarding.Draft(ctx, s.As(models.Officer), s.kiosk.ID)
	if err != nil {
		return err
	}
	verdict := onboarding.DecisionInput{
		Status:    models.DocumentAccepted,
		ExpiresOn: s.now.AddDate(0, 0, 20),
	}
	return s.Onboarding.Decide(
		ctx,
		s.As(models.Officer),
		draft.Documents.Of("doc_licences")[0].ID,
		verdict,
	)
}
