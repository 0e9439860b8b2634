// Package audit keeps the log of who did what.
package audit

import (
	"encoding/json"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var insertEvents = store.NewInsert("audit_events",
	store.Col("at", "timestamptz", func(e models.Event) time.Time { return e.At }),
	store.Col("action", "text", func(e models.Event) string { return string(e.Action) }),
	store.Col("actor_id", "bigint", func(e models.Event) int64 { return e.Actor.ID }),
	store.Col("actor_name", "text", func(e models.Event) string { return e.Actor.Name }),
	store.Col("actor_role", "text", func(e models.Event) string { return e.Actor.Role }),
	store.Col("address", "text", func(e models.Event) string { return e.Actor.Address }),
	store.Col("request_id", "text", func(e models.Event) string { return e.Actor.RequestID }),
	store.Col("object_kind", "text", func(e models.Event) string { return string(e.Object.Kind) }),
	store.Col("object_id", "text", func(e models.Event) string { return e.Object.ID }),
	store.Col("object_name", "text", func(e models.Event) string { return e.Object.Name }),
	store.Col("partner_id", "bigint", func(e models.Event) *int64 { return store.OrNull(e.PartnerID) }),
	store.Col("reason", "text", func(e models.Event) string { return e.Reason }),
	store.Col("before", "jsonb", func(e models.Event) []byte { return encode(e.Before) }),
	store.Col("after", "jsonb", func(e models.Event) []byte { return encode(e.After) }),
)

// Record adds events to the log, in the transaction that did what they tell of.
func Record(tx *store.Tx, events ...models.Event) error {
	for i := range events {
		events[i].At = tx.Now
	}
	return insertEvents.Run(tx, events)
}

func encode(facts models.Facts) []byte {
	if len(facts) == 0 {
		return nil
	}
	encoded, _ := json.Marshal(facts) // a map of strings always can be
	return encoded
}
