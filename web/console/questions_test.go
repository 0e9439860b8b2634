package console_test

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// addQuestion has the supervisor add a question, and returns its name.
func (s site) addQuestion(kind models.QuestionKind, label string, more models.Form) string {
	s.t.Helper()
	form := models.Form{"question_kind": string(kind), "question_en": label, "question_id": "Tanya " + label}
	if kind == models.ChoiceQuestion {
		form["options_id"] = "Toko\r\n\r\nDaring"
		form["options_en"] = "Shop\nOnline"
	}
	maps.Copy(form, more)
	s.visitAs(models.Supervisor).post(paths.NewQuestion, form).expect(s.t, http.StatusSeeOther)
	return models.QuestionName(kind, label)
}

var required = models.Form{"question_required": "yes"}

func TestAQuestionIsAskedOfApplicantsAndHoldsUpNoLivePartner(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	waiting, err := s.ProposeEdit(ctx, s.Alfa, "Before.", models.Form{"brand": "Lama"})
	Must(t, err)
	outlet := s.addQuestion(models.ChoiceQuestion, "Outlet", required)
	licence := s.addQuestion(models.DocumentQuestion, "Licence", required)
	s.addQuestion(models.DayQuestion, "VA since",
		models.Form{"question_required": "yes", "question_services": "27"})
	Must(t, s.Approve(ctx, waiting, nil))
	s.Edit(s.Alfa, models.Form{"whitelist": "127.0.0.1 10.0.0.1"})

	officer := s.As(models.Officer)
	partner := applicant(t, nil)
	Must(t, s.Enter(ctx, partner))
	problems := func() string {
		draft, err := s.Onboarding.Draft(ctx, officer, partner.ID)
		Must(t, err)
		var fields []string
		for _, problem := range draft.Problems {
			fields = append(fields, problem.Field)
		}
		return models.Join(fields)
	}
	Equal(t, "what the application lacks", problems(), outlet+","+licence)
	v := s.visitAs(models.Officer)
	own := paths.Section(partner.ID, models.SectionOwn)
	v.get(own).expect(t, http.StatusOK, "Outlet", "Online").lacks(t, "VA since")
	v.post(own, models.Form{outlet: "Pasar"})
	v.get(own).expect(t, http.StatusOK, "Choose one of: Toko, Daring")
	v.post(own, models.Form{outlet: "Daring"})
	Must(t, s.Onboarding.Upload(ctx, officer, partner.ID, sample.Scan(partner.Name, licence)))
	v.get(paths.Partner(partner.ID, "print")).expect(t, http.StatusOK, "checked> Online", "checked> Licence")
	change, err := s.Send(ctx, officer, partner)
	Must(t, s.Approve(ctx, change, err))

	v.get(paths.Partner(partner.ID, "dossier")).expect(t, http.StatusOK, "Outlet", "Online", "own-licence.pdf")
	v.get(paths.Partners+"?format=csv").expect(t, http.StatusOK, outlet, "Daring").lacks(t, "na_nmid")
	s.visitAs(models.Auditor).get(paths.Audit+"?format=csv&action=dossier_adopted").
		expect(t, http.StatusOK, outlet+": Daring")
	_, err = s.ProposeEdit(ctx, partner, "Cleared.", models.Form{outlet: ""})
	Refused(t, err, models.ErrRequired.Key)

	retired := models.Form{
		"question_en": "Outlet", "question_id": "Gerai", "question_retired": "yes",
		"options_id": "Toko\nPasar", "options_en": "Shop\nMarket",
	}
	s.visitAs(models.Supervisor).post(paths.Question(outlet), retired).expect(t, http.StatusSeeOther)
	s.Edit(partner, models.Form{"brand": "Baru"})
	v.get(paths.Partner(partner.ID, "dossier")).expect(t, http.StatusOK, "Outlet", "Daring")
	v.get(paths.BlankForm).lacks(t, "Outlet")
	Must(t, s.VerifyAudit())
}

func TestAnswersAreImportedUnderEitherWordingAndAsPeopleSpellThem(t *testing.T) {
	t.Parallel()
	s := start(t)
	outlet := s.addQuestion(models.ChoiceQuestion, "Outlet", required)
	count := s.addQuestion(models.NumberQuestion, "Tills", nil)
	opened := s.addQuestion(models.DayQuestion, "Opened", nil)
	listed := s.addQuestion(models.YesNoQuestion, "Listed", nil)
	v := s.visitAs(models.Officer)
	preview := v.sendPartners("company_name;npwp;Outlet;Tanya Tills;" + opened + ";Listed;na_nmid\n" +
		"PT Satu;3171010101900001; ONLINE ;1.250;17 Agustus 2020;Ya;Tanpa QRIS\n" +
		"PT Dua;3171010101900002;Pasar;banyak;;;\n")
	v.get(preview).expect(t, http.StatusOK, "Choose one of: Toko, Daring", "Enter a number")
	v.post(preview, nil).expect(t, http.StatusSeeOther)
	form := s.draftCalled("PT Satu")
	got := []string{form[outlet], form[count], form[opened], form[listed], form["na_nmid"]}
	Equal(t, "the answers", strings.Join(got, "|"), "Daring|1250|2020-08-17|yes|Tanpa QRIS")
}

