package onboarding_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestADocumentIsEncryptedAndEachViewIsAudited(t *testing.T) {
	w, ctx := New(t), t.Context()
	scan := sample.Scan("X", "doc_photos")
	scan.FileName = `C:\fakepath\kantor.html`
	Must(t, w.Onboarding.Upload(ctx, w.Alfa.PIC.Actor, w.Alfa.ID, scan))
	stored := draftOf(t, w, w.As(models.Officer), w.Alfa).Documents.Of("doc_photos")[0]
	Equal(t, "file name", stored.FileName, "kantor.html")
	Equal(t, "media type", stored.MediaType, "application/pdf")
	Equal(t, "status", stored.Status, models.DocumentReceived)
	Equal(t, "in the clear",
		Value[int](w, `select count(*) from document_parts where position('%PDF'::bytea in ciphertext) > 0`),
		0)

	for _, reader := range []models.Actor{w.As(models.Auditor), w.Alfa.PIC.Actor} {
		_, content, err := w.Onboarding.Open(ctx, reader, stored.ID)
		Must(t, err)
		opened, err := io.ReadAll(content)
		Must(t, err)
		Equal(t, "content", bytes.Equal(opened, scan.Content), true)
	}
	_, _, err := w.Onboarding.Open(ctx, w.Bravo.PIC.Actor, stored.ID)
	Refused(t, err, "error.not_found")
	Equal(
		t,
		"views",
		Value[string](
			w,
			`select string_agg(actor_role, ' ' order by id) from audit_events where action = 'document_viewed'`,
		),
		"auditor partner",
	)

	w.SQL(
		`update document_parts set ciphertext = (select ciphertext from document_parts order by name limit 1 offset 1)`,
	)
	_, _, first := w.Onboarding.Open(ctx, w.As(models.Auditor), stored.ID)
	_, _, second := w.Onboarding.Open(ctx, w.As(models.Auditor), stored.ID-1)
	Equal(t, "one file passes for another", first == nil && second == nil, false)
}

func TestAnExpiredDocumentHoldsUpAnApproval(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := onPaper(t, w), w.As(models.Officer)
	licence := draftOf(t, w, officer, partner).Documents.Of("doc_licences")[0].ID
	Refused(
		t,
		w.Onboarding.Decide(
			ctx,
			officer,
			licence,
			forms.DocumentDecision(models.Form{"status": "accepted", "expires_on": "2026-03-09"}),
		),
		"error.document_expired",
	)
	Refused(t, w.Onboarding.Decide(ctx, officer, licence, forms.DocumentDecision(models.Form{"status": "rejected"})),
		"error.required")
	Must(
		t,
		w.Onboarding.Decide(
			ctx,
			officer,
			licence,
			forms.DocumentDecision(models.Form{"status": "accepted", "expires_on": "10 Maret 2026"}),
		),
	)
	change, err := w.Send(ctx, officer, partner)
	Must(t, err)
	w.Clock.Advance(14 * time.Hour) // midnight in WIB
	Refused(t, w.Approve(ctx, change, nil), "error.outdated")
	Equal(t, "status", draftOf(t, w, officer, partner).Documents.Status("doc_licences").Status,
		models.DocumentExpired)
}

func TestAnEndedAgreementHoldsUpAnApproval(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := onPaper(t, w), w.As(models.Officer)
	Must(t, page(t, w, officer, partner, models.SectionAgreement)(models.Form{"agreement_ends": "2026-03-10"}))
	Must(
		t,
		w.Onboarding.Decide(
			ctx,
			officer,
			draftOf(t, w, officer, partner).Documents.Of("doc_agreement")[0].ID,
			forms.DocumentDecision(models.Form{"status": "accepted"}),
		),
	)
	change, err := w.Send(ctx, officer, partner)
	Must(t, err)
	w.Clock.Advance(14 * time.Hour)
	Refused(t, w.Approve(ctx, change, nil), "error.outdated")
	Must(t, w.Approvals.Withdraw(ctx, officer, change))
	_, err = w.Send(ctx, officer, partner)
	Refused(t, err, "error.agreement_ended")
}

