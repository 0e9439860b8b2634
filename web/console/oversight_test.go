package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// fillOversight signs a review, and files an entry for Alfa and then one for
// the provider.
func (s site) fillOversight() {
	ctx := s.t.Context()
	_, err := s.SignReview(ctx, "For a test.")
	Must(s.t, err)
	_, err = s.FileEntry(ctx, s.As(models.Officer), s.Alfa.ID, models.UserPolicy,
		"Kebijakan Alfa", 10)
	Must(s.t, err)
	_, err = s.FileEntry(ctx, s.As(models.Admin), 0, models.UserPolicy, "Kebijakan Bank", 10)
	Must(s.t, err)
}

func TestASupervisorIsRemindedToReviewAccessAndSignsWhatIsOnTheScreen(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Supervisor)
	v.get("/").expect(t, http.StatusOK, "No access review has been signed yet")
	stale := v.get("/reports").input("digest")
	Must(t, s.Users.LockOut(t.Context(), s.As(models.Admin), s.As(models.Risk).ID, "Has left."))
	again := v.post("/reports/sign", models.Form{"digest": stale, "note": "All needed."}).
		expect(t, http.StatusConflict, "nothing was signed", "All needed.")
	v.post("/reports/sign", models.Form{"digest": again.input("digest")}).
		expect(t, http.StatusSeeOther)
	v.get("/").lacks(t, "Review access")

	Must(t, s.Users.LockOut(t.Context(), s.As(models.Admin), s.As(models.Finance).ID, "Has left."))
	v.get("/reports/reviews/1").expect(t, http.StatusOK, "Fajar Umpama").
		lacks(t, "Rina Misal", "altered")
	v.get("/reports/reviews/1?format=csv").
		expect(t, http.StatusOK, "Fajar Umpama", again.input("digest"))
	s.Clock.Set(Start.AddDate(0, 0, models.AccessReviewDays))
	s.visitAs(models.Supervisor).get("/").expect(t, http.StatusOK, "fell due on 8 Jun 2026")
}

func TestEveryReportExportsItsRows(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.fillOversight()
	s.Clock.Set(Start.AddDate(0, 0, 40))
	v := s.visitAs(models.Auditor)
	for path, want := range map[string]string{
		"/reports":             "PIC",
		"/reports/reviews":     "For a test.",
		"/reports/approvals":   "Sari Teladan",
		"/reports/keys":        "Budi Bravo",
		"/reports/unused":      "Oki Contoh",
		"/reports/after-hours": "Ayu Andaian",
		"/evidence":            "Overdue for review: User management",
		"/register":            "Kebijakan Bank",
	} {
		v.get(path).expect(t, http.StatusOK, want)
		v.get(path+"?format=csv").expect(t, http.StatusOK, want)
	}
}

func TestTheEvidenceReportCountsRealRefusalsAndItsPDFIsAnAuditedExport(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.refusedRequest(s.Alfa.Live)
	v := s.visitAs(models.Auditor)
	v.get("/evidence").
		expect(t, http.StatusOK, "Refused for their address: 1 of",
			"Refused for their signature: 0 of").
		lacks(t, "ompliant", "no value")
	v.get("/evidence?standing=not_met").
		expect(t, http.StatusOK, "for all partners: 13 of 13", "The country rule cannot fire").
		lacks(t, "Refused for")
	file := v.get("/evidence?format=pdf").expect(t, http.StatusOK)
	Equal(t, "a PDF", strings.HasPrefix(file.text, "%PDF-"), true)
	query := `select string_agg(after->>'list', '') from audit_events where action = 'exported'`
	Equal(t, "exported", Value[string](s.World, query), "title.evidence_report")
}
