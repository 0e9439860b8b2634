package reports_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

func evidence(t *testing.T, w *World) []models.Obligation {
	t.Helper()
	report, err := w.Reports.Evidence(t.Context(), w.As(models.Auditor))
	Must(t, err)
	return report.Obligations
}

func obligation(t *testing.T, w *World, name string) models.Obligation {
	t.Helper()
	for _, o := range evidence(t, w) {
		if o.Key == "obligation."+name {
			return o
		}
	}
	t.Fatalf("there is no obligation %s", name)
	return models.Obligation{}
}

// expect checks an obligation's level, and its first figure.
func expect(t *testing.T, w *World, name string, level models.EvidenceLevel, count, of int64) {
	t.Helper()
	o := obligation(t, w, name)
	Equal(t, name+": level", o.Level, level)
	Equal(t, name+": count", o.Figures[0].Count, count)
	Equal(t, name+": of", o.Figures[0].Of, of)
}

func TestEveryClauseHasALevelWithGrounds(t *testing.T) {
	var clauses []string
	for _, o := range evidence(t, New(t)) {
		clauses = append(clauses, strings.Fields(o.Clause)[0])
		if !slices.Contains(models.EvidenceLevels, o.Level) || len(o.Figures) == 0 {
			t.Errorf("%s: %v", o.Key, o.Finding)
		}
	}
	Equal(t, "clauses", strings.Join(slices.Compact(clauses), " "),
		"1.1 1.2 1.3 1.4 1.5 1.6 1.7 1.8 2.1.1 2.1.2 2.1.3 2.1.4 2.1.5 2.1.6 2.1.7 2.1.8 2.1.9 2.1.10 2.1.11 2.1.12 2.1.13")
}

func TestADocumentIsEvidenceUntilItsReviewIsOverdue(t *testing.T) {
	w := New(t)
	expect(t, w, "audit", models.NotMet, 0, 1)
	file(t, w, w.As(models.Admin), 0, models.IndependentAudit, 0)
	file(t, w, w.Alfa.PIC.Actor, w.Alfa.ID, models.IndependentAudit, 9)
	expect(t, w, "audit", models.Evidenced, 1, 1)
	expect(t, w, "partner_audit", models.NotMet, 1, 2)
	file(t, w, w.As(models.Officer), w.Bravo.ID, models.IndependentAudit, 9)
	w.Clock.Advance(24 * time.Hour)
	expect(t, w, "audit", models.NotMet, 0, 1)
	expect(t, w, "partner_audit", models.Evidenced, 2, 2)
}

func TestStandingsFollowTheRunningSystem(t *testing.T) {
	w, ctx := New(t), t.Context()
	expect(t, w, "application", models.Enforced, 2, 2)
	expect(t, w, "agreement", models.Evidenced, 2, 2)
	expect(t, w, "pics", models.Enforced, 2, 2)
	expect(t, w, "legal_documents", models.Evidenced, 2, 2)
	expect(t, w, "key_storage", models.Enforced, 3, 3)
	expect(t, w, "key_algorithms", models.Enforced, 3, 3)
	expect(t, w, "retention", models.Enforced, 4, 4)
	expect(t, w, "recovery_site", models.NotMet, 0, 0)

	w.Edit(w.Alfa, models.Form{"fee": "1"})
	expect(t, w, "amendments", models.Enforced, 1, 1)
	Must(t, w.Users.LockOut(ctx, w.As(models.Supervisor), w.Bravo.PIC.ID, "Has left."))
	expect(t, w, "pics", models.NotMet, 1, 2)

	draft, err := w.Onboarding.Draft(ctx, w.As(models.Officer), w.Alfa.ID)
	Must(t, err)
	Must(
		t,
		w.Onboarding.Decide(
			ctx,
			w.As(models.Officer),
			draft.Documents.Of("doc_licences")[0].ID,
			forms.DocumentDecision(models.Form{"status": "accepted", "expires_on": models.Day(Start)}),
		),
	)
	expect(t, w, "legal_documents", models.Evidenced, 2, 2)
	w.Clock.Advance(24 * time.Hour)
	expect(t, w, "legal_documents", models.NotMet, 1, 2)

	expect(t, w, "audit_trail", models.NotMet, 1, 1)
	Must(t, w.Monitor.VerifyIfDue(ctx))
	expect(t, w, "audit_trail", models.Enforced, 1, 1)

	w.SQL(`alter table ledger_entries disable trigger user`)
	expect(t, w, "retention", models.NotMet, 3, 4)
}

func TestOnlyTheStandardsKindsOfRuleMustBeOn(t *testing.T) {
	w := New(t)
	w.SetRule(models.Anomaly, formstest.EditRule(models.Form{"rule_action": "off"}))
	kinds := obligation(t, w, "fraud_detection").Figures[0]
	Equal(t, "kinds on, without one that §2.1.13 c does not list", kinds.Count, 13)
	Equal(t, "kinds wanted", kinds.Of, 13)

	w.SetRule(models.Velocity, formstest.EditRule(models.Form{"rule_action": "off"}))
	kinds = obligation(t, w, "fraud_detection").Figures[0]
	Equal(t, "kinds on, without one of the standard's", kinds.Count, 12)
	Equal(t, "kinds still wanted", kinds.Of, 13)
}
