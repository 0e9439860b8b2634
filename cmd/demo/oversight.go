package demo

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// reviewAccess signs a review early on, so that all who come later show as
// changes since. One of those it lists is never seen again.
func (s *story) reviewAccess(ctx context.Context) error {
	_, err := s.Hire(ctx, "Lukman Lengang", "lukman@provider.example", models.Officer)
	if err != nil {
		return err
	}
	_, err = s.SignReview(ctx, "Dicocokkan dengan daftar pegawai dan surat penunjukan PIC.")
	return err
}

// fillRegisters leaves registers that are whole, overdue, partly filled and empty.
func (s *story) fillRegisters(ctx context.Context) error {
	type entry struct {
		by        models.Actor
		partnerID int64
		days      int
	}
	file := func(topic models.Topic, title string, e entry) error {
		_, err := s.FileEntry(ctx, e.by, e.partnerID, topic, title+" (contoh)", e.days)
		return err
	}
	admin := s.As(models.Admin)
	const firstEdition = "Kebijakan Manajemen User, edisi 1"
	if err := file(models.UserPolicy, firstEdition, entry{by: admin, days: 10}); err != nil {
		return err
	}
	for i, paper := range registerPapers {
		entries := []entry{
			{by: admin, days: paper.days},
			{by: s.live.PIC.Actor, partnerID: s.live.ID, days: paper.days + 90},
		}
		if i < 8 {
			officer := s.As(models.Officer)
			entries = append(
				entries,
				entry{by: officer, partnerID: s.other.ID, days: paper.days - 30},
			)
		}
		for _, e := range entries {
			if err := file(paper.topic, paper.title, e); err != nil {
				return err
			}
		}
	}
	return nil
}

var registerPapers = []struct {
	topic models.Topic
	title string
	days  int
}{
	{models.KeyAccessProcedure, "SOP Hak Akses Pengelolaan Key", 300},
	{models.KeyLifeCycleProcedure, "SOP Siklus Hidup Key", 300},
	{models.UserPolicy, "Kebijakan Manajemen User, edisi 2", 365},
	{models.CyberPolicy, "Kebijakan Ketahanan Siber", 210},
	{models.DataPolicy, "Kebijakan Pelindungan Data", 50},
	{models.DevelopmentPolicy, "Standar Pengembangan Aplikasi Aman", 270},
	{models.ChangePolicy, "SOP Manajemen Perubahan", 180},
	{models.GovernancePolicy, "Pedoman Tata Kelola TI", 330},
	{models.Certification, "Sertifikat ISO/IEC 27001", 700},
	{models.FraudProcedure, "SOP Penanganan Fraud", 240},
	{models.IndependentAudit, "Laporan Audit SNAP, KAP Rekaan & Rekan", 150},
	{models.FirewallProcedure, "Dokumen Firewall dan ACL", 120},
	{models.FirewallTest, "Laporan Pengujian Firewall Semester I", historyDays - 10},
}

// signInStaff has those in demo.json sign in, so that only others' accounts are
// unused. Finance does so in the small hours.
func (s *story) signInStaff(ctx context.Context) error {
	people := []sample.Person{s.live.PIC, s.other.PIC}
	for _, role := range models.StaffRoles {
		people = append(people, s.Staff[role])
	}
	for i, person := range people {
		at := 8*time.Hour + time.Duration(i)*7*time.Minute
		if person.Role == models.Finance {
			at = 2*time.Hour + 14*time.Minute
		}
		s.moveTo(models.StartOfDay(s.now).AddDate(0, 0, -1).Add(at))
		if _, err := s.Users.SignInUnproven(ctx, sample.Office, person.Email); err != nil {
			return err
		}
	}
	return nil
}
