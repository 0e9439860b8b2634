package console_test

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/wallet"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// plugCore gives a provider an upstream that is never called.
func plugCore(c *instance.Config) {
	c.Wallets = map[string]wallet.Wallet{"CORE": struct{ wallet.Wallet }{}}
}

func TestEveryoneIsToldThatARestoreHasClosedLiveTraffic(t *testing.T) {
	t.Parallel()
	s := start(t, plugCore)
	closed := func() (inDoctor, inMetrics bool) {
		checks := instance.Examine(t.Context(), s.Config, false)
		inDoctor = slices.ContainsFunc(checks, func(check models.Check) bool {
			return check.Name == "live traffic" && check.Health == models.Failing
		})
		scrape := httptest.NewRecorder()
		s.Metrics.Handler().ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		return inDoctor, strings.Contains(scrape.Body.String(), "gerbang_live_traffic_closed 1")
	}
	operator := models.Agent{Name: "sari", Role: models.ActorSystem}
	_, err := instance.NoteRestore(t.Context(), s.Config, operator)
	Must(t, err)
	Eventually(t, "the node knows", func() bool {
		return s.Restores.RequireOpen(t.Context()) != nil
	})
	inDoctor, inMetrics := closed()
	Equal(t, "closed, says doctor", inDoctor, true)
	Equal(t, "closed, say the metrics", inMetrics, true)

	admin := s.visitAs(models.Admin)
	supervisor := s.visitAs(models.Supervisor)
	admin.get("/").expect(t, 200, "Live traffic is refused", `href="/restore"`)
	s.visit(s.Alfa.PIC).get("/").expect(t, 200, "If you revoked a key").lacks(t, `href="/restore"`)
	admin.get("/restore").expect(t, 200, "Went back to", "revoke them again", "Propose reopening")
	form := models.Form{"reason": "Checked."}
	admin.post("/restore/reopen", form).
		expect(t, 422, "Go through the steps", "same NPWP and client name", "Checked.")
	form["repeats_checked"] = "yes"
	change := admin.post("/restore/reopen", form).expect(t, 303).location()
	supervisor.get("/restore").expect(t, 200, "Reopening is proposed", `href="`+change+`"`)
	shown := supervisor.get(change).expect(t, 200, "Live traffic is let in at once")
	supervisor.post(change+"/approve", models.Form{"digest": shown.input("digest")}).expect(t, 303)

	supervisor.get("/").expect(t, 200).lacks(t, "Live traffic is refused")
	inDoctor, inMetrics = closed()
	Equal(t, "still closed, says doctor", inDoctor, false)
	Equal(t, "still closed, say the metrics", inMetrics, false)

	// Orders can be repeated only now, so what to do stays in sight for a week.
	Eventually(t, "the node knows", func() bool {
		return s.Restores.RequireOpen(t.Context()) == nil
	})
	supervisor.get("/restore").expect(t, 200, "Reconcile each upstream").
		lacks(t, "Propose reopening")
	s.visit(s.Alfa.PIC).get("/").expect(t, 200, "repeat the orders that the restore lost")
	policy := models.Form{"default_wallet": "CORE", "built_in_wallet": "wallet_on", "reason": "New."}
	moving := admin.post(paths.WalletPolicy, policy).expect(t, 303).location()
	supervisor.get(moving).expect(t, 200, "would be paid again")
	s.Clock.Advance(models.LostOrderWindow)
	s.visitAs(models.Supervisor).get(moving).expect(t, 200).lacks(t, "would be paid again")
	s.visit(s.Alfa.PIC).get("/").expect(t, 200).lacks(t, "repeat the orders")
}

func TestAFieldThatAPresetDemandsIsNotCalledOptional(t *testing.T) {
	t.Parallel()
	admin := start(t).visitAs(models.Admin)
	optional := regexp.MustCompile(`additionalInfo\s*<[^>]*>\s*\(optional\)`)
	for preset, want := range map[string]bool{"preset_midtrans": false, "preset_finpay": true} {
		form := admin.get("/upstreams/new?preset="+preset).expect(t, 200)
		Equal(t, "additionalInfo is optional under "+preset, optional.MatchString(form.text), want)
	}
}
