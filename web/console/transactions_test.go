package console_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

const (
	payee       = "0012345678"
	bankBackend = "BANKING"
)

// banking answers a transfer with nonsense if its reference is "lost", and any other call
// with a success.
func banking(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	switch {
	case strings.HasSuffix(r.URL.Path, "/status"):
		fmt.Fprint(w, `{"responseCode":"2003600","latestTransactionStatus":"00"}`)
	case strings.Contains(string(body), `"lost"`):
		fmt.Fprint(w, "<html>")
	default:
		fmt.Fprint(w, `{"responseCode":"2001800","referenceNo":"bank-77"}`)
	}
}

// forwardTransfers sends services 18 and 36 to banking, and grants them to Alfa.
func (s site) forwardTransfers() {
	ctx := s.t.Context()
	Must(s.t, s.AddBackend(ctx, bankBackend, s.Serve(banking), nil))
	Must(s.t, s.Route(ctx, bankBackend, "18", "36"))
	s.Grant(s.Alfa, "18", "36")
}

// sendTransfer has Alfa send a transfer, and returns its reference and its request's id.
func (s site) sendTransfer(reference, amount string) (transaction, request string) {
	const body = `{"partnerReferenceNo":%q,"beneficiaryAccountNo":%q,` +
		`"amount":{"value":%q,"currency":"IDR"}}`
	alfa := s.program(s.Alfa.Live).WithToken()
	call := alfa.Request("/v1.0/transfer-interbank", fmt.Sprintf(body, reference, payee, amount))
	request = s.logged(call.Send())
	const newest = `select reference from forwarded_transactions order by id desc limit 1`
	Eventually(s.t, "its answer is stored", func() bool {
		return Value[bool](s.World, `select sum(calls_under_way) = 0 from forwarded_transactions`)
	})
	return Value[string](s.World, newest), request
}

// fillTransactions returns the reference of a forwarded transaction that is unknown.
func (s site) fillTransactions() string {
	s.forwardTransfers()
	s.Limit(s.Alfa, models.ServiceLimit{Scope: "18", Daily: 100_000 * models.Rupiah})
	reference, _ := s.sendTransfer("lost", "30000.00")
	return reference
}

