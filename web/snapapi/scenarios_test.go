package snapapi_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/locale"
)

func TestAnsweredSandboxNotificationsFillInTheirScenarios(t *testing.T) {
	t.Parallel()
	a := start(t)
	ctx := locale.With(t.Context(), models.English)
	pic := a.Alfa.PIC.Actor
	_, live := a.takeNotifications()
	live.says(http.StatusOK, `{"responseCode":"2005200"}`)
	backend := a.notifier(t, "core", nil)
	notify := func(key, clientID, status string) {
		body := `{"latestTransactionStatus":"` + status + `"}`
		sent := backend.post(key, envelope(clientID, "52", body, false))
		backend.await(sent.ID, models.CallbackDelivered)
	}
	passed := func() map[string][]string {
		partner, err := a.Partners.Get(ctx, pic, a.Alfa.ID)
		Must(t, err)
		test, err := a.Requests.FunctionalTest(ctx, pic, partner)
		Must(t, err)
		rows := map[string][]string{}
		for _, sheet := range (views.FilledTest{BaseURL: a.url, Test: test}).Worksheets(ctx) {
			for _, row := range sheet.Rows {
				if row[6] == "PASS" && strings.HasPrefix(row[0], "18.") {
					rows[row[0]] = row
				}
			}
		}
		return rows
	}

	sandbox := &core{}
	url := a.Serve(sandbox.serve) + "/qris"
	Must(t, a.Callbacks.SetSandboxURLs(ctx, pic, a.Alfa.ID, "", url))
	notify("live", a.Alfa.Live.ID, "00")
	sandbox.says(http.StatusOK, "OK")
	notify("no-code", a.Alfa.Sandbox.ID, "00")
	Equal(t, "rows passed by a live answer, or one with no code", len(passed()), 0)

	sandbox.says(http.StatusOK, `{"responseCode": "2005200"}`)
	notify("failed", a.Alfa.Sandbox.ID, "06")
	rows := passed()
	Equal(t, "rows passed by status 06", len(rows), 1)
	Equal(t, "its case", rows["18.19"][2], "Status 06, failed")
	request, _, _ := strings.Cut(rows["18.19"][4], "\n")
	Equal(t, "its request", request, "POST "+url)
	Equal(t, "its answer", strings.Contains(rows["18.19"][5], "2005200"), true)
	notify("paid", a.Alfa.Sandbox.ID, "00")
	Equal(t, "rows passed by both", len(passed()), 2)
}
