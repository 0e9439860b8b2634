package audit_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func refusedWith(t *testing.T, what string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want an error that says %q", what, err, text)
	}
}

// madeUpBundle is a whole log of one event over and over, signed by whoever has the key.
func madeUpBundle(t *testing.T, signer proof.Signer, logKey string, events int64) string {
	t.Helper()
	const event = `{"id":1}`
	var tree proof.Tree
	for range events {
		tree.Add(tlog.RecordHash([]byte(event)), nil)
	}
	end, err := signer.Sign(tree, Start)
	Must(t, err)
	header, err := json.Marshal(proof.Header{Format: proof.BundleFormat, LogKey: logKey, End: end.Text})
	Must(t, err)
	return string(header) + strings.Repeat("\n"+event, int(events))
}

func TestOldCheckpointsAndBundlesOutliveTheirKeyWhichSignsNothingNew(t *testing.T) {
	w, ctx := New(t, OwnMasterKey(t)), t.Context()
	auditor := w.As(models.Auditor)
	var checkpoints []string
	for range 4 {
		w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
		checkpoint, err := w.Audit.Checkpoint(ctx, auditor)
		Must(t, err)
		checkpoints = append(checkpoints, checkpoint.Text)
		w.Clock.Advance(24 * time.Hour)
	}
	bundle := func(filters models.Form) string {
		extract, err := w.Audit.Bundle(ctx, auditor, forms.BundleFilter(filters))
		return export(t, w, extract, err)
	}
	oldBundle := bundle(nil)
	oldKey := w.Audit.Key().Text
	leaked, err := proof.ParseSigner(w.SigningKeys().Current().Log)
	Must(t, err)
	_, err = w.RotateKeys()
	Must(t, err)
	newKey := w.Audit.Key()
	verify := func(file, key string, checkpoints ...string) error {
		_, err := proof.Verify(strings.NewReader(file), key, checkpoints)
		return err
	}
	verifyKept := func(file string) error {
		_, err := proof.VerifyKept(strings.NewReader(file), newKey.Text, nil)
		return err
	}

	letter := w.AwaitMail(w.Staff[models.Auditor].Email, "--kept")
	Equal(t, "the file that the auditor is mailed", string(letter.Attachment), newKey.Text+"\n")
	Must(t, w.Node().Monitor.MailLogKey(ctx))
	Equal(t, "mails about it",
		Value[int](w, `select count(*) from mails where template = 'log_key'`), 1)

	Must(t, verify(oldBundle, oldKey, checkpoints...))
	Must(t, verifyKept(oldBundle))
	refusedWith(t, "an old bundle, with the new key", verify(oldBundle, newKey.Text), "add --kept")

	whole := bundle(nil)
	report, err := proof.Verify(
		strings.NewReader(whole),
		strings.ReplaceAll(newKey.Text+"\n", "\n", "\r\n"),
		checkpoints,
	)
	Must(t, err)
	Equal(t, "old checkpoints that a new bundle meets", report.Met, len(checkpoints))
	refusedWith(t, "a new bundle, with the old key", verify(whole, oldKey), "download audit-key.txt again")

	oldDay := bundle(models.Form{"from": "2026-03-11", "to": "2026-03-11"})
	dayReport, err := proof.Verify(strings.NewReader(oldDay), newKey.Text, checkpoints)
	Must(t, err)
	Equal(t, "the day that a bundle of an old day ends on",
		models.Day(dayReport.End.At), "2026-03-12")
	extract, err := w.Audit.Inclusion(ctx, auditor, 20)
	Must(t, verify(export(t, w, extract, err), newKey.Text))

	size := newKey.Retired[0].Events
	Must(t, verify(madeUpBundle(t, leaked, oldKey, size), oldKey)) // which is why the key is replaced
	refusedWith(
		t,
		"a made-up old bundle",
		verify(madeUpBundle(t, leaked, oldKey, size), newKey.Text),
		"may have leaked",
	)
	refusedWith(
		t,
		"one that names the new key",
		verify(madeUpBundle(t, leaked, newKey.Text, size), newKey.Text),
		"is not signed",
	)
	refusedWith(
		t,
		"one that goes past the rotation",
		verifyKept(madeUpBundle(t, leaked, oldKey, size+1)),
		"is not signed",
	)

	Equal(t, "another verifier",
		secondOpinion(t, w, oldDay), fmt.Sprint("whole: ", dayReport.Events))
}
