package audit

import (
	"encoding/json"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gerbang-snap/gerbang/models"
)

// Every stored event was hashed in this spelling, so it must not change.
func TestALeafKeepsItsSpelling(t *testing.T) {
	r := &record{after: []byte(`{"a":"b"}`), Event: models.Event{
		ID:        12,
		At:        time.Date(2026, time.March, 10, 10, 0, 0, 250_000, models.WIB),
		Action:    models.Action("partner_suspended"),
		PartnerID: 3,
		Reason:    "A \"leak\"\n<é>\\",
		Actor: models.Agent{
			ID:        2,
			Name:      "Sari",
			Role:      "supervisor",
			Address:   "192.0.2.10",
			RequestID: "r1",
		},
		Object: models.Object{Kind: models.ObjectPartner, ID: "3", Name: "PT Contoh"},
	}}
	const want = `{"id":12,"at":"2026-03-10T03:00:00.00025Z","action":"partner_suspended","actor_id":2,"actor_name":"Sari","actor_role":"supervisor","address":"192.0.2.10",` +
		`"request_id":"r1","object_kind":"partner","object_id":"3","object_name":"PT Contoh","partner_id":3,"change_id":0,"reason":"A \"leak\"\u000a<é>\\","before":null,"after":{"a":"b"},"seals":null}`
	if got := string(new(leaf).of(r).text); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAnyTextStaysInItsOwnFieldOfALeaf(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := &record{
			Event: models.Event{
				Reason: rapid.String().Draw(t, "reason"),
				Actor:  models.Agent{Name: rapid.StringMatching(`["\\,:a\n]*`).Draw(t, "name")},
			},
		}
		var read struct {
			Reason string
			Name   string `json:"actor_name"`
		}
		if err := json.Unmarshal(
			new(leaf).of(r).text,
			&read,
		); err != nil || read.Reason != r.Reason ||
			read.Name != r.Actor.Name {
			t.Fatalf("read %q, %v", read, err)
		}
	})
}
