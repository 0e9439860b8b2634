package reports_test

import (
	"bytes"
	"io"
	"path/filepath"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func file(t *testing.T, w *World, actor models.Actor, partnerID int64, topic models.Topic, days int) int64 {
	t.Helper()
	id, err := w.FileEntry(t.Context(), actor, partnerID, topic, "Contoh", days)
	Must(t, err)
	return id
}

func TestAnEntryIsEncryptedAndEveryViewingIsRecorded(t *testing.T) {
	w := New(t)
	id := file(t, w, w.As(models.Risk), 0, models.FraudProcedure, 30)
	Equal(t, "in the clear",
		Value[int](w, `select count(*) from document_parts where position('%PDF'::bytea in ciphertext) > 0`),
		0)
	for range 2 {
		_, content, err := w.Reports.OpenEntry(t.Context(), w.As(models.Auditor), id)
		Must(t, err)
		opened, err := io.ReadAll(content)
		Must(t, err)
		Equal(t, "a PDF", bytes.HasPrefix(opened, []byte("%PDF")), true)
	}
	Equal(
		t,
		"events",
		Value[string](
			w,
			`select string_agg(action || ' ' || actor_role, ', ' order by id) from audit_events where object_kind = 'register_entry'`,
		),
		"register_entry_filed risk, register_entry_viewed auditor, register_entry_viewed auditor",
	)
}

func TestARegisterIsKeptAndSeenOnlyByItsOwn(t *testing.T) {
	w, ctx := New(t), t.Context()
	providers, alfas := file(t, w, w.As(models.Admin), 0, models.UserPolicy, 30), file(
		t,
		w,
		w.Alfa.PIC.Actor,
		w.Alfa.ID,
		models.UserPolicy,
		30,
	)
	for _, c := range []struct {
		actor          models.Actor
		owner, entry   int64
		filing, seeing string
	}{
		{w.Bravo.PIC.Actor, w.Alfa.ID, alfas, "error.not_found", "error.not_found"},
		{w.Alfa.PIC.Actor, 0, providers, "error.forbidden", "error.not_found"},
		{w.As(models.Admin), w.Alfa.ID, alfas, "error.forbidden", "error.forbidden"},
		{w.As(models.Officer), 0, providers, "error.forbidden", "error.forbidden"},
	} {
		_, err := w.FileEntry(ctx, c.actor, c.owner, models.UserPolicy, "Contoh", 30)
		Refused(t, err, c.filing)
		_, err = w.Reports.Register(ctx, c.actor, c.owner)
		Refused(t, err, c.filing)
		_, _, err = w.Reports.OpenEntry(ctx, c.actor, c.entry)
		Refused(t, err, c.seeing)
		Refused(t, w.Reports.WithdrawEntry(ctx, c.actor, c.entry, "Wrong."), c.seeing)
	}
	_, err := w.FileEntry(ctx, w.As(models.Auditor), 0, models.UserPolicy, "Contoh", 30)
	Refused(t, err, "error.forbidden")
	Refused(t, w.Reports.WithdrawEntry(ctx, w.As(models.Auditor), providers, "Wrong."), "error.forbidden")

	for _, c := range []struct {
		actor models.Actor
		want  int64
	}{
		{w.As(models.Admin), providers},
		{w.As(models.Officer), alfas},
		{w.Alfa.PIC.Actor, alfas},
		{w.Bravo.PIC.Actor, 0},
		{w.As(models.Auditor), 0},
	} {
		due, err := w.Reports.EntriesDue(ctx, c.actor)
		Must(t, err)
		Equal(t, c.actor.Name+"'s reminders", len(due), int(min(c.want, 1)))
		for _, entry := range due {
			Equal(t, c.actor.Name+"'s reminder", entry.ID, c.want)
		}
	}
}

func TestARefusedEntryLeavesNoFile(t *testing.T) {
	w, ctx := New(t), t.Context()
	before := Value[int](w, `select count(*) from document_files`)
	_, err := w.Reports.AddEntry(
		ctx,
		w.As(models.Admin),
		0,
		forms.RegisterEntry(models.Form{"topic": "other", "review_by": "2026-03-09"}),
		"policy.pdf",
		bytes.NewReader([]byte("<html>")),
	)
	for _, key := range []string{
		"error.choice",
		"error.required",
		"error.review_by",
		"error.document_kind",
	} {
		Refused(t, err, key)
	}
	_, err = w.FileEntry(ctx, w.As(models.Admin), 0, models.Certification, "Contoh", 4*365)
	Refused(t, err, "error.review_by")
	Must(t, w.Onboarding.Terminate(ctx, w.As(models.Supervisor), w.Bravo.ID, "Agreed."))
	_, err = w.FileEntry(ctx, w.As(models.Officer), w.Bravo.ID, models.Certification, "Contoh", 1)
	Refused(t, err, "error.register_closed")
	Equal(t, "files", Value[int](w, `select count(*) from document_files`), before)
}

func TestAnEntryIsRefusedWhileTheScannerCannotBeAsked(t *testing.T) {
	w := New(t, func(c *instance.Config) { c.Clamd = filepath.Join(t.TempDir(), "clamd") })
	_, err := w.FileEntry(t.Context(), w.As(models.Admin), 0, models.Certification, "Contoh", 1)
	Refused(t, err, "error.scanner")
}

func TestTheLatestEntryStandsUntilItIsWithdrawnOrOverdue(t *testing.T) {
	w, ctx := New(t), t.Context()
	admin := w.As(models.Admin)
	status := func(id int64) models.EntryStatus {
		entry, err := w.Reports.Entry(ctx, admin, id)
		Must(t, err)
		return entry.Status
	}
	first, second := file(t, w, admin, 0, models.UserPolicy, 0), file(t, w, admin, 0, models.UserPolicy, 90)
	file(t, w, w.As(models.Officer), w.Alfa.ID, models.UserPolicy, 90)
	Equal(t, "the first", status(first), models.EntrySuperseded)
	Equal(t, "the second", status(second), models.EntryCurrent)

	Must(t, w.Reports.WithdrawEntry(ctx, admin, second, "The wrong file."))
	Refused(t, w.Reports.WithdrawEntry(ctx, admin, second, "Again."), "error.entry_withdrawn")
	Equal(t, "the second", status(second), models.EntryWithdrawn)
	midnight := models.StartOfDay(Start).AddDate(0, 0, 1)
	w.Clock.Set(midnight.Add(-time.Second))
	Equal(t, "on its last day", status(first), models.EntryCurrent)
	w.Clock.Set(midnight)
	Equal(t, "after it", status(first), models.EntryOverdue)
}
