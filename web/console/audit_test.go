package console_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/providertest"
)

func TestSeeingACustomerUnmaskedAndBeingRefusedAreEvents(t *testing.T) {
	s := start(t)
	reference := s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Reference
	s.Topup(s.Bravo, Wallet, 10_000*models.Rupiah)
	request := "/requests/" + s.refusedRequest(s.Alfa.Live)
	officer, risk := s.visitAs(models.Officer), s.visitAs(models.Risk)
	for _, path := range []string{"/topups", "/topups/" + reference, "/topups?status=pending", "/wallets/1", request, "/partners", "/audit"} {
		officer.get(path)
	}
	risk.get(request)
	Equal(t, "events", Value[string](s.World, `select string_agg(concat_ws(' ', actor_role, action, nullif(object_kind, ''), after->>'path', after->>'rows'), E'\n' order by id)
		from audit_events where action in ('customers_viewed', 'access_refused')`), `officer customers_viewed /topups 2
officer customers_viewed topup /topups/`+reference+` 1
officer customers_viewed wallet /wallets/1 1
officer access_refused GET /audit
risk customers_viewed `+request+` 1`)
}

func TestATamperedRecordIsNamedOnItsPageAndOnTheSupervisorsHome(t *testing.T) {
	s := start(t)
	s.SQL(`set session_replication_role = replica; update dossiers set content = jsonb_set(content, '{terms,fee}', '1') where partner_id = 1;
		update audit_events set reason = 'Added later' where id = 5`)
	v := s.visitAs(models.Supervisor)
	v.get(fmt.Sprint("/partners/", s.Alfa.ID)).expect(t, http.StatusConflict, "dossiers/1/1 was changed in the database")
	v.get("/audit/5").expect(t, http.StatusOK, "Event 5 does not match its seal. What differs: reason.")
	v.get("/audit/5/proof").expect(t, http.StatusConflict, "nothing can be proved")
	Must(t, s.Integrity.RaiseAlarms(t.Context()))
	v.get("/").expect(t, http.StatusOK, "changed behind Gerbang")
	v.get("/integrity").expect(t, http.StatusOK, "What differs: content.terms.fee")
	v.get("/integrity/bundle?from=tomorrowish").expect(t, http.StatusUnprocessableEntity, "tomorrowish")
}
