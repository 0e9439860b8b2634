package console_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

// fillBooks gives Alfa a callback, a stuck top-up with an alarm, a closed day
// and a file with a break. It returns the reference of a top-up that has
// succeeded.
func (s site) fillBooks() string {
	ctx := s.t.Context()
	s.Receive(s.Alfa, models.EwalletFormat, func(http.ResponseWriter, *http.Request) {})
	reference := s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Reference

	wrongAmount := s.Serve(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprint(w, `{"responseCode":"2003800","amount":{"value":"1.00"}}`)
	})
	settings := models.Form{"base_url": wrongAmount, "signature_kind": models.Asymmetric}
	Must(s.t, s.AddUpstream(ctx, "HULU", s.Alfa.Sandbox, formstest.EditUpstream(settings)))
	order := Order(Wallet, 10_000*models.Rupiah)
	order.Wallet = "HULU"
	_, err := s.Topups.Order(ctx, s.Caller(s.Alfa), order)
	Must(s.t, err)
	s.Clock.Advance(2 * time.Minute)
	Must(s.t, s.Books.CloseDays(ctx))

	finance := s.As(models.Finance)
	whose := forms.Reconciliation(models.Form{"whose": fmt.Sprint(s.Alfa.ID)})
	file := []byte("date,ref,amount\n2026-03-10,X,1\n2026-03-10,Y,?")
	id, err := s.Reconciliations.Upload(ctx, finance, whose, "a.csv", file)
	Must(s.t, err)
	columns := models.Form{
		"reference_column": "ref",
		"amount_column":    "amount",
		"date_column":      "date",
	}
	Must(s.t, s.Reconciliations.Map(ctx, finance, id, forms.Mapping(columns)))
	return reference
}

func rowsOf(t *testing.T, v *visitor, path, format string) [][]string {
	t.Helper()
	file := v.get(path+"&format="+format).expect(t, http.StatusOK).text
	if format == "csv" {
		rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(file, "\ufeff"))).ReadAll()
		Must(t, err)
		return rows
	}
	book, err := excelize.OpenReader(bytes.NewReader([]byte(file)),
		excelize.Options{RawCellValue: true})
	Must(t, err)
	rows, err := book.GetRows("Sheet1", excelize.Options{RawCellValue: true})
	Must(t, err)
	return rows
}

func TestAnExportHasAllThatItsFilterMatchesAndIsAudited(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah)
	s.Topup(s.Bravo, Wallet, 10_000*models.Rupiah)
	s.SQL(`
		insert into topups (
			reference, client_id, partner_id, mode, partner_reference, external_id, customer,
			net, fee, status, refusal, balance_after, dossier_version, details, created_at)
		select reference || n, client_id, partner_id, mode, '=' || n, n, customer,
			net + n, fee, status, '', 0, 1, '{}', created_at
		from topups, generate_series(1, 4600) n`)
	v := s.visit(s.Alfa.PIC)
	for _, c := range []struct{ format, textMark string }{{"csv", "'"}, {"xlsx", ""}} {
		path := "/topups?amount_from=10.000,50&page=o1_1&ticket=" + c.format
		rows := rowsOf(t, v, path, c.format)[1:]
		references := map[string]bool{}
		for _, row := range rows {
			references[row[1]] = true
			Equal(t, c.format+": partner", row[3], s.Alfa.Name)
		}
		Equal(t, c.format+": rows", len(rows), 4551)
		Equal(t, c.format+": distinct references", len(references), 4551)
		Equal(t, c.format+": partner's reference", rows[0][2], c.textMark+"=4600")
		Equal(t, c.format+": customer", rows[0][6], c.textMark+Wallet)
		progress := v.get("/exports/" + c.format).text
		Equal(t, "progress", progress, `{"written":4551,"total":4551,"status":"complete"}`)
	}
	progress := s.visit(s.Bravo.PIC).get("/exports/csv").text
	Equal(t, "another's progress", progress, `{"written":0,"total":0,"status":""}`)

	audited := func(column string) string {
		const firstExport = ` from audit_events where action = 'exported' order by id limit 1`
		return Value[string](s.World, "select "+column+firstExport)
	}
	Equal(t, "audited actor", audited("actor_name"), "Ani Alfa")
	Equal(t, "audited rows", audited("after->>'rows'"), "4551")
	const filters = "amount_from=10.000,50\nformat=csv\npath=/topups"
	Equal(t, "audited filters", audited("after->>'filters'"), filters)

	v.get("/topups?format=csv&from=never").expect(t, http.StatusUnprocessableEntity)
	v.get("/partners?format=csv").expect(t, http.StatusForbidden)
	partners := rowsOf(t, s.visitAs(models.Officer), "/partners?search=bravo", "csv")
	Equal(t, "partners, filtered", len(partners), 2)
}