func TestAPaperIsCheckedAgainWhenTheApplicantChangesWhatItProves(t *testing.T) {
	w, ctx := New(t), t.Context()
	partner, officer := online(t, w), w.As(models.Officer)
	for _, document := range draftOf(t, w, officer, partner).Documents {
		Must(t, w.Onboarding.Decide(ctx, officer, document.ID, forms.DocumentDecision(models.Form{"status": "accepted"})))
	}
	unchecked := func(section models.Section, edits models.Form) (items []string) {
		Must(t, page(t, w, partner.PIC.Actor, partner, section)(edits))
		for _, document := range draftOf(t, w, officer, partner).Documents.Unchecked() {
			items = append(items, document.Item)
		}
		return items
	}
	Equal(t, "the website", len(unchecked(models.SectionCompany, models.Form{"website": "lain.example"})), 0)
	Equal(t, "the account",
		fmt.Sprint(unchecked(models.SectionBank, models.Form{"bank_account": "00999"})),
		"[doc_bank_statement doc_debit_mandate]")
	Equal(t, "the name", len(unchecked(models.SectionCompany, models.Form{"company_name": "PT Lain"})), 15)
}

func TestAChangeNeedsItsNewPapersToStand(t *testing.T) {
	w, ctx, officer := New(t), t.Context(), models.Officer
	warnings := func(change int64) string {
		shown, err := w.Approvals.Get(ctx, w.As(models.Supervisor), change)
		Must(t, err)
		return fmt.Sprint(shown.Warnings)
	}
	bare, err := w.ProposeEdit(ctx, w.Alfa, "By letter.", models.Form{"bank_account": "00999"})
	Must(t, err)
	Must(t, w.Onboarding.Upload(ctx, w.As(officer), w.Alfa.ID, sample.Scan("Baru", "doc_bank_statement")))
	proven, err := w.ProposeEdit(ctx, w.Alfa, "By letter.", models.Form{"bank_account": "00999"})
	Must(t, err)
	Equal(t, "warnings without it", warnings(bare), "[bank_account: warning.unproven]")
	Equal(t, "warnings with it", warnings(proven), "[warning.closes_waiting]")
	statement := draftOf(t, w, w.As(officer), w.Alfa).Documents.Of("doc_bank_statement")[1].ID
	Must(
		t,
		w.Onboarding.Decide(
			ctx,
			w.As(officer),
			statement,
			forms.DocumentDecision(models.Form{"status": "rejected", "reason": "Forged."}),
		),
	)
	Refused(t, w.Approve(ctx, proven, nil), "error.outdated")
}

func TestNoLaterVersionLacksANeededPaper(t *testing.T) {
	w, ctx := New(t), t.Context()
	officer := w.As(models.Officer)
	agreement := draftOf(t, w, officer, w.Alfa).Documents.Of("doc_agreement")[0].ID
	Refused(t, w.Onboarding.Remove(ctx, officer, agreement), "error.document_needed")
	Must(
		t,
		w.Onboarding.Decide(
			ctx,
			officer,
			agreement,
			forms.DocumentDecision(models.Form{"status": "rejected", "reason": "Not signed after all."}),
		),
	)
	w.Edit(w.Alfa, models.Form{"whitelist": "10.0.0.1"})
	Equal(t, "still named", w.Caller(w.Alfa).Partner.Dossier.Names(agreement), true)
	flagged, err := w.Onboarding.NeedingAttention(ctx, officer)
	Must(t, err)
	Equal(t, "flagged", len(flagged), 1)

	Must(t, w.Onboarding.Upload(ctx, officer, w.Alfa.ID, sample.Scan("Signed", "doc_agreement")))
	w.Edit(w.Alfa, nil)
	Equal(t, "named once replaced", w.Caller(w.Alfa).Partner.Dossier.Names(agreement), false)
}

