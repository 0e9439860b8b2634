package snapapi_test

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/paidrefs"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestARepeatOfAnImportedReferencePaysNothingWhoeverAnswersTopups(t *testing.T) {
	a := start(t)
	file := fmt.Sprintf("clientId,partnerReferenceNo,referenceNo,customerNumber,amount\n"+
		"%[1]s,OLD-1,L-1,%[2]s,25000\n%[1]s,OLD-2,,,\n", a.Alfa.Live.ID, Wallet)
	input := paidrefs.ImportInput{Content: []byte(file), Reason: "Moving in."}
	for range 2 { // an overlap must not make a reference mean two top-ups
		id, err := a.PaidReferences.Propose(t.Context(), a.As(models.Finance), input)
		Must(t, a.Approve(t.Context(), id, err))
	}
	repeatAll := func() {
		t.Helper()
		answer := expect(t, a.alfa.Topup("OLD-1", Wallet, "25000.00"), "2003800")
		Equal(t, "the old system's reference", answer.Field("referenceNo"), "L-1")
		expect(t, a.alfa.Topup("OLD-1", Wallet, "30000.00"), "4043818")
		expect(t, a.alfa.Topup("OLD-2", Wallet, "30000.00"), "2003800")
		expectFields(t, expect(t, a.alfa.Status("OLD-1"), "2003900"), map[string]string{
			"latestTransactionStatus": "00",
			"amount.value":            "25000.00",
		})
		const byOldReference = `{"originalReferenceNo":"L-1","serviceCode":"38"}`
		answer = expect(t, a.alfa.Request(snaptest.StatusPath, byOldReference), "2003900")
		Equal(t, "the order that it names", answer.Field("originalPartnerReferenceNo"), "OLD-1")
	}
	repeatAll()
	Equal(t, "the balance", a.BalanceOf(a.Alfa), Balance)
	expect(t, a.client(a.Bravo.Live).Status("OLD-1"), "4043901")

	var forwarded atomic.Int64
	a.Forward(func(w http.ResponseWriter, _ *http.Request) {
		forwarded.Add(1)
		fmt.Fprint(w, `{"responseCode":"2003800","responseMessage":"Successful"}`)
	}, models.TopupServices...)
	repeatAll()
	Equal(t, "repeats that were forwarded", forwarded.Load(), 0)
	expect(t, a.alfa.Topup("NEW-1", Wallet, "25000.00"), "2003800")
	Equal(t, "new orders that were forwarded", forwarded.Load(), 1)
	Must(t, a.VerifyAudit())
}
