package topups

import (
	"database/sql"
	"encoding/json"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

var columns = store.Columns[models.Topup]("topups")

// One statement stores a group's top-ups and adds them to their days' totals.
var insertTopups = store.NewSet(
	`, stored as (
		insert into topups (id, reference, client_id, partner_id, mode, partner_reference, external_id, customer,
			net, fee, status, refusal, balance_after, dossier_version, details, created_at, wallet, held_until)
		select * from given
	)
	insert into topup_days as d
	select ((created_at at time zone 'UTC') + interval '7 hours')::date, client_id, status, partner_id, mode, count(*), sum(net), sum(fee)
	from given group by 1, 2, 3, 4, 5
	on conflict (day, client_id, status) do update
	set count = d.count + excluded.count, net = d.net + excluded.net, fee = d.fee + excluded.fee`,
	store.Col("id", "bigint", func(t models.Topup) int64 { return t.ID }),
	store.Col("reference", "text", func(t models.Topup) string { return t.Reference }),
	store.Col("client_id", "bigint", func(t models.Topup) int64 { return t.ClientID }),
	store.Col("partner_id", "bigint", func(t models.Topup) int64 { return t.PartnerID }),
	store.Col("mode", "text", func(t models.Topup) string { return string(t.Mode) }),
	store.Col(
		"partner_reference",
		"text",
		func(t models.Topup) string { return t.PartnerReference },
	),
	store.Col("external_id", "text", func(t models.Topup) string { return t.ExternalID }),
	store.Col("customer", "text", func(t models.Topup) string { return t.Customer }),
	store.Col("net", "bigint", func(t models.Topup) int64 { return int64(t.Net) }),
	store.Col("fee", "bigint", func(t models.Topup) int64 { return int64(t.Fee) }),
	store.Col("status", "text", func(t models.Topup) string { return string(t.Status) }),
	store.Col("refusal", "text", func(t models.Topup) string { return t.Refusal }),
	store.Col(
		"balance_after",
		"bigint",
		func(t models.Topup) int64 { return int64(t.BalanceAfter) },
	),
	store.Col("dossier_version", "int", func(t models.Topup) int { return t.DossierVersion }),
	store.Col("details", "jsonb", func(t models.Topup) []byte {
		details, _ := json.Marshal(t.Details) // a struct of strings always can be
		return details
	}),
	store.Col("created_at", "timestamptz", func(t models.Topup) time.Time { return t.CreatedAt }),
	store.Col("wallet", "text", func(t models.Topup) string { return t.Wallet }),
	store.Col("held_until", "timestamptz", func(t models.Topup) *time.Time {
		if !t.Held() {
			return nil
		}
		return &t.HeldUntil
	}),
)

// The limit keeps the lookup on the unique index whatever the planner believes of a table that has grown since it last looked.
var selectNamed = store.NewSet(`
	select t.id, t.reference, t.client_id, t.partner_id, t.mode, t.partner_reference, t.external_id, t.customer,
		t.net, t.fee, t.status, t.refusal, t.balance_after, t.dossier_version, t.details, t.created_at, t.wallet, t.held_until
	from given, lateral (
		select * from topups where partner_reference = given.partner_reference and client_id = given.client_id limit 1
	) t`,
	store.Col("client_id", "bigint", func(n name) int64 { return n.clientID }),
	store.Col("partner_reference", "text", func(n name) string { return n.partnerReference }),
)

// queueNamed finds the stored top-ups that have those names.
func queueNamed(batch *store.Batch, names []name) store.Result[map[name]models.Topup] {
	found := map[name]models.Topup{}
	selectNamed.QueueEach(batch, names, func(scan store.Scan) error {
		var t models.Topup
		var details []byte
		var heldUntil sql.NullTime
		err := scan(
			&t.ID,
			&t.Reference,
			&t.ClientID,
			&t.PartnerID,
			&t.Mode,
			&t.PartnerReference,
			&t.ExternalID,
			&t.Customer,
			&t.Net,
			&t.Fee,
			&t.Status,
			&t.Refusal,
			&t.BalanceAfter,
			&t.DossierVersion,
			&details,
			&t.CreatedAt,
			&t.Wallet,
			&heldUntil,
		)
		if t.HeldUntil = heldUntil.Time; err == nil {
			err = json.Unmarshal(details, &t.Details)
		}
		found[name{t.ClientID, t.PartnerReference}] = t
		return err
	})
	return store.ResultOf(batch, found)
}