func TestForwardedMoneyInTheConsole(t *testing.T) {
	t.Parallel()
	s := start(t)
	topup := s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Reference
	s.visitAs(models.Finance).get(paths.Transactions).
		lacks(t, `name="backend"`, `name="service"`, `value="unknown"`)

	s.forwardTransfers()
	unread, _ := s.sendTransfer("unread", "many")
	s.Limit(s.Alfa, models.ServiceLimit{Scope: "18", Daily: 100_000 * models.Rupiah})
	paid, paidRequest := s.sendTransfer("paid", "20000.00")
	lost, _ := s.sendTransfer("lost", "30000.00")
	s.sendTransfer("lost", "30000.00")
	refused, _ := s.sendTransfer("large", "90000.00")
	s.Clock.Advance(2 * time.Minute)
	finance := s.visitAs(models.Finance)
	auditor := s.visitAs(models.Auditor)
	partner := s.visit(s.Alfa.PIC)

	t.Run("one list has both kinds, and the old address only top-ups", func(t *testing.T) {
		finance := finance.in(t)
		finance.get(paths.Transactions).expect(t, http.StatusOK,
			topup, paid, "Not read", "Rp 30,000", `name="backend"`, `value="unknown"`)
		finance.get(paths.Topups).expect(t, http.StatusOK, topup).lacks(t, paid)
		s.in(t).visit(s.Bravo.PIC).get(paths.Transactions).lacks(t, topup, paid)
	})

	t.Run("a page says what is known", func(t *testing.T) {
		finance := finance.in(t)
		for reference, says := range map[string][]string{
			paid:    {"bank-77", bankBackend, "answered with 2001800", paths.Request(paidRequest)},
			lost:    {"so it may have", "Yes, for 10 Mar 2026", "It was not counted again"},
			refused: {"never forwarded", "daily limit", "No: it was refused"},
			unread:  {"Amount not read", "No: its amount was not read"},
		} {
			finance.get(paths.Transaction(reference)).expect(t, http.StatusOK, says...)
		}
		redirect := finance.get(paths.Transaction(topup)).location()
		Equal(t, "a top-up's reference", redirect, paths.Topup(topup))
		finance.get(paths.Transaction("TXNONE")).expect(t, http.StatusNotFound)
		seen := fmt.Sprintf(`select count(*) from audit_events
			where action = 'customers_viewed' and object_id = '%s'`, paid)
		Equal(t, "sightings", Value[int](s.In(t), seen), 1)
	})

	t.Run("a partner is never told the backend", func(t *testing.T) {
		for _, path := range []string{
			paths.Transactions,
			paths.Transactions + "?format=csv",
			paths.Transaction(paid),
			paths.With(paths.Search, "q", "paid"),
		} {
			partner.in(t).get(path).expect(t, http.StatusOK, paid).lacks(t, bankBackend)
		}
	})

	t.Run("an export has both kinds", func(t *testing.T) {
		for _, format := range []string{"csv", "xlsx"} {
			rows := rowsOf(t, finance.in(t), paths.Transactions+"?from=2026-03-10", format)
			byReference := map[string][]string{}
			for _, row := range rows[1:] {
				byReference[row[1]] = row
			}
			Equal(t, format+": rows", len(rows), 6)
			Equal(t, format+": a top-up's wallet", byReference[topup][13], models.BuiltInWallet)
			Equal(t, format+": an unread amount", byReference[unread][7], "")
			Equal(t, format+": a status", byReference[lost][9], "Unknown")
			Equal(t, format+": a backend", byReference[paid][16], bankBackend)
		}
	})

	t.Run("figures count both kinds", func(t *testing.T) {
		finance := finance.in(t)
		finance.get(paths.Home).expect(t, http.StatusOK, "Rp 30,000", "One forwarded transaction")
		finance.get(paths.Dashboard).expect(t, http.StatusOK, "One of these transactions")
		finance.get(paths.Partner(s.Alfa.ID)).expect(t, http.StatusOK, "Rp 50,000", "of Rp 100,000")
		s.in(t).visitAs(models.Supervisor).get(paths.Partner(s.Alfa.ID, "suspend")).
			expect(t, http.StatusOK, "5 transactions today")
	})

	t.Run("the search box and the audit log find one", func(t *testing.T) {
		auditor := auditor.in(t)
		for _, text := range []string{strings.ToLower(paid), "paid", "bank-77", "001 234 5678"} {
			auditor.get(paths.With(paths.Search, "q", text)).
				expect(t, http.StatusOK, paths.Transaction(paid))
			auditor.get(paths.With(paths.Audit, "object", text)).
				expect(t, http.StatusOK, paid+" of Rp 20,000")
		}
		auditor.get(paths.With(paths.Audit, "object", unread)).
			expect(t, http.StatusOK, "Its amount was not read")
	})

	t.Run("a bundle has its events", func(t *testing.T) {
		Must(t, s.Audit.Seal(t.Context()))
		auditor.in(t).get(paths.Bundle).expect(t, http.StatusOK, "transaction_forwarded", paid)
	})

	t.Run("a later report joins the timeline", func(t *testing.T) {
		alfa := s.in(t).program(s.Alfa.Live).WithToken()
		alfa.Request("/v1.0/transfer/status", `{"originalPartnerReferenceNo":"lost"}`).Send()
		Eventually(t, "the page tells of the report", func() bool {
			return strings.Contains(finance.in(t).get(paths.Transaction(lost)).text, "told of it")
		})
	})

	t.Run("who allowed this names the route of the time", func(t *testing.T) {
		s := s.in(t)
		lastChange := func(kind string) string {
			query := fmt.Sprintf(`select max(id) from changes where kind = '%s'`, kind)
			return `"` + paths.Change(Value[int64](s.World, query)) + `"`
		}
		then := []string{lastChange("routing"), lastChange("backend")}
		Must(t, s.EditBackend(t.Context(), bankBackend, func(input *backends.SettingsInput) {
			input.Settings.TimeoutSeconds = 3
		}))
		Must(t, s.Route(t.Context(), models.Off, "18"))
		auditor := auditor.in(t)
		auditor.get(paths.TransactionAuthority(paid)).
			expect(t, http.StatusOK, then...).
			lacks(t, lastChange("routing"), lastChange("backend"), "No approval was found")
		auditor.get(paths.TransactionAuthority(unread)).expect(t, http.StatusOK, "no amount")

		s.SQL(`update forwarded_transactions set backend = 'LAIN' where partner_reference = 'paid'`)
		auditor.get(paths.TransactionAuthority(paid)).
			expect(t, http.StatusConflict, "forwarded_transactions/"+paid)
		Must(t, s.Monitor.RaiseAlarms(t.Context()))
		auditor.get(paths.Integrity).
			expect(t, http.StatusOK, paid+" differs from the log, in: backend")
	})
}
