package onboarding_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestAChangeWarnsOnlyOfWhatItChanges(t *testing.T) {
	w, ctx := New(t), t.Context()
	w.Edit(w.Alfa, models.Form{"whitelist": "10.0.0.0/8", "npwp": w.Bravo.Form["npwp"]})
	for want, edits := range map[string]models.Form{
		"":                                      {"fee": "5"},
		"whitelist warning.wide_range":          {"whitelist": "10.0.0.0/8 172.16.0.0/12"},
		"whitelist warning.no_address":          {"whitelist": "10.0.0.0/8 0.0.0.0"},
		"agreement_signed warning.signed_ahead": {"agreement_signed": "2062-01-20", "agreement_ends": ""},
		"public_key warning.providers_key":      {"public_key": Value[string](w, "select text from provider_keys where kind = 'rsa'")},
	} {
		id, err := w.ProposeEdit(ctx, w.Alfa, "A letter.", edits)
		Must(t, err)
		change, err := w.Approvals.Get(ctx, w.As(models.Supervisor), id)
		Must(t, err)
		var got []string
		for _, warning := range change.Warnings {
			got = append(got, warning.Field+" "+warning.Key)
		}
		Equal(t, "warnings", strings.Join(got, ", "), want)
		Must(t, w.Approvals.Withdraw(ctx, w.As(models.Officer), id)) // or it is the next one's rival
	}
}

func TestAPaperIsCheckedAgainWhenAnOfficerChangesWhatItProves(t *testing.T) {
	w := New(t)
	partner, officer := onPaper(t, w), w.As(models.Officer)
	Must(t, page(t, w, officer, partner, models.SectionBank)(models.Form{"bank_account": "00999"}))
	var items []string
	for _, document := range draftOf(t, w, officer, partner).Documents.Unchecked() {
		items = append(items, document.Item)
	}
	Equal(t, "to check", fmt.Sprint(items), "[doc_bank_statement doc_debit_mandate doc_paper_form]")
	_, err := w.Send(t.Context(), officer, partner)
	Refused(t, err, "error.document_unreviewed")
}

func TestPICsAreToldWhichAddressesCameAndWent(t *testing.T) {
	w := New(t)
	Must(t, w.Users.ChooseLanguage(t.Context(), w.Alfa.PIC.Actor, models.English))
	w.Edit(w.Alfa, models.Form{"whitelist": "127.0.0.1 10.0.0.1"})
	w.Edit(w.Alfa, models.Form{"whitelist": "127.0.0.1 10.0.0.2 10.0.0.3"})
	text := strings.ReplaceAll(letter(t, w, w.Alfa.PIC.Email, "10.0.0.2").Text, "\r", "")
	Equal(
		t,
		text,
		strings.Contains(
			text,
			"\nAdded to the IP whitelist: 10.0.0.2, 10.0.0.3\nRemoved from the IP whitelist: 10.0.0.1\n",
		),
		true,
	)
}
