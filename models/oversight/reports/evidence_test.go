package reports_test

import (
	"fmt"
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

// expect checks an obligation's standing, and its first figure.
func expect(t *testing.T, w *World, name, want string) {
	t.Helper()
	all := evidence(t, w)
	o := all[slices.IndexFunc(all, func(o models.Obligation) bool { return o.Key == "obligation."+name })]
	Equal(t, name, fmt.Sprintf("%s %d/%d", o.Level, o.Figures[0].Count, o.Figures[0].Of), want)
}

func TestEveryClauseHasAStandingWithGrounds(t *testing.T) {
	var clauses []string
	for _, o := range evidence(t, New(t)) {
		clauses = append(clauses, strings.Fields(o.Clause)[0])
		if !slices.Contains(models.EvidenceLevels, o.Level) || len(o.Figures) == 0 {
			t.Errorf("%s: %v", o.Key, o.Finding)
		}
	}
	Equal(
		t,
		"clauses",
		strings.Join(slices.Compact(clauses), " "),
		"1.1 1.2 1.3 1.4 1.5 1.6 1.7 1.8 2.1.1 2.1.2 2.1.3 2.1.4 2.1.5 2.1.6 2.1.7 2.1.8 2.1.9 2.1.10 2.1.11 2.1.12 2.1.13",
	)
}

func TestADocumentIsEvidenceUntilItsReviewIsOverdue(t *testing.T) {
	w := New(t)
	expect(t, w, "audit", "not_met 0/1")
	file(t, w, w.As(models.Admin), 0, models.IndependentAudit, 0)
	file(t, w, w.Alfa.PIC.Actor, w.Alfa.ID, models.IndependentAudit, 9)
	expect(t, w, "audit", "evidenced 1/1")
	expect(t, w, "partner_audit", "not_met 1/2")
	file(t, w, w.As(models.Officer), w.Bravo.ID, models.IndependentAudit, 9)
	w.Clock.Advance(24 * time.Hour)
	expect(t, w, "audit", "not_met 0/1")
	expect(t, w, "partner_audit", "evidenced 2/2")
}

func TestStandingsFollowTheRunningSystem(t *testing.T) {
	w, ctx := New(t), t.Context()
	for name, want := range map[string]string{
		"application": "enforced 2/2", "agreement": "evidenced 2/2", "pics": "enforced 2/2", "legal_documents": "evidenced 2/2",
		"key_storage": "enforced 3/3", "key_algorithms": "enforced 3/3", "retention": "enforced 4/4", "recovery_site": "not_met 0/0",
	} {
		expect(t, w, name, want)
	}

	w.Edit(w.Alfa, models.Form{"fee": "1"})
	expect(t, w, "amendments", "enforced 1/1")
	Must(t, w.Users.LockOut(ctx, w.As(models.Supervisor), w.Bravo.PIC.ID, "Has left."))
	expect(t, w, "pics", "not_met 1/2")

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
	expect(t, w, "legal_documents", "evidenced 2/2")
	w.Clock.Advance(24 * time.Hour)
	expect(t, w, "legal_documents", "not_met 1/2")

	expect(t, w, "audit_trail", "not_met 1/1")
	Must(t, w.Integrity.VerifyIfDue(ctx))
	expect(t, w, "audit_trail", "enforced 1/1")

	w.SQL(`alter table ledger_entries disable trigger user`)
	expect(t, w, "retention", "not_met 3/4")
}

func TestOnlyTheStandardsKindsOfRuleMustBeOn(t *testing.T) {
	w := New(t)
	kindsOn := func() string {
		all := evidence(t, w)
		figure := all[slices.IndexFunc(all, func(o models.Obligation) bool { return o.Key == "obligation.fraud_detection" })].Figures[0]
		return fmt.Sprintf("%d/%d", figure.Count, figure.Of)
	}
	w.SetRule(models.Anomaly, formstest.EditRule(models.Form{"rule_action": "off"}))
	Equal(t, "without one of ownKinds, where a kind goes that §2.1.13 c does not list", kindsOn(), "13/13")
	w.SetRule(models.Velocity, formstest.EditRule(models.Form{"rule_action": "off"}))
	Equal(t, "without one of the standard's", kindsOn(), "12/13")
}