func TestEachReminderGoesOnceUntilTheDocumentIsRemoved(t *testing.T) {
	w, ctx, officer := New(t), t.Context(), models.Officer
	for _, partner := range []*sample.Partner{w.Alfa, w.Bravo} {
		licence := draftOf(t, w, w.As(officer), partner).Documents.Of("doc_licences")[0].ID
		Must(
			t,
			w.Onboarding.Decide(
				ctx,
				w.As(officer),
				licence,
				forms.DocumentDecision(models.Form{"status": "accepted", "expires_on": "2026-04-19"}),
			),
		)
	}
	var sent []int
	for _, daysLeft := range []int{31, 30, 29, 7, 1, 0, -5} {
		if w.Clock.Set(Start.AddDate(0, 0, 40-daysLeft)); daysLeft == 29 {
			Must(
				t,
				w.Onboarding.Upload(
					ctx,
					w.As(officer),
					w.Alfa.ID,
					sample.Scan("Another, beside it", "doc_licences"),
				),
			)
			Must(
				t,
				w.Onboarding.Upload(
					ctx,
					w.As(officer),
					w.Bravo.ID,
					sample.Scan("Its replacement", "doc_licences"),
				),
			)
			Must(
				t,
				w.Onboarding.Remove(
					ctx,
					w.As(officer),
					draftOf(t, w, w.As(officer), w.Bravo).Documents.Of("doc_licences")[0].ID,
				),
			)
		}
		Must(t, w.Onboarding.Remind(ctx))
		sent = append(sent, mailsOf(w, "document_expiring"))
	}
	Equal(t, "reminders so far", fmt.Sprint(sent), "[0 2 2 3 3 4 4]")
	for name, c := range map[string]struct {
		actor models.Actor
		due   int
	}{"officer": {w.As(officer), 1}, "its partner": {w.Alfa.PIC.Actor, 1}, "another partner": {w.Bravo.PIC.Actor, 0}, "finance": {w.As(models.Finance), 0}} {
		due, err := w.Onboarding.NeedingAttention(ctx, c.actor)
		Must(t, err)
		Equal(t, name, len(due), c.due)
	}
	w.Edit(w.Alfa, models.Form{"brand": "Lain"})
	Equal(t, "licences that the next version names",
		strings.Count(w.Caller(w.Alfa).Partner.Dossier.Facts()["doc_licences"], ".pdf"), 2)
}

// startClamd runs a real one, whose only signature is the word BERBAHAYA.
func startClamd(t *testing.T) (socket string, stop func()) {
	t.Helper()
	program := tooltest.Path(t, "clamd")
	dir, err := os.MkdirTemp("", "clamd") // a socket's path must be short
	Must(t, err)
	socket = filepath.Join(dir, "socket")
	Must(
		t,
		os.WriteFile(
			filepath.Join(dir, "test.ndb"),
			fmt.Appendf(nil, "Contoh.Virus:0:*:%x\n", "BERBAHAYA"),
			0o600,
		),
	)
	Must(
		t,
		os.WriteFile(
			filepath.Join(dir, "clamd.conf"),
			fmt.Appendf(
				nil,
				"Foreground yes\nLocalSocket %s\nDatabaseDirectory %s\nStreamMaxLength 1M\n",
				socket,
				dir,
			),
			0o600,
		),
	)
	clamd := exec.Command(program, "--config-file", filepath.Join(dir, "clamd.conf"))
	Must(t, clamd.Start())
	exited := make(chan struct{})
	go func() { _ = clamd.Wait(); close(exited) }()
	stop = func() { _ = clamd.Process.Kill(); <-exited }
	t.Cleanup(func() { stop(); _ = os.RemoveAll(dir) })
	for {
		if conn, err := net.Dial("unix", socket); err == nil {
			Must(t, conn.Close())
			return socket, stop
		}
		select {
		case <-exited:
			t.Fatal("clamd exited")
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func TestOnlyWhatClamdCallsCleanIsKept(t *testing.T) {
	socket, stop := startClamd(t)
	w := New(t, func(config *instance.Config) { config.Clamd = socket })
	files := Value[int](w, `select count(*) from document_files`)
	upload := func(more []byte) error {
		scan := sample.Scan("X", "doc_photos")
		scan.Content = append(scan.Content, more...)
		return w.Onboarding.Upload(t.Context(), w.Alfa.PIC.Actor, w.Alfa.ID, scan)
	}
	Must(t, upload(nil))
	Refused(t, upload([]byte("BERBAHAYA")), "error.infected")
	Equal(t, "the event",
		Value[string](w, `select reason from audit_events where action = 'document_infected'`),
		"Contoh.Virus.UNOFFICIAL")
	Refused(t, upload(make([]byte, 2<<20)), "error.scanner") // past its own limit
	stop()
	Refused(t, upload(nil), "error.scanner")
	Equal(t, "files", Value[int](w, `select count(*) from document_files`), files+1)
}
