package callbacks_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/topups"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func order(t *testing.T, w *World, reference, customer, notes string) models.Topup {
	t.Helper()
	o := Order(customer, 50_000*models.Rupiah)
	o.PartnerReference, o.Details.Notes = reference, notes
	topup, err := w.Topups.Order(t.Context(), w.Caller(w.Alfa), o)
	Must(t, err)
	return topup
}

func TestTheEwalletFormatForEachOutcome(t *testing.T) {
	w, r := listening(t)
	paid := order(t, w, "INV-1", Wallet, "a/b & <é>")
	r.await(t, 1)
	refused := order(t, w, "INV-2", NoWallet, "")
	r.await(t, 2)
	order(t, w, "INV-1", Wallet, "a repeat, which makes no event")
	w.Clock.Advance(time.Second)
	Must(t, w.Settle(t.Context(), paid.Reference, models.TopupRefunded))
	got := r.await(t, 3)

	const amounts = `"fee":{"currency":"IDR","value":"1000.00"},"gross_amount":{"currency":"IDR","value":"51000.00"},"net_amount":{"currency":"IDR","value":"50000.00"}`
	for i, want := range []string{
		`{"data":{"balance_after":{"currency":"IDR","value":"999949000"},"ewallet":{"code":"EMONEY","customer_name":"Citra Contoh","customer_number":"628120000000"},` + amounts +
			`,"notes":"a/b & <é>","post_timestamp":"1773111600000","processed_timestamp":"1773111600000","reference_number":"INV-1","transaction_id":"` + paid.Reference +
			`","transaction_status":{"code":"00","desc":"Success"}},"event":"ewallet-topup","response_code":"SP000","response_message":"Successfully"}`,
		`{"data":{"balance_after":{"currency":"IDR","value":"999949000"},"ewallet":{"code":"EMONEY","customer_name":null,"customer_number":"628130000009"},` +
			`"failed_code":"ACCOUNT_NOT_FOUND","failed_reason":"Invalid Card/Account/Customer",` + amounts +
			`,"notes":"","post_timestamp":"1773111600000","processed_timestamp":"","reference_number":"INV-2","transaction_id":"` + refused.Reference +
			`","transaction_status":{"code":"06","desc":"Failed"}},"event":"ewallet-topup","response_code":"SP010","response_message":"Beneficiary Account Not Found"}`,
		`{"data":{"balance_after":{"currency":"IDR","value":"1000000000"},"ewallet":{"code":"EMONEY","customer_name":"Citra Contoh","customer_number":"628120000000"},` +
			`"failed_code":"REFUNDED","failed_reason":"Transaction Cancelled",` + amounts +
			`,"notes":"a/b & <é>","post_timestamp":"1773111600000","processed_timestamp":"1773111601000","reference_number":"INV-1","transaction_id":"` + paid.Reference +
			`","transaction_status":{"code":"04","desc":"Refunded"}},"event":"ewallet-topup","response_code":"SP001","response_message":"Transaction Failure"}`,
	} {
		Equal(t, "body", got[i].Body, want)
	}
	for name, want := range map[string]string{
		"Content-Type": "application/json",
		"Accept":       "application/json",
		"User-Agent":   "Gerbang/1.0",
		"X-Partner-Id": w.Alfa.Live.ID,
		"X-Timestamp":  "1773111600", "X-Event-Id": paid.Reference + "-succeeded",
	} {
		Equal(t, name, got[0].Header.Get(name), want)
	}

	stolen := snap.NewRequest(models.ServiceBalance, w.Alfa.Live.ID, models.Order{}, w.Clock.Now())
	stolen.Token = snap.Bearer(got[0].Header.Get("Authorization"))
	stolen.Signature = keys.SignHMAC(w.Alfa.Live.Secret, stolen.SignedText())
	_, err := w.Access.Authenticate(t.Context(), w.Caller(w.Alfa).Origin, stolen)
	Refused(t, err, "refusal.token")
}

func TestEveryStoredRefusalHasAnSPCode(t *testing.T) {
	for _, refusal := range slices.Concat(topups.WalletRefusals, []*models.Error{models.ErrDailyLimit, models.ErrMonthlyLimit, models.ErrNoFunds}) {
		webhook := snap.WebhookOf(
			models.Topup{Status: models.TopupFailed, Refusal: refusal.Key},
			time.Now(),
			"",
		)
		code := webhook.ResponseCode
		Equal(t, refusal.Key+": the code begins with SP0", strings.HasPrefix(code, "SP0"), true)
		Equal(t, refusal.Key+": the code is that of a success", code == "SP000", false)
		vague := slices.Contains([]string{"", "REFUSED"}, webhook.Data.FailedCode)
		Equal(t, refusal.Key+": the failed code names no cause", vague, false)
	}
}

