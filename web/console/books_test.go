package console_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

// fillBooks gives Alfa a callback, a stuck top-up with an alarm, a closed day and a file with a break. It returns a top-up that has succeeded.
func (s site) fillBooks() (reference string) {
	ctx, finance := s.t.Context(), s.As(models.Finance)
	s.Receive(s.Alfa, models.EwalletFormat, func(http.ResponseWriter, *http.Request) {})
	reference = s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Reference
	Must(
		s.t,
		s.AddUpstream(
			ctx,
			"HULU",
			s.Alfa.Sandbox,
			formstest.EditUpstream(models.Form{"base_url": s.Serve(func(w http.ResponseWriter, _ *http.Request) {
				_, _ = fmt.Fprint(w, `{"responseCode":"2003800","amount":{"value":"1.00"}}`)
			}), "signature_kind": models.Asymmetric}),
		),
	)
	order := Order(Wallet, 10_000*models.Rupiah)
	order.Wallet = "HULU"
	_, err := s.Topups.Order(ctx, s.Caller(s.Alfa), order)
	Must(s.t, err)
	s.Clock.Advance(2 * time.Minute)
	Must(s.t, s.Books.CloseDays(ctx))
	id, err := s.Reconciliations.Upload(
		ctx,
		finance,
		forms.Reconciliation(models.Form{"whose": fmt.Sprint(s.Alfa.ID)}),
		"a.csv",
		[]byte("date,ref,amount\n2026-03-10,X,1\n2026-03-10,Y,?"),
	)
	Must(s.t, err)
	Must(
		s.t,
		s.Reconciliations.Map(
			ctx,
			finance,
			id,
			forms.Mapping(models.Form{"reference_column": "ref", "amount_column": "amount", "date_column": "date"}),
		),
	)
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
	book, err := excelize.OpenReader(bytes.NewReader([]byte(file)), excelize.Options{RawCellValue: true})
	Must(t, err)
	rows, err := book.GetRows("Sheet1", excelize.Options{RawCellValue: true})
	Must(t, err)
	return rows
}

func TestAnExportHasAllThatItsFilterMatchesAndIsAudited(t *testing.T) {
	s := start(t)
	s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah)
	s.Topup(s.Bravo, Wallet, 10_000*models.Rupiah)
	s.SQL(
		`insert into topups (reference, client_id, partner_id, mode, partner_reference, external_id, customer, net, fee, status, refusal, balance_after, dossier_version, details, created_at)
		select reference || n, client_id, partner_id, mode, '=' || n, n, customer, net + n, fee, status, '', 0, 1, '{}', created_at from topups, generate_series(1, 4600) n`,
	)
	v := s.visit(s.Alfa.PIC)
	for _, format := range []string{"csv", "xlsx"} {
		rows := rowsOf(t, v, "/topups?amount_from=10.000,50&page=o1_1&ticket="+format, format)
		references := map[string]bool{}
		for _, row := range rows[1:] {
			references[row[1]] = row[3] == s.Alfa.Name
			Equal(t, "its own", references[row[1]], true)
		}
		Equal(
			t,
			format,
			fmt.Sprint(len(rows)-1, len(references), rows[1][2], " ", rows[1][6]),
			map[string]string{"csv": "4551 4551'=4600 '" + Wallet, "xlsx": "4551 4551=4600 " + Wallet}[format],
		)
		Equal(
			t,
			"progress",
			v.get("/exports/"+format).text,
			`{"written":4551,"total":4551,"status":"complete"}`,
		)
	}
	Equal(
		t,
		"another's progress",
		s.visit(s.Bravo.PIC).get("/exports/csv").text,
		`{"written":0,"total":0,"status":""}`,
	)
	Equal(
		t,
		"audited",
		Value[string](
			s.World,
			`select actor_name || ' ' || (after->>'rows') || ' ' || (after->>'filters') from audit_events where action = 'exported' order by id limit 1`,
		),
		"Ani Alfa 4551 amount_from=10.000,50\nformat=csv\npath=/topups",
	)
	v.get("/topups?format=csv&from=never").expect(t, http.StatusUnprocessableEntity)
	v.get("/partners?format=csv").expect(t, http.StatusForbidden)
	Equal(
		t,
		"partners, filtered",
		len(rowsOf(t, s.visitAs(models.Officer), "/partners?search=bravo", "csv")),
		2,
	)
}

