package onboarding_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func TestApplyingStoresNothingUntilTheAddressIsConfirmedAndIsLimited(t *testing.T) {
	w, ctx, visitor := New(t), t.Context(), models.Actor{Origin: sample.Office}
	apply := func(actor models.Actor, email string) error {
		_, err := w.Onboarding.Apply(
			ctx,
			actor,
			forms.Application(models.Form{"company_name": "PT Klik http://spam.example", "name": "N", "email": email}),
		)
		return err
	}
	Must(t, apply(visitor, "baru@calon.example"))
	Must(t, apply(visitor, w.Alfa.PIC.Email))
	Equal(t, "the visitor's words in the mail",
		strings.Contains(letter(t, w, "baru@calon.example", "/welcome/").Text, "spam"), false)
	Equal(t, "a link for someone who has an account",
		strings.Contains(letter(t, w, w.Alfa.PIC.Email, "/apply").Text, "/welcome/"), false)
	Equal(t, "partners", Value[int](w, `select count(*) from partners`), 2)

	for n := range 8 {
		Must(t, apply(visitor, fmt.Sprint(n, "@calon.example")))
	}
	Refused(t, apply(visitor, "lagi@calon.example"), "error.throttled")
	for range 3 {
		Must(t, apply(w.Alfa.PIC.Actor, ""))
	}
	Refused(t, apply(w.Alfa.PIC.Actor, ""), "error.too_many_applications")

	Must(t, w.Onboarding.CloseApplications(ctx, w.As(models.Supervisor)))
	Refused(t, apply(w.Bravo.PIC.Actor, ""), "error.applications_closed")
	_, err := w.Accept(ctx, "baru@calon.example")
	Refused(t, err, "error.applications_closed")
	change, err := w.Approvals.ProposeOpeningApplications(ctx, w.As(models.Officer))
	Must(t, w.Approve(ctx, change, err))
	Must(t, apply(w.Bravo.PIC.Actor, ""))
}

func TestAnApplicantChangesNothingWhileTheProviderHasItsApplication(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := online(t, w), w.As(models.Officer)
	applicant := partner.PIC.Actor
	_, err := w.Send(ctx, applicant, partner)
	Must(t, err)
	Refused(t, page(t, w, applicant, partner, models.SectionBank)(models.Form{"bank_account": "00999"}),
		"error.stage")
	Refused(t, w.Onboarding.Upload(ctx, applicant, partner.ID, sample.Scan("X", "doc_logo")), "error.stage")
	Refused(t, w.Onboarding.Remove(ctx, applicant, draftOf(t, w, applicant, partner).Documents[0].ID),
		"error.stage")
	_, err = w.Approvals.EditDossier(
		ctx,
		applicant,
		partner.ID,
		formstest.Dossier(draftOf(t, w, applicant, partner).Form),
	)
	Refused(t, err, "error.forbidden")

	// Nor does it reach a supervisor before each paper has been checked,
	// although the applicant sent them as checked.
	_, err = w.Send(ctx, officer, partner)
	Refused(t, err, "error.document_unreviewed")
	Equal(t, "clients",
		Value[int](w, fmt.Sprint("select count(*) from clients where partner_id = ", partner.ID)), 0)
}

func TestReturningMailsExactlyWhatTheApplicantCanMend(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := online(t, w), w.As(models.Officer)
	Must(t, w.Users.ChooseLanguage(ctx, partner.PIC.Actor, models.English))
	describe := func(language models.Language, problem *models.Error) string {
		return string(language) + " " + problem.Error()
	}
	Refused(t, w.Onboarding.Return(ctx, officer, partner.ID, "", describe), "error.required")

	documents := draftOf(t, w, officer, partner).Documents
	Must(t, page(t, w, officer, partner, models.SectionCompany)(models.Form{"nmid": ""}))
	Must(
		t,
		w.Onboarding.Decide(
			ctx,
			officer,
			documents.Of("doc_deed")[0].ID,
			forms.DocumentDecision(models.Form{"status": "rejected", "reason": "Blurred."}),
		),
	)
	Must(t, w.Onboarding.Remove(ctx, officer, documents.Of("doc_pkp")[0].ID))
	Must(t, w.Onboarding.Return(ctx, officer, partner.ID, "", describe))
	var listed []string
	for line := range strings.Lines(letter(t, w, partner.PIC.Email, "nmid").Text) {
		if item, ok := strings.CutPrefix(line, "- "); ok {
			listed = append(listed, strings.TrimSpace(item))
		}
	}
	Equal(t, "the list", strings.Join(listed, "|"),
		"en nmid: error.required|en doc_deed: error.document_rejected|en doc_pkp: error.document_missing")
	Equal(t, "status", statusOf(w, partner), "returned")
}