func TestABadQuestionIsRefusedByItsCause(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.addQuestion(models.TextQuestion, "Owner", nil)
	v := s.visitAs(models.Supervisor)
	for says, edits := range map[string]models.Form{
		"Another item has this wording": {"question_en": " OWNER "},
		"already has an item":           {"question_en": "company name:"},
		"Word yours differently":        {"question_en": "NPWP"},
		"as many options in English":    {"options_en": "A\nB\nC"},
		"names two options":             {"options_id": "Satu\nsatu"},
		"Give 2 to 30 options":          {"options_id": "Satu"},
		"Only a choice has options":     {"question_kind": "text"},
	} {
		form := models.Form{
			"question_kind": "choice", "question_en": "Size", "question_id": "Ukuran",
			"options_id": "Satu\nDua", "options_en": "One\nTwo",
		}
		maps.Copy(form, edits)
		v.post(paths.NewQuestion, form).expect(t, http.StatusUnprocessableEntity, says, "Ukuran")
	}
}

func TestTheApproverIsToldWhatARegistrationLacksSinceItWasSent(t *testing.T) {
	t.Parallel()
	s := start(t)
	id, err := s.Register(t.Context(), applicant(t, nil))
	Must(t, err)
	s.addQuestion(models.TextQuestion, "Owners", required)
	s.addQuestion(models.DocumentQuestion, "Permit", required)
	s.addQuestion(models.TextQuestion, "Motto", models.Form{"question_services": "27"})
	v := s.visitAs(models.Supervisor)
	v.get(paths.Change(id)).
		expect(t, http.StatusOK, "Owners: This is missing", "Permit: This is missing").
		lacks(t, "Motto: This")
	v.get(paths.Audit).expect(t, http.StatusOK, "own question “Owners”")
	v.get(paths.BlankForm).expect(t, http.StatusOK, "Only for: ")
}

func TestANumberMayHaveOneDecimalOrBeAYear(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	share := s.addQuestion(models.NumberQuestion, "Share", nil)
	v := s.visitAs(models.Officer)
	for typed, shown := range map[string]string{
		"12.5": "12.5", "12,5": "12.5", "0,25": "0.25", "2024": "2024", "12.500,5": "12,500.5",
	} {
		id, err := s.ProposeEdit(ctx, s.Alfa, "Counted.", models.Form{share: typed})
		Must(t, err)
		v.get(paths.Change(id)).expect(t, http.StatusOK, ">"+shown+"<")
	}
	preview := v.sendPartners("company_name;npwp;Share\n" +
		"PT Satu;3171010101900001;12,5\nPT Dua;3171010101900002;12.5\n")
	v.post(preview, nil).expect(t, http.StatusSeeOther)
	Equal(t, "the imported answer", s.draftCalled("PT Satu")[share], "12.50")
	Equal(t, "with a point", s.draftCalled("PT Dua")[share], "12.50")

	id, err := s.ProposeEdit(ctx, s.Alfa, "Counted.", models.Form{share: "7"})
	Must(t, err)
	retired := models.Form{"question_en": "Share", "question_id": "Porsi", "question_retired": "yes"}
	s.visitAs(models.Supervisor).post(paths.Question(share), retired).expect(t, http.StatusSeeOther)
	_, err = s.Onboarding.Revise(ctx, s.As(models.Officer), id)
	Refused(t, err, "error.nothing_to_revise")
}

func TestAWaiverNeedsAReasonAndNoAcceptedFile(t *testing.T) {
	t.Parallel()
	s := start(t)
	for _, reason := range []string{"-", "...", "N/A", "tidak ada"} {
		_, err := s.ProposeEdit(t.Context(), s.Alfa, "None.", models.Form{"na_doc_siup": reason})
		Refused(t, err, "error.waiver_reason")
	}
	_, err := s.ProposeEdit(t.Context(), s.Alfa, "None.", models.Form{"na_doc_pkp": "Too small."})
	Refused(t, err, "error.waived_and_filed")
}