func TestAStatementAddsUpInEveryFormat(t *testing.T) {
	s := start(t)
	refunded := s.Topup(s.Alfa, Wallet, 50_000*models.Rupiah)
	s.Topup(s.Alfa, Wallet, 25_000*models.Rupiah+50)
	Must(t, s.Settle(t.Context(), refunded.Reference, models.TopupRefunded))
	v, path := s.visit(s.Alfa.PIC), paths.With(paths.Partner(s.Alfa.ID, "balance"), "from", "2026-03-10")
	v.get(path).
		expect(t, http.StatusOK, "Rp 999,973,999.50", "these figures are provisional", "from=2026-02-01&amp;mode=live&amp;to=2026-02-28")
	for _, format := range []string{"csv", "xlsx"} {
		var shown []string
		rows := rowsOf(t, v, path, format)
		Equal(
			t,
			"headings",
			strings.Join(rows[0][:4], ", "),
			"Time (WIB), Description, Reference, Partner's reference",
		)
		for _, row := range rows[1:] {
			shown = append(
				shown,
				strings.Join(strings.Fields(row[1]+" "+strings.Join(row[min(4, len(row)):], " ")), " "),
			)
		}
		Equal(
			t,
			format,
			strings.Join(append(shown[:3], shown[4:]...), "; "),
			"Top-up -50000.00 -1000.00 -51000.00 999949000.00; Top-up -25000.50 -1000.00 -26000.50 999922999.50; Refund 51000.00 999973999.50; "+
				"Opening balance 1000000000.00; Funding 0.00; Withdrawals 0.00; Corrections 0.00; Top-ups -75000.50; Fees -2000.00; Refunds 51000.00; Closing balance 999973999.50",
		)
	}
	dir := t.TempDir()
	Must(t, os.WriteFile(filepath.Join(dir, "a.pdf"), []byte(v.get(path+"&format=pdf").text), 0o600))
	page{status: http.StatusOK, text: tooltest.Run(t, dir, "pdftotext", "-raw", "a.pdf", "-")}.
		expect(
			t,
			http.StatusOK,
			s.Alfa.Name,
			"Opening balance Rp 1,000,000,000",
			"Top-ups -Rp 75,000.50",
			"Closing balance Rp 999,973,999.50",
			"10 Mar 2026 2 0 0 -75,000.50 -2,000 51,000 999,973,999.50",
			"Total 2 0 0 -75,000.50 -2,000 51,000 999,973,999.50",
		)
}

func TestTheDashboardIsOnePartnersOrTheProviders(t *testing.T) {
	s := start(t)
	for _, customer := range []string{Wallet, NoWallet, NoWallet, FrozenWallet} {
		s.Topup(s.Alfa, customer, 10_000*models.Rupiah)
	}
	s.Clock.Advance(24 * time.Hour)
	s.Topup(s.Bravo, DormantWallet, 10_000*models.Rupiah)
	Must(t, s.Topups.Flush(t.Context()))
	for want, actor := range map[string]models.Actor{
		"[4 1] [true true] [{refusal.customer_unknown 2 [2 0]} {refusal.wallet_dormant 1 [0 1]} {refusal.wallet_frozen 1 [1 0]}]": s.As(models.Finance),
		"[0 1] [false true] [{refusal.wallet_dormant 1 [0 1]}]":                                                                   s.Bravo.PIC.Actor,
	} {
		trend, err := s.Topups.Trend(t.Context(), actor, forms.TrendFilter(models.Form{"days": "2"}))
		Must(t, err)
		Equal(
			t,
			actor.Name,
			fmt.Sprint(
				[]int64{trend.Days[0].Count, trend.Days[1].Count},
				[]bool{trend.Speeds[0].P95 > 0, trend.Speeds[1].P95 > 0},
				trend.Failures,
			),
			want,
		)
	}
	s.visit(s.Bravo.PIC).
		get(paths.ForPartner(paths.Dashboard, s.Alfa.ID)).
		expect(t, http.StatusOK, "No top-up has failed", "No top-ups in these days")
	s.visit(s.Alfa.PIC).
		get(paths.Dashboard).
		expect(t, http.StatusOK, "Highest 4, on 10 Mar 2026", "Lowest 25%, on 10 Mar 2026", `y="75.0" width="8" height="25.0"`)
}