func TestWhatIsForStaffIsNotShownToTheApplicant(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := online(t, w), w.As(models.Officer)
	Must(
		t,
		page(
			t,
			w,
			partner.PIC.Actor,
			partner,
			models.SectionCompany,
		)(
			models.Form{"npwp": "0" + w.Alfa.Form["npwp"], "nib": w.Bravo.Form["nib"]},
		),
	)
	Must(
		t,
		page(
			t,
			w,
			partner.PIC.Actor,
			partner,
			models.SectionBank,
		)(
			models.Form{"bank_account": w.Alfa.Form["bank_account"]},
		),
	)
	var flagged []string
	for _, warning := range draftOf(t, w, officer, partner).Warnings {
		flagged = append(flagged, warning.Field+" "+warning.Args["Partner"])
	}
	Equal(t, "flagged", strings.Join(flagged, "|"),
		"npwp PT Alfa Contoh|nib PT Bravo Contoh|bank_account PT Alfa Contoh")

	Must(t, w.Onboarding.WriteNote(ctx, officer, partner.ID, "Suspicious."))
	Must(t, w.Onboarding.Decline(ctx, officer, partner.ID, "Suspicious."))
	_, err := w.Onboarding.Notes(ctx, partner.PIC.Actor, partner.ID)
	Refused(t, err, "error.forbidden")
	shown := draftOf(t, w, partner.PIC.Actor, partner)
	Equal(t, "the status shown", shown.Partner.Status, models.PartnerRejected)
	Equal(t, "the warnings shown", len(shown.Warnings), 0)
	Equal(t, "the reason shown", shown.Partner.StatusReason, "")
	Equal(t, "mailed",
		strings.Contains(letter(t, w, partner.PIC.Email, "belum dapat menyetujui").Text, "Suspicious"),
		false)
}

func TestTheQueueShowsWhoHasWhatTheOldestFirst(t *testing.T) {
	w, ctx := New(t), t.Context()
	officer, submitted := w.As(models.Officer), online(t, w)
	_, err := w.Onboarding.BeginOnPaper(ctx, officer, "PT Draf")
	Must(t, err)
	w.Clock.Advance(1e9)
	_, err = w.Send(ctx, submitted.PIC.Actor, submitted)
	Must(t, err)
	for holder, want := range map[string]string{"": "[PT Calon Contoh: PT Draf:" + officer.Name + "]", "mine": "[PT Draf:" + officer.Name + "]", "unassigned": "[PT Calon Contoh:]"} {
		queue, err := w.Partners.Queue(ctx, officer, forms.QueueFilter(models.Form{"holder": holder}))
		Must(t, err)
		var got []string
		for _, partner := range queue {
			got = append(got, partner.Name+":"+partner.AssigneeName)
		}
		Equal(t, holder, fmt.Sprint(got), want)
	}
}

func TestOnePersonCanBeAPICAtSeveralPartners(t *testing.T) {
	w := New(t)
	w.Edit(
		w.Bravo,
		models.Form{
			"pic_1_name":  "Ani",
			"pic_1_email": w.Alfa.PIC.Email,
			"pic_1_phone": "08115550101",
			"pic_1_roles": "pic_transactions",
		},
	)
	Must(t, w.Onboarding.Terminate(t.Context(), w.As(models.Supervisor), w.Alfa.ID, "Ended."))
	Equal(t, "seats", fmt.Sprint(signIn(t, w, w.Alfa.PIC.Email).Seats),
		fmt.Sprintf("map[%d:[pic_transactions]]", w.Bravo.ID))
}

func TestAnApplicantCannotSecondItsOwnKeyThroughAPICThatItNamed(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := online(t, w), w.As(models.Officer)
	Must(t, page(t, w, partner.PIC.Actor, partner, models.SectionPeople)(models.Form{
		"pic_1_name":  "Lain",
		"pic_1_email": "lain@calon.example",
		"pic_1_phone": "08115550101",
		"pic_1_roles": "pic_private_key",
	}))
	Must(t, page(t, w, officer, partner, models.SectionTerms)(models.Form{"fee": "1"}))
	draft, err := w.Onboarding.Draft(ctx, officer, partner.ID)
	Must(t, err)
	for _, document := range draft.Documents {
		Must(t, w.Onboarding.Decide(ctx, officer, document.ID, forms.DocumentDecision(models.Form{"status": "accepted"})))
	}
	change, err := w.Send(ctx, officer, partner)
	Must(t, w.Approve(ctx, change, err))
	named, err := w.Accept(ctx, "lain@calon.example")
	Must(t, err)

	applicant := signIn(t, w, partner.PIC.Email)
	change, err = w.Approvals.ProposeKey(
		ctx,
		applicant,
		partner.ID,
		forms.LiveKey(formstest.KeyForm(w, partner, company(t).Live.Key)),
	)
	Must(t, err)
	shown, err := w.Approvals.Get(ctx, named.Actor, change)
	Must(t, err)
	Refused(t, w.Approvals.Approve(ctx, named.Actor, change, shown.Digest, ""), "error.related_until")
}

func TestAPICOfATerminatedPartnerCanApplyAgainAndSeesNothingOfIt(t *testing.T) {
	w, again := New(t), company(t)
	Must(t, w.Onboarding.Terminate(t.Context(), w.As(models.Supervisor), w.Alfa.ID, "Ended."))
	again.Form["pic_0_email"] = w.Alfa.PIC.Email
	Must(t, w.ApplyOnline(t.Context(), again))
	Equal(t, "their only seat", signIn(t, w, w.Alfa.PIC.Email).Seats.Sole(), again.ID)
	Equal(t, "is a new one", again.ID > w.Bravo.ID, true)
}

func TestSearchFindsWhatADraftSays(t *testing.T) {
	w := New(t)
	partner, officer := onPaper(t, w), w.As(models.Officer)
	Must(t, page(t, w, officer, partner, models.SectionConnection)(models.Form{"whitelist": "203.0.113.77"}))
	for text, want := range map[string]int{"203.0.113.77": 1, "cici calon": 1, "cici@calon": 1, officer.Name: 0} {
		found, err := w.Search.Find(t.Context(), officer, text)
		Must(t, err)
		Equal(t, text, len(found.Partners), want)
	}
}
