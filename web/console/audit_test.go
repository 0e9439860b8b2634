package console_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func TestSeeingACustomerUnmaskedAndBeingRefusedAreEvents(t *testing.T) {
	t.Parallel()
	s := start(t)
	reference := s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Reference
	s.Topup(s.Bravo, Wallet, 10_000*models.Rupiah)
	request := "/requests/" + s.refusedRequest(s.Alfa.Live)
	officer := s.visitAs(models.Officer)
	risk := s.visitAs(models.Risk)
	for _, path := range []string{
		"/topups", "/topups/" + reference, "/topups?status=pending", "/wallets/1", request,
		"/partners", "/audit",
	} {
		officer.get(path)
	}
	risk.get(request)
	const events = `
		select array_agg(
			concat_ws(' ', actor_role, action, nullif(object_kind, ''),
				after->>'path', after->>'rows')
			order by id)
		from audit_events where action in ('customers_viewed', 'access_refused')`
	equalLists(t, "events", Value[[]string](s.World, events), []string{
		"officer customers_viewed /topups 2",
		"officer customers_viewed topup /topups/" + reference + " 1",
		"officer customers_viewed wallet /wallets/1 1",
		"officer access_refused GET /audit",
		"risk customers_viewed " + request + " 1",
	})
}

func TestATamperedRecordIsNamedOnItsPageAndOnTheSupervisorsHome(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.SQL(`
		set session_replication_role = replica;
		update dossiers set content = jsonb_set(content, '{terms,fee}', '1') where partner_id = 1;
		update audit_events set reason = 'Added later' where id = 5`)
	v := s.visitAs(models.Supervisor)
	v.get(fmt.Sprint("/partners/", s.Alfa.ID)).
		expect(t, http.StatusConflict, "dossiers/1/1 was changed in the database")
	v.get("/audit/5").
		expect(t, http.StatusOK, "Event 5 does not match its seal. What differs: reason.")
	v.get("/audit/5/proof").expect(t, http.StatusConflict, "nothing can be proved")
	Must(t, s.Monitor.RaiseAlarms(t.Context()))
	v.get("/").expect(t, http.StatusOK, "changed behind Gerbang")
	v.get("/integrity").expect(t, http.StatusOK, "What differs: content.terms.fee")
	v.get("/integrity/bundle?from=tomorrowish").
		expect(t, http.StatusUnprocessableEntity, "tomorrowish")
}

func TestAnAuditorsPagesRefuseForgedRowsAndRaiseTheAlarm(t *testing.T) {
	t.Parallel()
	const (
		asOf      = "/partners/1/as-of"
		admitted  = "/audit?address=127.0.0.1"
		authority = "authority" // stands for the page of a top-up that is made below
	)
	for name, c := range map[string]struct {
		edit, record string
		pages        []string
	}{
		"an approver": {
			edit:   `changes set decider_name = 'Forged'`,
			record: "changes/",
			pages: []string{
				asOf, admitted, authority, paths.Decisions, paths.Decisions + "?format=csv",
				paths.EvidenceReport,
			},
		},
		"a dossier": {
			edit:   `dossiers set change_id = (select max(id) from changes) where partner_id = 1`,
			record: "dossiers/1/1",
			pages:  []string{admitted, authority, paths.EvidenceReport},
		},
		"a key": {
			edit:   `client_credentials set created_at = created_at - interval '1 day'`,
			record: "client_credentials/",
			pages:  []string{asOf, authority, paths.Custody},
		},
		"a person": {
			edit: `users set email = 'forged' || email, last_sign_in_at = '2020-01-01'
				where role = 'partner'`,
			record: "users/",
			pages:  []string{asOf, paths.Reports, paths.Custody, paths.IdleAccounts},
		},
		"a seat's event": {
			edit:   `audit_events set object_name = 'Forged' where action = 'role_changed'`,
			record: "audit_events/",
			pages:  []string{asOf},
		},
		"an order": {
			edit:   `audit_events set address = '203.0.113.7' where object_kind = 'topup'`,
			record: "audit_events/",
			pages:  []string{authority},
		},
		"a top-up": {
			edit:   `topups set net = net * 2`,
			record: "topups/",
			pages:  []string{authority},
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			reference := s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Reference
			v := s.visitAs(models.Auditor)
			if i := slices.Index(c.pages, authority); i >= 0 {
				c.pages[i] = paths.Authority(reference)
			}
			for _, page := range c.pages {
				v.get(page).expect(t, http.StatusOK)
			}
			s.SQL(`set session_replication_role = replica; update ` + c.edit)
			for _, page := range c.pages {
				v.get(page).expect(t, http.StatusConflict, "The record "+c.record)
			}
			Must(t, s.Monitor.RaiseAlarms(t.Context()))
			v.get("/integrity").expect(t, http.StatusOK, "Signs of tampering")
		})
	}
}

func TestAForgedEventIsMarkedInEveryListAndExport(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.visitAs(models.Auditor)
	v.get("/audit").lacks(t, "not match its seal")
	s.SQL(`
		set session_replication_role = replica;
		update partners set name = 'Forged Ltd' where id = 1;
		update audit_events set actor_name = 'Nobody'
		where id = (select max(id) from audit_events where action = 'change_approved')`)
	for _, list := range []string{paths.Audit, paths.AfterHours} {
		const filters = "?action=change_approved&working_hours=00:00-00:01"
		shown := v.get(list + filters).text
		Equal(t, "marks in "+list, strings.Count(shown, "Does not match its seal"), 1)
		file := v.get(list + filters + "&format=csv").text
		Equal(t, "marks in its export", strings.Count(file, "What differs: actor_name."), 1)
		Equal(t, "the partner's forged name", strings.Contains(file, "Forged Ltd"), false)
	}
	Must(t, s.Monitor.RaiseAlarms(t.Context()))
	v.get("/integrity").expect(t, http.StatusOK, "What differs: actor_name", "partners/1")
}