// verify runs the receivers that were written from the format's document, and
// returns a + or a - for each delivery.
func verify(t *testing.T, deliveries []delivery, client sample.Client) string {
	t.Helper()
	dir := t.TempDir()
	Must(t, os.WriteFile(filepath.Join(dir, "deliveries.json"), []byte(asJSON(t, deliveries)), 0o600))
	scripts, err := filepath.Abs("testdata")
	Must(t, err)
	inPHP := tooltest.Run(t, dir, "php", filepath.Join(scripts, "receiver.php"), client.Secret.RevealText())
	Equal(t, "in Node",
		tooltest.Run(t, dir, "node", filepath.Join(scripts, "receiver.js"), client.Secret.RevealText()),
		inPHP)
	return inPHP
}

func TestReceiversVerifyItWhateverTheNotesHold(t *testing.T) {
	w, r := listening(t)
	dice, pieces := rand.New(rand.NewPCG(5, 5)), []string{
		"/",
		`\`,
		`"`,
		"&",
		"<",
		">",
		"'",
		"é",
		"日本",
		"😀",
		"\u2028",
		"\u2029",
		`\u2028`,
		"\n",
		"\t",
		"\b",
		"\f",
		"\x01",
		"\x1f",
		"\x7f",
		"\u0085",
		"\ufeff",
		"\ufffd",
		" ",
		"{}",
		"0",
	}
	const count = 60
	for i := range count {
		var notes strings.Builder
		notes.WriteString(pieces[i%len(pieces)])
		for range dice.IntN(8) {
			notes.WriteString(pieces[dice.IntN(len(pieces))])
		}
		order(t, w, fmt.Sprint(i, notes.String()), ActiveWallet(i), notes.String())
	}
	Equal(t, "verified", verify(t, r.await(t, count), w.Alfa.Live), strings.Repeat("+", count))
}

func TestTheOldSecretSignsUntilThePartnerHasUsedTheNew(t *testing.T) {
	w, r := listening(t)
	form := models.Form(models.DefaultOverlap.Facts())
	form["reason"] = "For a test."
	change, err := w.Approvals.ProposeSecret(t.Context(), w.Alfa.PIC.Actor, w.Alfa.ID, forms.LiveSecret(form))
	Must(t, w.Approve(t.Context(), change, err))
	next := *w.Alfa
	Must(t, w.Collect(t.Context(), &next, models.Live))
	order(t, w, "before", Wallet, "")
	r.await(t, 1)

	caller := w.Caller(w.Alfa)
	caller.Signer.ID = Value[int64](
		w,
		fmt.Sprint(`select id from client_credentials where kind = 'key' and client_id = `, caller.Client.ID),
	)
	request := snap.NewRequest(models.ServiceBalance, next.Live.ID, models.Order{}, w.Clock.Now())
	request.Token, err = w.Access.IssueToken(caller)
	Must(t, err)
	request.Signature = keys.SignHMAC(next.Live.Secret, request.SignedText())
	_, err = w.Access.Authenticate(t.Context(), caller.Origin, request)
	Must(t, err)
	time.Sleep(time.Second) // within which every node hears of it
	order(t, w, "after", Wallet, "")
	got := r.await(t, 2)
	Equal(t, "under the old secret", verify(t, got, w.Alfa.Live), "+-")
	Equal(t, "under the new secret", verify(t, got, next.Live), "-+")
}

func TestAClientThatEncryptsGetsNoCustomerInTheClear(t *testing.T) {
	w, r := listening(t)
	w.Edit(w.Alfa, models.Form{"encrypt_fields": "yes"})
	order(t, w, "INV-1", Wallet, "")
	body := r.await(t, 1)[0].Body
	_, rest, _ := strings.Cut(body, `"customer_number":"`)
	encrypted, _, _ := strings.Cut(rest, `"`)
	number, _ := keys.DecryptField(w.Alfa.Live.Secret, encrypted)
	Equal(t, "its number", number, Wallet)
	Equal(t, "its name", strings.Contains(body, "Citra"), false)
}
