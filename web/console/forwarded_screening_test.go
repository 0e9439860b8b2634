package console_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
)

// payAccount has Alfa send money to one bank account, and returns the request's id.
func (s site) payAccount(reference, amount string) string {
	const format = `{"partnerReferenceNo":%q,"beneficiaryAccountNumber":"0012345678",` +
		`"otp":"90817263","amount":{"value":%q,"currency":"IDR"}}`
	body := fmt.Sprintf(format, reference, amount)
	return s.logged(s.program(s.Alfa.Live).Request("/v1.0/emoney/transfer-bank", body).Send())
}

func (s site) pageOfPayment(reference string) string {
	const query = `select reference from forwarded_transactions where partner_reference = '%s'`
	return paths.Transaction(Value[string](s.World, fmt.Sprintf(query, reference)))
}

func TestTheLogAndTheFraudPagesTellOfForwardedCalls(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Forward(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		w.WriteHeader(http.StatusNotFound)
		if !strings.Contains(string(body), "garbled") {
			_, _ = io.WriteString(w, `{"error":"no such account"}`)
		}
	}, "43")
	risk := s.visitAs(models.Risk)
	pic := s.visit(s.Alfa.PIC)

	refused := paths.Request(s.payAccount("refused", "10000.00"))
	risk.get(refused).
		expect(t, http.StatusOK, "system refused this call", "HTTP 404", "0012345678",
			s.pageOfPayment("refused")).
		lacks(t, "90817263")
	s.visitAs(models.Officer).get(refused).expect(t, http.StatusOK).lacks(t, "0012345678")
	garbled := paths.Request(s.payAccount("garbled", "10000.00"))
	const cause, trouble = "no answer that could be read", "was not a JSON object"
	risk.get(garbled).expect(t, http.StatusOK, cause, trouble)
	pic.get(garbled).expect(t, http.StatusOK, cause).lacks(t, trouble)
	unknown := s.logged(s.program(s.Alfa.Live).Request("/v1.0/nowhere", "{}").Send())
	risk.get(paths.Request(unknown)).expect(t, http.StatusOK, "Unknown route").lacks(t, "Key package")
	risk.get(paths.With(paths.Requests, "service", "unknown_route")).
		expect(t, http.StatusOK, unknown).lacks(t, refused)
	risk.get(paths.With(paths.Requests, "service", "43")).
		expect(t, http.StatusOK, refused).lacks(t, unknown)

	base, _, _ := s.TryRule(models.LargeAmount, nil)
	editor := paths.Rule(base.Number, "edit")
	const holdBlocks = "cannot wait for a review"
	risk.get(editor).expect(t, http.StatusOK, holdBlocks, `value="transfer_to_bank"`)
	form := forms.OfRule(base)
	form["rule_action"] = "hold"
	form["above_amount"] = "5.000"
	form["rule_services"] = "transfer_to_bank"
	tried := risk.post(editor, form).
		expect(t, http.StatusOK, "This loosens the rule", s.pageOfPayment("garbled"))
	form["tried"] = tried.input("tried")
	form["save"] = "yes"
	form["reason"] = "Transfers have their own rule."
	change := risk.post(editor, form).expect(t, http.StatusSeeOther).location()
	risk.get(change).expect(t, http.StatusOK, "Only for the group")
	Must(t, s.Approve(t.Context(), Value[int64](s.World, `select max(id) from changes`), nil))
	risk.get(paths.Rule(base.Number)).expect(t, http.StatusOK, "Only for: ", holdBlocks)

	s.payAccount("blocked", "10000.00")
	blocked := s.pageOfPayment("blocked")
	risk.get(blocked).expect(t, http.StatusOK, paths.Case(1), "only the backend knows")
	risk.get(paths.Case(1)).
		expect(t, http.StatusOK, "Bank account", blocked, s.pageOfPayment("refused"))
	pic.get(paths.Partner(s.Alfa.ID, "alerts")).expect(t, http.StatusOK, blocked).lacks(t, "Rp 5,000")
	report := models.Form{"customer": "0012 3456 78", "reason": "It looks like a mule."}
	pic.post(paths.Partner(s.Alfa.ID, "report"), report).expect(t, http.StatusSeeOther)
	risk.get(paths.Case(1)).expect(t, http.StatusOK, "It looks like a mule.")
}
