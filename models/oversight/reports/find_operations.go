package reports

import (
	"github.com/gerbang-snap/gerbang/models"
)

// appendOnly counts those of some tables whose rows the database refuses to change.
func (s *survey) appendOnly(key string, tables ...string) models.Figure {
	// These are bits of pg_trigger.tgtype. A table may have two triggers for them.
	const deleteUpdateTruncate = 8 | 16 | 32
	figure := s.measure(key, `
		select count(*) from (
			select from pg_trigger
			where tgfoid = 'refuse_rewrite'::regproc and tgenabled in ('O', 'A')
				and tgrelid::regclass::text in ?
			group by tgrelid having bit_or(tgtype::int) = bit_or(tgtype::int) | ?
		) guarded`, tables, deleteUpdateTruncate)
	figure.Of = int64(len(tables))
	return figure
}

func findRetention(s *survey) models.Finding {
	requests := models.Figure{Key: "figure.requests_kept"}
	if s.deployment.ArchiveDir != "" {
		requests.Key = "figure.requests_archived"
	}
	if !s.services.BooksTopups() {
		kept := s.appendOnly("figure.append_only_without_ledger", "audit_events", "dossiers")
		return levelIfAll(models.Enforced, kept, requests)
	}
	tables := []string{"audit_events", "ledger_entries", "dossiers", "fundings"}
	return levelIfAll(models.Enforced, s.appendOnly("figure.append_only", tables...), requests)
}

func findAuditTrail(s *survey) models.Finding {
	verified := models.Figure{Key: "figure.log_verified", Day: models.Day(s.log.Last.At)}
	switch {
	case s.log.Troubled():
		verified = models.Figure{Key: "figure.log_tampered"}
	case s.tx.Now.Sub(s.log.Last.At) > 2*models.VerifyEvery:
		verified = models.Figure{Key: "figure.log_unverified"}
	}
	finding := levelIfAll(models.Enforced,
		s.appendOnly("figure.log_append_only", "audit_events"),
		models.Figure{Key: "figure.log_sealed", Count: s.log.Head.Size},
		verified,
		s.measure("figure.log_since", `select min(at) as day from audit_events`),
		s.measure("figure.auditors", activeInRole, models.Auditor, models.UserActive, s.tx.Now),
	)
	if verified.Day == "" {
		finding.Level = models.NotMet
	}
	return finding
}

const activeInRole = `
	select count(*) from users where role = ? and status = ? and coalesce(access_ends > ?, true)`

func findFraudStaff(s *survey) models.Finding {
	staff := s.measure("figure.risk_staff", activeInRole, models.Risk, models.UserActive, s.tx.Now)
	if staff.Count == 0 {
		return newFinding(models.NotMet, staff)
	}
	return newFinding(models.BeyondReach, staff, models.Figure{Key: "figure.judgement"})
}

// findFraudRules wants a rule of each kind that the standard lists to be on, for
// all partners.
func findFraudRules(s *survey) models.Finding {
	kinds := s.measure("figure.rule_kinds", `
		select count(distinct kind)
		from (select distinct on (number) * from rules order by number, version desc) newest
		where action <> ? and partner_id = 0 and kind in ?`,
		models.RuleOff, models.StandardRuleKinds)
	kinds.Of = int64(len(models.StandardRuleKinds))
	cases := s.measure("figure.cases", `
		select count(*) filter (where status <> ?) as count, count(*) as of from cases`,
		models.CaseOpen)
	if !s.deployment.KnowsCountries {
		return newFinding(models.NotMet, kinds, cases, models.Figure{Key: "text.no_countries"})
	}
	return levelIfAll(models.Enforced, kinds, cases)
}