func TestAStatementAddsUpInEveryFormat(t *testing.T) {
	t.Parallel()
	s := start(t)
	refunded := s.Topup(s.Alfa, Wallet, 50_000*models.Rupiah)
	s.Topup(s.Alfa, Wallet, 25_000*models.Rupiah+50)
	Must(t, s.Settle(t.Context(), refunded.Reference, models.TopupRefunded))
	v := s.visit(s.Alfa.PIC)
	path := paths.With(paths.Partner(s.Alfa.ID, "balance"), "from", "2026-03-10")
	v.get(path).
		expect(t, http.StatusOK, "Rp 999,973,999.50", "these figures are provisional",
			"from=2026-02-01&amp;mode=live&amp;to=2026-02-28")
	for _, format := range []string{"csv", "xlsx"} {
		rows := rowsOf(t, v, path, format)
		headings := []string{"Time (WIB)", "Description", "Reference", "Partner's reference"}
		equalLists(t, "headings", rows[0][:4], headings)
		var lines []string
		for _, row := range rows[1:] {
			amounts := strings.Join(row[min(4, len(row)):min(8, len(row))], " ")
			lines = append(lines, strings.Join(strings.Fields(row[1]+" "+amounts), " "))
		}
		equalLists(t, format+" entries", lines[:3], []string{
			"Top-up -50000.00 -1000.00 -51000.00 999949000.00",
			"Top-up -25000.50 -1000.00 -26000.50 999922999.50",
			"Refund 51000.00 999973999.50",
		})
		equalLists(t, format+" totals", lines[4:], []string{
			"Opening balance 1000000000.00",
			"Funding 0.00",
			"Withdrawals 0.00",
			"Corrections 0.00",
			"Top-ups -75000.50",
			"Fees -2000.00",
			"Refunds 51000.00",
			"Closing balance 999973999.50",
		})
	}
	v.get(path+"&format=pdf").pdfText(t).expect(t, http.StatusOK,
		s.Alfa.Name,
		"Opening balance Rp 1,000,000,000",
		"Top-ups -Rp 75,000.50",
		"Closing balance Rp 999,973,999.50",
		"10 Mar 2026 2 0 0 -75,000.50 -2,000 51,000 999,973,999.50",
		"Total 2 0 0 -75,000.50 -2,000 51,000 999,973,999.50",
	)
}

func TestTheDashboardIsOnePartnersOrTheProviders(t *testing.T) {
	t.Parallel()
	s := start(t)
	for _, customer := range []string{Wallet, NoWallet, NoWallet, FrozenWallet} {
		s.Topup(s.Alfa, customer, 10_000*models.Rupiah)
	}
	s.Clock.Advance(24 * time.Hour)
	s.Topup(s.Bravo, DormantWallet, 10_000*models.Rupiah)
	Must(t, s.Topups.Flush(t.Context()))
	for _, c := range []struct {
		actor    models.Actor
		counts   []int64
		failures []string // each cause, its total and its count on each day
	}{
		{
			actor:  s.As(models.Finance),
			counts: []int64{4, 1},
			failures: []string{
				"{refusal.customer_unknown 2 [2 0]}",
				"{refusal.wallet_dormant 1 [0 1]}",
				"{refusal.wallet_frozen 1 [1 0]}",
			},
		},
		{
			actor:    s.Bravo.PIC.Actor,
			counts:   []int64{0, 1},
			failures: []string{"{refusal.wallet_dormant 1 [0 1]}"},
		},
	} {
		filter := forms.TrendFilter(models.Form{"days": "2"})
		trend, err := s.Traffic.Trend(t.Context(), c.actor, filter)
		Must(t, err)
		for day, count := range c.counts {
			name := fmt.Sprintf("%s, day %d", c.actor.Name, day+1)
			Equal(t, name+": top-ups", trend.Days[day].Count, count)
			Equal(t, name+": has a p95", trend.Speeds[day].P95 > 0, count > 0)
		}
		var failures []string
		for _, failure := range trend.Failures {
			failures = append(failures, fmt.Sprint(failure))
		}
		equalLists(t, c.actor.Name+": failures", failures, c.failures)
	}
	s.visit(s.Bravo.PIC).
		get(paths.ForPartner(paths.Dashboard, s.Alfa.ID)).
		expect(t, http.StatusOK, "No transaction has failed", "No transactions in these days")
	s.visit(s.Alfa.PIC).
		get(paths.Dashboard).
		expect(t, http.StatusOK, "Highest 4, on 10 Mar 2026", "Lowest 25%, on 10 Mar 2026",
			`y="75.0" width="8" height="25.0"`)
}

