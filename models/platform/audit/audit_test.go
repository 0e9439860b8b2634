package audit_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestMain(m *testing.M) { Main(m) }

// threeDays has two top-ups on each of 10, 11 and 12 March, and returns the
// checkpoint of each day.
func threeDays(t *testing.T) (w *World, checkpoints []string) {
	t.Helper()
	w = New(t)
	for range 3 {
		w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
		w.Topup(w.Alfa, Wallet, 20_000*models.Rupiah)
		change, err := w.ProposeFunding(t.Context(), w.Bravo, 5*models.Rupiah)
		Must(t, w.Approve(t.Context(), change, err))
		checkpoint, err := w.Audit.Checkpoint(t.Context(), w.As(models.Auditor))
		Must(t, err)
		checkpoints = append(checkpoints, checkpoint.Text)
		w.Clock.Advance(24 * time.Hour)
	}
	return w, checkpoints
}

func export(t *testing.T, w *World, extract audit.Extract, err error) string {
	t.Helper()
	Must(t, err)
	var file bytes.Buffer
	Must(t, w.Audit.Write(t.Context(), &file, extract, func(int64) error { return nil }))
	return file.String()
}

func secondOpinion(t *testing.T, w *World, file string) string {
	t.Helper()
	dir := t.TempDir()
	Must(t, os.WriteFile(filepath.Join(dir, "key"), []byte(w.Audit.Key().Text), 0o600))
	Must(t, os.WriteFile(filepath.Join(dir, "file"), []byte(file), 0o600))
	return strings.TrimSpace(
		tooltest.Run(
			t,
			"testdata",
			"node",
			"verify.js",
			filepath.Join(dir, "key"),
			filepath.Join(dir, "file"),
		),
	)
}

func TestABundleProvesItsPeriodWithThePublicKeyAlone(t *testing.T) {
	w, checkpoints := threeDays(t)
	extract, err := w.Audit.Bundle(
		t.Context(),
		w.As(models.Auditor),
		forms.BundleFilter(models.Form{"from": "2026-03-11", "to": "2026-03-11"}),
	)
	file := export(t, w, extract, err)
	verify := func(file string, checkpoints ...string) (proof.Report, error) {
		return proof.Verify(strings.NewReader(file), w.Audit.Key().Text, checkpoints)
	}
	report, err := verify(strings.ReplaceAll(file, "\n", "\r\n"), checkpoints[:2]...)
	Must(t, err)
	const secondDaysTopup = `"at":"2026-03-11T03:00:00Z","action":"topup_succeeded"`
	Equal(t, "the first day's events", strings.Count(file, `"at":"2026-03-10`), 0)
	Equal(t, "the second day's top-ups", strings.Count(file, secondDaysTopup), 2)
	Equal(t, "checkpoints met", report.Met, 2)
	Equal(t, "the day of its start", report.Start.At.Day(), 10)
	Equal(t, "the day of its end", report.End.At.Day(), 12)
	Equal(t, "at least three moves", report.Moves >= 3, true)
	Equal(t, "at least one approval", report.Approved >= 1, true)
	Equal(t, "another verifier", secondOpinion(t, w, file), fmt.Sprint("whole: ", report.Events))

	lines := strings.SplitAfter(file, "\n")
	for name, c := range map[string]struct{ file, fault string }{
		"an edit": {
			strings.Replace(file, "10000.00", "90000.00", 1),
			"not those that the provider signed",
		},
		"an event dropped": {
			strings.Join(slices.Delete(slices.Clone(lines), 1, 2), ""),
			"some were removed",
		},
		"a short download": {strings.Join(lines[:3], ""), "cut short"},
		"another order": {
			lines[0] + lines[2] + lines[1] + strings.Join(lines[3:], ""),
			"reordered",
		},
		"another start": {
			strings.Replace(file, `"peaks":["`+extract.Peaks[0].String(), `"peaks":["`+extract.Peaks[1].String(), 1),
			"its peaks",
		},
		"another time": {
			strings.Replace(file, `\n2026-03-10T`, `\n2026-03-01T`, 1),
			"is not signed",
		},
		"a spreadsheet": {"id,at\n1,2\n", "neither a bundle nor a proof"},
	} {
		if _, err := verify(c.file); err == nil || !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%s: got %v, want %q", name, err, c.fault)
		}
	}
	Equal(t, "another verifier, of an edit",
		secondOpinion(t, w, strings.Replace(file, "10000.00", "90000.00", 1)), "broken")
}

