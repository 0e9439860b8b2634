package snapapi_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func (a api) addClient(t *testing.T, name string, settings models.Form) sample.Client {
	t.Helper()
	client, err := a.AddClient(t.Context(), a.Alfa, name, settings)
	Must(t, err)
	return client
}

func TestLiveClientsShareABalanceAndLimitsAndNothingElse(t *testing.T) {
	a := start(t)
	ctx := t.Context()
	a.Edit(a.Alfa, models.Form{"daily_limit": "50.000"})
	second := a.addClient(t, "Kasir", models.Form{"services": "38,39", "rate_limit": "100"})
	elsewhere := a.addClient(t, "Cabang", models.Form{"whitelist": "127.0.0.2"})
	kasir := a.client(second).WithToken()

	expect(t, a.client(elsewhere).TokenRequest(), "4017300")
	expect(t, kasir.Request(snaptest.BalancePath, "{}"), "4031101")
	borrowing := kasir
	borrowing.Secret = a.Alfa.Live.Secret
	expect(t, borrowing.Topup("r", Wallet, "10000.00"), "4013800")

	expect(t, a.alfa.Topup("r", Wallet, "20000.00"), "2003800")
	expect(t, kasir.Status("r"), "4043901")
	expect(t, kasir.Topup("r", Wallet, "20000.00"), "2003800")
	expect(t, kasir.Topup("over", Wallet, "20000.00"), "4033820")
	expect(t, a.client(a.Alfa.Sandbox).Topup("test", Wallet, "20000.00"), "2003800")
	Equal(t, "the balance", a.BalanceOf(a.Alfa), Balance-40_000*models.Rupiah-2*Fee)

	refunded := kasir.Status("r").Send().Field("originalReferenceNo")
	Must(t, a.Settle(ctx, refunded, models.TopupRefunded))
	Equal(t, "after a refund", a.BalanceOf(a.Alfa), Balance-20_000*models.Rupiah-Fee)
	authority, err := a.History.Authority(ctx, a.As(models.Auditor), refunded)
	Must(t, err)
	Equal(t, "whose entry let it in", authority.Admission.ClientName, "Kasir")

	a.Clock.Advance(48 * time.Hour)
	Must(t, a.Books.CloseDays(ctx))
	const closed = `select sum(net)::bigint from client_days d join clients c on c.id = client_id
		where mode = 'live'`
	Equal(t, "the closed days' top-ups", Value[models.Money](a.World, closed), 40_000*models.Rupiah)
	Must(t, a.Verify())
	Must(t, a.VerifyAudit())
}

func TestOneClientIsSuspendedResumedAndEndedAlone(t *testing.T) {
	a := start(t)
	ctx := t.Context()
	supervisor := a.As(models.Supervisor)
	kasir := a.client(a.addClient(t, "Kasir", nil)).WithToken()
	first := models.ClientRef{PartnerID: a.Alfa.ID, Mode: models.Live}
	second := models.ClientRef{PartnerID: a.Alfa.ID, Mode: models.Live, Name: "Kasir"}
	balanceOf := func(c snaptest.Client) *snaptest.Request { return c.Request(snaptest.BalancePath, "{}") }

	Must(t, a.Approvals.StopClient(ctx, supervisor, second, models.ClientSuspended, "A leak."))
	expect(t, balanceOf(kasir), "4031119")
	expect(t, balanceOf(a.alfa), "2001100")
	a.AwaitMail(a.Alfa.PIC.Email, "(Kasir) is suspended")
	change, err := a.Approvals.ProposeResumption(ctx, a.Alfa.PIC.Actor, second, "Mended.")
	Must(t, err)
	expect(t, balanceOf(kasir), "4031119")
	Must(t, a.Approve(ctx, change, nil))
	expect(t, balanceOf(kasir), "2001100")

	rotation := approvals.SecretInput{Overlap: models.DefaultOverlap, Reason: "Old."}
	waiting, err := a.Approvals.ProposeSecret(ctx, a.Alfa.PIC.Actor, a.Alfa.ID, rotation)
	Must(t, err)
	Must(t, a.Approvals.StopClient(ctx, supervisor, first, models.ClientEnded, "Replaced."))
	Refused(t, a.Approve(ctx, waiting, nil), "error.overtaken")
	expect(t, balanceOf(a.alfa), "4011100")
	expect(t, kasir.Topup("r", Wallet, "10000.00"), "2003800")
	err = a.Approvals.StopClient(ctx, supervisor, second, models.ClientEnded, "Too.")
	Refused(t, err, "error.last_client")
	Must(t, a.VerifyAudit())
}