func TestTheDaysAddUpAcrossAWithdrawal(t *testing.T) {
	t.Parallel()
	s := start(t)
	transfer := models.Form{"amount": "7.500", "bank_reference": "OUT-1"}
	proposed := s.visitAs(models.Finance).post(paths.Partner(s.Alfa.ID, "pay-out"), transfer)
	proposed.expect(t, http.StatusSeeOther)
	s.approveAt(proposed.location()).expect(t, http.StatusSeeOther)
	s.Clock.Advance(24 * time.Hour)
	Must(t, s.Books.CloseDays(t.Context()))

	finance := s.visitAs(models.Finance)
	finance.get(paths.With(paths.Days, "from", "2026-03-10")).
		expect(t, http.StatusOK, "Adjustments", ">−7,500<")
	headings := rowsOf(t, finance, paths.With(paths.Days), "csv")[0]
	equalLists(t, "headings", headings[1:7], []string{
		"Count", "Opening balance", "Funding", "Withdrawals", "Corrections", "Top-ups",
	})
}

func TestABreaksExportLeavesAnUnreadableAmountBlank(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.fillBooks()
	path := paths.With(paths.Reconciliation(1), "kind", "unreadable")
	rows := rowsOf(t, s.visitAs(models.Finance), path, "csv")
	const want = "Unreadable|3|Y||Succeeded||||||“?” is not an amount of rupiah.|||"
	equalLists(t, "the row", rows[1], strings.Split(want, "|"))
}

func TestACallbackIsListedWithThePartnersReferenceAndItsLastAnswer(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Receive(s.Alfa, models.EwalletFormat, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusServiceUnavailable)
	})
	topup := s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah)
	Eventually(t, "it has been tried", func() bool {
		return Value[bool](s.World, `select exists (select from outages)`)
	})
	v := s.visit(s.Alfa.PIC)
	row := rowsOf(t, v, paths.With(paths.Callbacks, "status", "retrying"), "csv")[1]
	Equal(t, "exported reference", row[2], topup.PartnerReference)
	Equal(t, "exported answer", row[8], "HTTP 503")

	tab := paths.Connection(s.Alfa.ID)
	v.get(tab).
		expect(t, http.StatusOK, ">"+topup.PartnerReference+"<", "HTTP 503",
			"All are sent once this address answers")
	s.SQL(`update callbacks set status = 'failed', due_at = null`)
	v.get(tab).
		expect(t, http.StatusOK, "are no longer being tried", "status=failed").
		lacks(t, "All are sent")
}

func TestAnUpstreamsCredentialsAreNeverShown(t *testing.T) {
	t.Parallel()
	s := start(t)
	admin := s.visitAs(models.Admin)
	client := s.Alfa.Sandbox
	Must(t, s.Allow(t.Context(), "127.0.0.1"))
	form := models.Form{
		"wallet":          "new",
		"name":            "Hulu",
		"base_url":        s.url.String(),
		"channel":         "1",
		"signature_kind":  "symmetric",
		"client_id":       client.ID,
		"token_path":      "v1.0/access-token/b2b",
		"inquiry_path":    "/37",
		"topup_path":      "/38",
		"status_path":     "/v1.0/emoney/topup-status",
		"upstream_secret": client.Secret.RevealText(),
		"upstream_key":    client.Key.PEM().RevealText(),
	}
	hidden := []string{client.Secret.RevealText(), "PRIVATE KEY"}
	admin.post(paths.NewUpstream, form).
		expect(t, http.StatusUnprocessableEntity, client.ID).
		lacks(t, hidden...)
	s.stranger().post(paths.NewUpstream, form).lacks(t, hidden...)
	form["reason"] = "A new wallet."
	change := admin.post(paths.NewUpstream, form).expect(t, http.StatusSeeOther).location()
	supervisor := s.visitAs(models.Supervisor)
	supervisor.post(change+"/test", nil).
		expect(t, http.StatusOK, "accepts the address, the credentials and the signature",
			"What this test does not prove")
	shown := supervisor.get(change)
	shown.lacks(t, hidden...)
	supervisor.post(change+"/approve", models.Form{"digest": shown.input("digest")}).
		expect(t, http.StatusSeeOther)
	admin.get(paths.Upstream("NEW")).expect(t, http.StatusOK, "/webhooks/NEW").lacks(t, hidden...)
	admin.get(paths.Upstream("NEW", "edit")).expect(t, http.StatusOK, "/38").lacks(t, hidden...)
	for _, table := range []string{"changes", "audit_events"} {
		stored := Value[string](s.World, `select string_agg(r::text, '') from `+table+` r`)
		Equal(t, "the secret is in "+table, strings.Contains(stored, hidden[0]), false)
		Equal(t, "the key is in "+table, strings.Contains(stored, hidden[1]), false)
	}
}