// The provider has the key, so it can sign any history. It cannot make one agree
// with a checkpoint that has left.
func TestAHistoryThatTheProviderRewroteContradictsTheAuditorsCheckpoint(t *testing.T) {
	_, checkpoints := threeDays(t)
	rewritten, _ := threeDays(t)
	extract, err := rewritten.Audit.Bundle(t.Context(), rewritten.As(models.Auditor), audit.BundleFilter{})
	file := export(t, rewritten, extract, err)
	_, err = proof.Verify(strings.NewReader(file), rewritten.Audit.Key().Text, nil)
	Must(t, err)
	_, err = proof.Verify(strings.NewReader(file), rewritten.Audit.Key().Text, checkpoints[:1])
	Equal(t, fmt.Sprint(err), strings.Contains(fmt.Sprint(err), "the log was rewritten"), true)
}

func TestAnyEventHasAnInclusionProof(t *testing.T) {
	w, _ := threeDays(t)
	last := Value[int64](w, `select max(id) from audit_events`)
	for id := int64(1); id <= last; id++ {
		extract, err := w.Audit.Inclusion(t.Context(), w.As(models.Auditor), id)
		file := export(t, w, extract, err)
		report, err := proof.Verify(strings.NewReader(file), w.Audit.Key().Text, nil)
		Must(t, err)
		Equal(t, "the event", strings.HasPrefix(report.Event, fmt.Sprintf(`{"id":%d,`, id)), true)
		_, err = proof.Verify(
			strings.NewReader(strings.Replace(file, `"at":"2026`, `"at":"2025`, 1)),
			w.Audit.Key().Text,
			nil,
		)
		Equal(t, "one that was edited",
			fmt.Sprint(err), "the event is not the one that the provider signed")
		if id%20 == 1 || id == last {
			Equal(t, "another verifier", secondOpinion(t, w, file), "whole: 1")
		}
	}
}

func TestAnEventThatCommitsLateIsSealedAndFollowedAfterTheOthers(t *testing.T) {
	w, ctx := New(t), t.Context()
	gate := w.Connect()
	_, err := gate.Exec(ctx, `select pg_advisory_lock(1);
		create function stall() returns trigger language plpgsql as $$ begin perform pg_advisory_xact_lock(1); return null; end $$;
		create constraint trigger stall after insert on audit_events initially deferred for each row when (new.action = 'language_chosen') execute function stall()`)
	Must(t, err)
	late := make(chan error)
	go func() { late <- w.Users.ChooseLanguage(ctx, w.As(models.Risk), models.English) }()
	Eventually(t, "its commit waits", func() bool {
		return Value[bool](
			w,
			`select exists (select from pg_locks where objid = 1 and not granted and database = (select oid from pg_database where datname = current_database()))`,
		)
	})
	w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)

	var cursor int64
	follow := func() (actions []models.Action, id int64) {
		Must(t, w.Audit.Seal(ctx))
		var lines bytes.Buffer
		Must(
			t,
			instance.FollowAudit(
				ctx,
				instance.Config{DatabaseURL: w.Config.DatabaseURL, MasterKeyFile: "nowhere"},
				&lines,
				cursor,
				false,
			),
		)
		for line := range bytes.Lines(lines.Bytes()) {
			var event struct {
				Cursor, ID int64
				Action     models.Action
			}
			Must(t, json.Unmarshal(line, &event))
			Equal(t, "cursor", event.Cursor, cursor+1)
			cursor, actions, id = event.Cursor, append(actions, event.Action), event.ID
		}
		return actions, id
	}
	before, topupID := follow()
	Equal(t, "the last before it", before[len(before)-1], models.Action("topup_succeeded"))
	_, err = gate.Exec(ctx, `select pg_advisory_unlock(1)`)
	Must(t, err)
	Must(t, <-late)
	after, lateID := follow()
	Equal(t, "what follows", fmt.Sprint(after), "[language_chosen]")
	Equal(t, "its id is the lower", lateID < topupID, true)
	Must(t, w.VerifyAudit())
}