func TestTwoClientsRotateTheirKeysBesideAWaitingEdit(t *testing.T) {
	a := start(t)
	ctx := t.Context()
	clients := map[string]sample.Client{"": a.Alfa.Live, "Kasir": a.addClient(t, "Kasir", nil)}
	edit, err := a.ProposeEdit(ctx, a.Alfa, "Cheaper.", models.Form{"fee": "1"})
	Must(t, err)
	var changes []int64
	for name, client := range clients {
		client.Key, err = keys.GeneratePrivateKey()
		Must(t, err)
		clients[name] = client
		input := approvals.KeyInput{
			Client: name, Key: a.ProvedKey(a.Alfa, client.Key),
			Overlap: models.DefaultOverlap, Reason: "Old.",
		}
		change, err := a.Approvals.ProposeKey(ctx, a.Alfa.PIC.Actor, a.Alfa.ID, input)
		Must(t, err)
		changes = append(changes, change)
	}
	for _, change := range append(changes, edit) {
		Must(t, a.Approve(ctx, change, nil))
	}

	partner, err := a.Partners.Get(ctx, a.As(models.Auditor), a.Alfa.ID)
	Must(t, err)
	Equal(t, "the fee", partner.Dossier.Terms.Fee, models.Rupiah)
	for name, client := range clients {
		expect(t, a.client(client).TokenRequest(), "2007300")
		inDossier := partner.Dossier.For(name).PublicKey.Fingerprint
		Equal(t, "the dossier's key of "+name, inDossier, client.Key.Public().Fingerprint())
	}
	Must(t, a.VerifyAudit())
}

func TestEachSandboxHasItsOwnMoneyAndServices(t *testing.T) {
	a := start(t)
	ctx := t.Context()
	pic := a.Alfa.PIC.Actor
	uat := *a.Alfa
	var err error
	uat.Sandbox.Key, err = keys.GeneratePrivateKey()
	Must(t, err)
	input := access.SandboxInput{Key: a.ProvedKey(a.Alfa, uat.Sandbox.Key)}
	Refused(t, a.Access.OpenSandbox(ctx, pic, a.Alfa.ID, input), "error.sandbox_exists")
	input.Name = "UAT"
	Must(t, a.Access.OpenSandbox(ctx, pic, a.Alfa.ID, input))
	Must(t, a.Collect(ctx, &uat, models.Sandbox))
	balanceOf := func(c sample.Client) *snaptest.Request {
		return a.client(c).Request(snaptest.BalancePath, "{}")
	}

	narrowed := access.NarrowingInput{Client: "UAT", Services: []models.Service{"38", "27"}}
	Must(t, a.Access.NarrowSandbox(ctx, pic, a.Alfa.ID, narrowed))
	expect(t, a.client(uat.Sandbox).Topup("r", Wallet, "10000.00"), "2003800")
	expect(t, balanceOf(uat.Sandbox), "4031101")
	expect(t, balanceOf(a.Alfa.Sandbox), "2001100")
	_, first, err := a.Balances.Sandbox(ctx, pic, a.Alfa.ID, "")
	Must(t, err)
	_, second, err := a.Balances.Sandbox(ctx, pic, a.Alfa.ID, "UAT")
	Must(t, err)
	Equal(t, "what only UAT has spent", first.Balance-second.Balance, 10_000*models.Rupiah+Fee)

	Must(t, a.AddBackend(ctx, Core, "http://127.0.0.1:1", nil))
	Must(t, a.Route(ctx, Core, "27"))
	expect(t, a.client(uat.Sandbox).Request(createVAPath, "{}"), "4032701")
}
