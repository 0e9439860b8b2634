package console_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestEveryoneIsToldThatARestoreHasClosedLiveTraffic(t *testing.T) {
	t.Parallel()
	s := start(t)
	closed := func() (inDoctor, inMetrics bool) {
		inDoctor = slices.ContainsFunc(provider.Examine(t.Context(), s.Config, false), func(check models.Check) bool {
			return check.Name == "live traffic" && check.Health == models.Failing
		})
		scrape := httptest.NewRecorder()
		s.Metrics.Handler().ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		return inDoctor, strings.Contains(scrape.Body.String(), "gerbang_live_traffic_closed 1")
	}
	_, err := provider.NoteRestore(t.Context(), s.Config, models.Agent{Name: "sari", Role: models.ActorSystem})
	Must(t, err)
	Eventually(t, "the node knows", func() bool { return s.Restores.RequireOpen(t.Context()) != nil })
	inDoctor, inMetrics := closed()
	Equal(t, "closed, says doctor", inDoctor, true)
	Equal(t, "closed, say the metrics", inMetrics, true)

	admin, supervisor := s.visitAs(models.Admin), s.visitAs(models.Supervisor)
	admin.get("/").expect(t, 200, "Live traffic is refused", `href="/restore"`)
	s.visit(s.Alfa.PIC).get("/").expect(t, 200, "If you revoked a key").lacks(t, `href="/restore"`)
	admin.get("/restore").expect(t, 200, "Went back to", "revoke them again", "Propose reopening")
	change := admin.post("/restore/reopen", models.Form{"reason": "Checked."}).expect(t, 303).header.Get("Location")
	shown := supervisor.get(change).expect(t, 200, "Live traffic is let in at once")
	supervisor.post(change+"/approve", models.Form{"digest": shown.input("digest")}).expect(t, 303)

	supervisor.get("/").expect(t, 200).lacks(t, "Live traffic is refused")
	inDoctor, inMetrics = closed()
	Equal(t, "still closed, says doctor", inDoctor, false)
	Equal(t, "still closed, say the metrics", inMetrics, false)
}