func TestAnEventThatIsEditedBeforeItIsSealedStaysOutOfTheTreeAndHoldsUpNoOther(t *testing.T) {
	w, ctx := New(t), t.Context()
	w.SQL(
		`create function disguise() returns trigger language plpgsql as $$ begin new.actor_name := 'Nobody'; return new; end $$;
		create trigger disguise before insert on audit_events for each row when (new.action = 'language_chosen') execute function disguise()`,
	)
	Must(t, w.Users.ChooseLanguage(ctx, w.As(models.Risk), models.English))
	w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	extract, err := w.Audit.Bundle(ctx, w.As(models.Auditor), audit.BundleFilter{})
	file := export(t, w, extract, err)
	Equal(t, "it has the edited event", strings.Contains(file, "Nobody"), false)
	Equal(t, "it has the top-up", strings.Contains(file, "topup_succeeded"), true)
	w.AwaitMail(w.Staff[models.Auditor].Email, "does not match its seal, in: actor_name")
	Equal(t, "verification",
		strings.HasSuffix(fmt.Sprint(w.VerifyAudit()), "does not match its seal, in: actor_name"),
		true)
}

func TestTheLogIsFilteredByWhatPeopleKnow(t *testing.T) {
	w := New(t)
	topup := w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	Must(t, w.Partners.Suspend(t.Context(), w.As(models.Supervisor), w.Bravo.ID, "A leak."))
	for want, filters := range map[string][]models.Form{
		"topup_succeeded": {
			{"object": strings.ToLower(topup.Reference)},
			{"object": topup.PartnerReference},
			{"object": "0" + Wallet[2:], "from": "2026-03-10"},
			{"actor": w.Alfa.Live.ID},
			{"address": "::ffff:127.0.0.1"},
			{"by": "clients"},
			{"partner": fmt.Sprint(w.Alfa.ID), "from": "10 Maret 2026"},
		},
		"partner_suspended": {
			{"actor": "sari", "from": "2026-03-10"},
			{"actor": "supervisor@", "action": "partner_suspended"},
			{"object": "pt bravo", "from": "2026-03-10"},
			{"kind": "partner", "object": fmt.Sprint(w.Bravo.ID), "from": "2026-03-10"},
		},
		"": {{"actor": "nobody"}, {"object": "%"}, {"to": "2026-03-01"}},
	} {
		for _, filter := range filters {
			page, err := w.Audit.List(t.Context(), w.As(models.Auditor), forms.EventFilter(filter))
			Must(t, err)
			var actions []models.Action
			for _, event := range page.Items {
				actions = append(actions, event.Action)
			}
			Equal(t, fmt.Sprint(filter), models.Join(actions), want)
		}
	}
}

func TestAFilterMayMeanMorePeopleThanAQueryHasParameters(t *testing.T) {
	w := New(t)
	w.SQL(`set session_replication_role = replica;
		insert into users (email, name, role, status, language, access_version, created_at, seal)
		select n || '@crowd.example', 'Sari', 'partner', 'invited', 'id', 0, now(), '' from generate_series(1, 66000) n`)
	for _, filter := range []string{"actor", "object"} {
		page, err := w.Audit.List(t.Context(), w.As(models.Auditor), forms.EventFilter(models.Form{filter: "sari"}))
		Must(t, err)
		Equal(t, "any are found by "+filter, len(page.Items) > 0, true)
	}
}
