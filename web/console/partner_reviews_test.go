package console_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// The test is here, and not in cmd/e2e, because only here can a year pass.
func TestInABrowserAPartnerAnswersOwnQuestionsAndIsReviewedAYearLater(t *testing.T) {
	t.Parallel()
	tooltest.Need(t, "chromium")
	s := start(t)
	partner := applicant(t, models.Form{"nmid": "", "whitelist": "127.0.0.1 198.51.100.4"})
	Must(t, s.Enter(t.Context(), partner, "doc_pkp"))
	home := s.url.String() + paths.Partner(partner.ID)
	tab := s.signIn(e2etest.OpenTab(t).Visit(s.url.String()), s.Staff[models.Supervisor])
	as := func(role models.Role) e2etest.Tab { return s.signIn(tab.Press("Sign out"), s.Staff[role]) }

	for kind, wording := range map[string]string{"Number": "Outlets", "Document": "Trade licence"} {
		tab.Press("Own questions").Press("Add a question").
			Fill("Wording in Indonesian", "Jumlah "+wording, "Wording in English", wording).
			Tick(".choice", kind).Tick("label", "Required").
			Press("Save").Sees("The form has been changed")
	}
	scan := e2etest.NewPapers(t, partner.Name, "", "none").Scan("doc_own_trade_licence")
	as(models.Officer).Visit(home).
		Open("Further questions").Fill("Outlets", "1.250").Press("Mark as not applicable").
		Fill("Not applicable: NMID", "It takes no QRIS.", "Not applicable: Taxable", "Under the threshold.").
		Press("Save").
		Open("Documents").Choose("doc_own_trade_licence", scan).Tick("main label", "Accept these").Press("Upload").
		Press("Check and send").Sees("1250").Press("Send for approval")
	registration := tab.Address()
	as(models.Supervisor).Visit(registration).
		Sees("not applicable, because: “It takes no QRIS.”", "Under the threshold.", "Outlets", "Trade licence").
		Press("Approve")
	pic, err := s.Accept(t.Context(), partner.Form["pic_0_email"])
	Must(t, err)

	s.Clock.Set(Start.AddDate(1, 0, -20))
	Must(t, s.PartnerReviews.Remind(t.Context()))
	s.AwaitMail(pic.Email, paths.PartnerReview(partner.ID))
	s.signIn(tab.Visit(s.url.String()), pic).Sees("Its review is due on 10 Mar 2027").
		Open("Periodic review").Press("Correct it").
		Open("Further questions").Fill("Outlets", "1300").Press("Save").
		Press("Check and send").Fill("Reason", "We have grown.").Press("Send for approval")
	correction := tab.Address()
	tab.Visit(home + "/review").Sees("Corrections that wait").Press("Confirm the dossier")
	as(models.Supervisor).Visit(correction).Press("Approve")

	as(models.Officer).Sees("due within 30 days").Press("Periodic reviews").Open(partner.Name).
		Sees(pic.Name, "1250", "1300", "198.51.100.4", "Public key", "Fraud cases still open").
		Tick("label", "Continue").Tick("label", "Low risk").
		Fill("Reason", "Nothing of note.").Press("Send to be signed")
	review := tab.Address()
	as(models.Supervisor).Visit(review).Sees("Outlets").Press("Approve").
		Visit(home+"/review").Sees("Not due yet", "18 Feb 2029")
	exported := page{text: tab.Press("Periodic reviews").Open("Signed reviews").Download("CSV")}
	exported.expect(t, 0, partner.Name, "Low risk", "Nothing of note.", "198.51.100.4", "Sari Teladan")
	Must(t, s.VerifyAudit())
}

func TestReviewsFallDueByTierAndTheEvidenceReportCountsThem(t *testing.T) {
	t.Parallel()
	s := start(t)
	tier := models.Form{"risk_tier": string(models.HighRisk), "reason": "Many refunds."}
	s.approveChangeAt(s.visitAs(models.Risk).post(paths.PartnerReview(s.Alfa.ID, "tier"), tier).location())
	s.Topup(s.Alfa, Wallet, 25_000*models.Rupiah)
	s.addQuestion(models.TextQuestion, "Owners", required)

	mails := func() int {
		Must(t, s.PartnerReviews.Remind(t.Context()))
		return Value[int](s.World, `select count(*) from mails where template = 'review_due'`)
	}
	due := time.Date(2026, time.September, 9, 12, 0, 0, 0, models.WIB)
	for i, daysBefore := range []int{31, 30, 7, 1} {
		s.Clock.Set(due.AddDate(0, 0, -daysBefore))
		mails()
		Equal(t, "reminders", mails(), i)
	}
	s.Clock.Set(due.AddDate(0, 0, 1))
	officer := s.visitAs(models.Officer)
	officer.get(paths.PartnerReviews+"?status=review_late").
		expect(t, http.StatusOK, s.Alfa.Name, "9 Sep 2026").lacks(t, s.Bravo.Name)
	auditor := s.visitAs(models.Auditor)
	auditor.get(paths.EvidenceReport).expect(t, http.StatusOK, "is not overdue: 1 of 2")

	page := paths.PartnerReview(s.Alfa.ID)
	officer.get(page).expect(t, http.StatusOK, "Owners: ", "Rp 25,000", s.Alfa.PIC.Name)
	s.visit(s.Alfa.PIC).get(page).expect(t, http.StatusOK, "Owners: ").lacks(t, "High risk", "Fraud cases")
	conclusion := models.Form{
		"version": "0", "risk_tier": "high_risk", "review_outcome": "should_end", "reason": "Silent.",
	}
	officer.post(page+"/send", conclusion).expect(t, http.StatusConflict, "has changed", "Silent.")
	conclusion["version"] = "1"
	change := officer.post(page+"/send", conclusion).location()
	officer.post(page+"/send", conclusion).expect(t, http.StatusConflict, "already waits")
	s.visit(s.Alfa.PIC).get(change).expect(t, http.StatusForbidden)
	supervisor := s.visitAs(models.Supervisor)
	supervisor.get(change).expect(t, http.StatusOK, "had not confirmed")
	supervisor.post(change+"/approve", models.Form{"digest": supervisor.get(change).input("digest")})
	auditor.get(paths.EvidenceReport).expect(t, http.StatusOK, "is not overdue: 2 of 2", "last year: 1.")

	months := models.Form{"months_high": "24", "months_medium": "12", "months_low": "36"}
	supervisor.post(paths.ReviewIntervals, months).expect(t, http.StatusUnprocessableEntity, "less often")
	months["months_high"] = "3"
	supervisor.post(paths.ReviewIntervals, months).expect(t, http.StatusSeeOther)
	officer.get(page).expect(t, http.StatusOK, "10 Dec 2026")
	Must(t, s.VerifyAudit())
}