func TestTheDaysAddUpAcrossAWithdrawal(t *testing.T) {
	s := start(t)
	finance, supervisor := s.visitAs(models.Finance), s.visitAs(models.Supervisor)
	change := finance.post(paths.Partner(s.Alfa.ID, "pay-out"), models.Form{"amount": "7.500", "bank_reference": "OUT-1"}).
		expect(t, http.StatusSeeOther).
		header.Get(
		"Location",
	)
	supervisor.post(change+"/approve", models.Form{"digest": supervisor.get(change).input("digest")}).
		expect(t, http.StatusSeeOther)
	s.Clock.Advance(24 * time.Hour)
	Must(t, s.Books.CloseDays(t.Context()))
	s.visitAs(models.Finance).
		get(paths.With(paths.Days, "from", "2026-03-10")).
		expect(t, http.StatusOK, "Adjustments", ">−7,500<")
	Equal(
		t,
		"headings",
		strings.Join(rowsOf(t, s.visitAs(models.Finance), paths.With(paths.Days), "csv")[0][1:7], ", "),
		"Count, Opening balance, Funding, Withdrawals, Corrections, Top-ups",
	)
}

func TestABreaksExportLeavesAnUnreadableAmountBlank(t *testing.T) {
	s := start(t)
	s.fillBooks()
	rows := rowsOf(
		t,
		s.visitAs(models.Finance),
		paths.With(paths.Reconciliation(1), "kind", "unreadable"),
		"csv",
	)
	Equal(
		t,
		"row",
		strings.Join(rows[1], "|"),
		"Unreadable|3|Y||Succeeded||||||“?” is not an amount of rupiah.|||",
	)
}

func TestACallbackIsListedWithThePartnersReferenceAndItsLastAnswer(t *testing.T) {
	s := start(t)
	s.Receive(
		s.Alfa,
		models.EwalletFormat,
		func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) },
	)
	topup := s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah)
	Eventually(
		t,
		"it has been tried",
		func() bool { return Value[bool](s.World, `select exists (select from outages)`) },
	)
	v, tab := s.visit(s.Alfa.PIC), paths.Partner(s.Alfa.ID, "callbacks")
	row := rowsOf(t, v, paths.With(paths.Callbacks, "status", "retrying"), "csv")[1]
	Equal(t, "exported", row[2]+" "+row[8], topup.PartnerReference+" HTTP 503")
	v.get(tab).
		expect(t, http.StatusOK, ">"+topup.PartnerReference+"<", "HTTP 503", "All are sent once this address answers")
	s.SQL(`update callbacks set status = 'failed', due_at = null`)
	v.get(tab).expect(t, http.StatusOK, "are no longer being tried", "status=failed").lacks(t, "All are sent")
}

func TestAnUpstreamsCredentialsAreNeverShown(t *testing.T) {
	s := start(t)
	admin, client := s.visitAs(models.Admin), s.Alfa.Sandbox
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
	change := admin.post(paths.NewUpstream, form).expect(t, http.StatusSeeOther).header.Get("Location")
	supervisor := s.visitAs(models.Supervisor)
	supervisor.post(change+"/test", nil).
		expect(t, http.StatusOK, "accepts the address, the credentials and the signature", "What this test does not prove")
	shown := supervisor.get(change)
	shown.lacks(t, hidden...)
	supervisor.post(change+"/approve", models.Form{"digest": shown.input("digest")}).
		expect(t, http.StatusSeeOther)
	admin.get(paths.Upstream("NEW")).expect(t, http.StatusOK, "/webhooks/NEW").lacks(t, hidden...)
	admin.get(paths.Upstream("NEW", "edit")).expect(t, http.StatusOK, "/38").lacks(t, hidden...)
	Equal(
		t,
		"in a table",
		Value[bool](
			s.World,
			`select (select string_agg(c::text, '') from changes c) || (select string_agg(e::text, '') from audit_events e) ~ '`+hidden[0]+`|PRIVATE KEY'`,
		),
		false,
	)
}
