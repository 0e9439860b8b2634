package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestAnotherWalletBecomesTheDefaultAndTheBuiltInOneGoesOff(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	down := s.Serve(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusBadGateway)
	})
	atDown := func(input *upstream.SettingsInput) { input.Settings.URL = down }
	Must(t, s.AddUpstream(ctx, "OVO", s.Bravo.Live, atDown))
	namesBuiltIn := models.Form{"default_wallet": models.BuiltInWallet}
	s.Edit(s.Bravo, namesBuiltIn)
	s.OfferLinking().Tokens(s.Alfa, Wallet)
	live := s.program(s.Alfa.Live).WithToken()
	first := live.Topup("first", Wallet, "10000.00").Send()
	Equal(t, "the first order", first.Code, "2003800")
	Must(t, s.Topups.Flush(ctx))
	waitingDossier, err := s.ProposeEdit(ctx, s.Alfa, "For a test.", namesBuiltIn)
	Must(t, err)

	admin := s.visitAs(models.Admin)
	admin.get(paths.Upstreams).expect(t, http.StatusOK, paths.WalletPolicy)
	admin.get(paths.WalletPolicy).expect(t, http.StatusOK, `value="EMONEY" checked`, `value="OVO"`)
	propose := func(wallet string, builtIn models.WalletSwitch) page {
		return admin.post(paths.WalletPolicy, models.Form{
			"default_wallet":  wallet,
			"built_in_wallet": string(builtIn),
			"reason":          "We hold no e-money.",
		})
	}
	const refused = http.StatusUnprocessableEntity
	propose("EMONEY", models.WalletOff).expect(t, refused, "cannot be off while it is the default")
	propose("DANA", models.WalletOn).expect(t, refused, "EMONEY, OVO")
	propose("EMONEY", models.WalletOn).expect(t, refused)
	change := propose("OVO", models.WalletOff).expect(t, http.StatusSeeOther).location()
	admin.get(change).
		expect(t, http.StatusOK, "the new default: 1.").
		lacks(t, s.Alfa.Name, s.Bravo.Name, "10,000")
	supervisor := s.visitAs(models.Supervisor)
	shown := supervisor.get(change).expect(t, http.StatusOK,
		"the new default: 1 ("+s.Alfa.Name,
		"will be refused: 1 ("+s.Bravo.Name,
		"last 30 days: 1 ("+s.Alfa.Name,
		"no longer top up: 1 ("+s.Alfa.Name,
		"hold money: 1, with Rp 10,000 in all",
	)
	supervisor.post(change+"/approve", models.Form{"digest": shown.input("digest")}).
		expect(t, http.StatusSeeOther)

	toBuiltIn := func(reference string) *snaptest.Request {
		body := strings.TrimSuffix(snaptest.OrderBody(reference, Wallet, "10000.00"), "}")
		body += `,"additionalInfo":{"walletCode":"EMONEY"}}`
		return live.Request(models.PathOf[models.ServiceTopup], body)
	}
	before := s.BalanceOf(s.Alfa)
	for what, request := range map[string]*snaptest.Request{
		"a repeat":                       live.Topup("first", Wallet, "10000.00"),
		"a repeat that names the wallet": toBuiltIn("first"),
	} {
		Equal(t, what, request.Send().Field("referenceNo"), first.Field("referenceNo"))
	}
	Equal(t, "its status", live.Status("first").Send().Field("latestTransactionStatus"), "00")
	Equal(t, "a new order for it", toBuiltIn("second").Send().Code, "4003801")
	Equal(t, "the balance after those", s.BalanceOf(s.Alfa), before)
	Equal(t, "a new order's wallet", s.Topup(s.Alfa, Wallet, 10_000*models.Rupiah).Wallet, "OVO")
	sandbox := s.program(s.Alfa.Sandbox).WithToken()
	Equal(t, "in the sandbox", sandbox.Topup("s", Wallet, "10000.00").Send().Code, "2003800")

	_, err = s.Consents.Linking(ctx, consent.LinkInput{ClientID: s.Alfa.Live.ID})
	Refused(t, err, "error.linking_off")
	Refused(t, s.Approve(ctx, waitingDossier, nil), "error.choices")
	Must(t, s.Approvals.Withdraw(ctx, s.As(models.Officer), waitingDossier))
	_, err = s.ProposeEdit(ctx, s.Alfa, "For a test.", namesBuiltIn)
	Refused(t, err, "error.choices")
	s.Edit(s.Bravo, models.Form{"fee": "1"})

	supervisor.get(paths.Home).
		expect(t, http.StatusOK, paths.Upstreams, paths.Days, paths.Records).
		lacks(t, paths.Wallets, paths.Links, paths.SMS)
	supervisor.get(paths.Records).expect(t, http.StatusOK, paths.Wallets, paths.Links, paths.SMS)
	s.stranger().get(paths.Reference).
		expect(t, http.StatusOK, "they get OVO").
		lacks(t, "EMONEY", "get-auth-code", "b2b2c")
	Must(t, s.VerifyAudit())
}
