package console_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"golang.org/x/net/html"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
)

const createVirtualAccount models.Service = "27"

var (
	linkOrForm = regexp.MustCompile(`(?:href|action)="(/[^"#]*)`)

	// topupPage matches every page and form of the ledger, the wallets and the upstreams.
	topupPage = regexp.MustCompile(
		`^/(wallets|links|sms|upstreams|stuck|days|reconciliations)\b|` +
			`/(balance|fund|pay-out|correct|low-balance|refill)(\?|$)`,
	)
)

func acceptAll(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write([]byte(`{"responseCode":"2002700","responseMessage":"Successful"}`))
}

// startNew returns the site of a provider that has its staff, and nothing else.
func startNew(t *testing.T) site {
	w := NewWithoutPartners(t)
	var err error
	w.Alfa, err = sample.NewPartner("PT Alfa Contoh", "Ani Alfa", models.Form{"services": "27"})
	Must(t, err)
	w.Alfa.Live.Secret = keys.SecretText("until it is onboarded")
	return serve(t, w, nil)
}

func TestAProviderWithItsOwnSystemsIsShownNothingOfTopups(t *testing.T) {
	t.Parallel()
	s := startNew(t)
	ctx := t.Context()
	admin := s.visitAs(models.Admin)
	const question = "Which kind of provider"
	choose := func(kind models.ProviderKind) page {
		return admin.post(paths.ProviderKind, models.Form{"provider_kind": string(kind)})
	}

	admin.get(paths.Home).expect(t, http.StatusOK, question, paths.Upstreams, paths.ServiceAccounts)
	s.visitAs(models.Supervisor).get(paths.Home).lacks(t, question)
	choose("").expect(t, http.StatusUnprocessableEntity, question, `href="#provider_kind"`)
	choose(models.ForwardingProvider).expect(t, http.StatusSeeOther)
	choose(models.TopupProvider).expect(t, http.StatusConflict, "settled already")
	admin.get(paths.Home).
		expect(t, http.StatusOK, "Add a backend", "Route services to it").
		lacks(t, question, "Invite someone in finance", "Add a wallet")
	s.visitAs(models.Auditor).get(paths.Audit).expect(t, http.StatusOK, "Catalogue of services")

	Must(t, s.AddBackend(ctx, Core, s.Serve(acceptAll), nil))
	Must(t, s.Route(ctx, Core, createVirtualAccount))
	admin.get(paths.Home).expect(t, http.StatusOK, paths.ServiceAccounts).lacks(t, "First steps")
	Must(t, s.Onboard(ctx, s.Alfa, 0))
	Must(t, s.OpenSandbox(ctx, s.Alfa))
	Equal(t, "ledger entries", Value[int](s.World, `select count(*) from ledger_entries`), 0)

	sandbox := paths.Partner(s.Alfa.ID, "sandbox")
	pic := s.visit(s.Alfa.PIC)
	pic.get(sandbox).
		expect(t, http.StatusOK).
		lacks(t, "Test money", models.SandboxNumbers[0].Number)
	pic.get(paths.GoLive(s.Alfa.ID)).expect(t, http.StatusOK, "Transfer VA: 0 of 6", "checks: 0 of 1")
	const body = `{"trxId":"1","totalAmount":{"value":"10000.00","currency":"IDR"}}`
	call := s.program(s.Alfa.Sandbox).WithToken().Request("/v1.0/transfer-va/create-va", body)
	s.logged(call.Send())
	pic.get(paths.GoLive(s.Alfa.ID)).expect(t, http.StatusOK, "Transfer VA: 1 of 6", "checks: 1 of 1")

	visitors := map[string]*visitor{"partner": pic}
	for _, role := range models.StaffRoles {
		visitors[string(role)] = s.visitAs(role)
	}
	for name, v := range visitors {
		opened := v.crawl([]string{paths.Home}, 1)
		if len(opened) < 10 {
			t.Errorf("%s opened only %d pages", name, len(opened))
		}
		for path, found := range opened {
			for _, link := range linkOrForm.FindAllStringSubmatch(found.text, -1) {
				target := html.UnescapeString(link[1])
				if topupPage.MatchString(target) || target == paths.Records {
					t.Errorf("%s is offered %s at %s", name, target, path)
				}
			}
		}
	}
	admin.get(paths.Home).expect(t, http.StatusOK, `href="`+paths.AllowedRanges+`"`)
	s.stranger().get(paths.Reference).
		expect(t, http.StatusOK, "/v1.0/transfer-va/create-va", "500xx02").
		lacks(t, "/emoney/", "walletCode", "get-auth-code", "Insufficient Funds", Core)
	Must(t, s.VerifyAudit())
}

func TestAProviderThatBooksTopupsIsToldToAddAWallet(t *testing.T) {
	t.Parallel()
	s := startNew(t)
	Must(t, s.Catalogue.ChooseKind(t.Context(), s.As(models.Admin), models.TopupProvider))
	admin := s.visitAs(models.Admin)
	admin.get(paths.Home).expect(t, http.StatusOK, "Add a wallet", paths.NewUpstream)
	_, err := s.OpenWallet(t.Context(), Wallet, "Citra", models.Registered, models.WalletActive)
	Must(t, err)
	Eventually(t, "the steps are done", func() bool {
		return !strings.Contains(admin.get(paths.Home).text, "First steps")
	})
}

func TestWhatTopupsStoredCanBeReadAndPaidOutButNothingNewStarts(t *testing.T) {
	t.Parallel()
	s := start(t)
	ctx := t.Context()
	admin := s.visitAs(models.Admin)
	admin.get(paths.Home).lacks(t, "Which kind of provider", "First steps", paths.Records)
	err := s.Catalogue.ChooseKind(ctx, s.As(models.Admin), models.ForwardingProvider)
	Refused(t, err, "error.kind_settled")

	s.fillBooks()
	waiting, err := s.ProposeFunding(ctx, s.Alfa, models.Rupiah)
	Must(t, err)
	Must(t, s.Route(ctx, models.Off, models.ServiceTopup))
	Refused(t, s.Approve(ctx, waiting, nil), "unused.topups")
	_, err = s.ProposeFunding(ctx, s.Alfa, models.Rupiah)
	Refused(t, err, "unused.topups")
	_, err = s.OpenWallet(ctx, NoWallet, "Baru", models.Registered, models.WalletActive)
	Refused(t, err, "unused.wallets")

	finance := s.visitAs(models.Finance)
	balance := paths.Partner(s.Alfa.ID, "balance")
	kept := []string{paths.Stuck, paths.Days, paths.Reconciliations, paths.Upstreams, paths.Wallets}
	finance.get(paths.Home).expect(t, http.StatusOK, paths.Records).lacks(t, kept...)
	finance.get(paths.Partner(s.Alfa.ID)).lacks(t, balance, paths.Partner(s.Alfa.ID, "fund"))
	records := finance.get(paths.Records)
	for _, path := range append(kept, balance) {
		records.expect(t, http.StatusOK, `href="`+path+`"`)
		finance.get(path).expect(t, http.StatusOK, "not in use here")
	}
	s.visit(s.Alfa.PIC).get(paths.Records).
		expect(t, http.StatusOK, balance).
		lacks(t, s.Bravo.Name, paths.Days)
	admin.get(paths.Records).expect(t, http.StatusOK, paths.SMS).lacks(t, s.Alfa.Name)

	for _, task := range []struct {
		role       models.Role
		from, path string
	}{
		{role: models.Finance, from: balance, path: paths.Partner(s.Alfa.ID, "fund")},
		{role: models.Finance, from: balance, path: paths.Partner(s.Alfa.ID, "low-balance")},
		{role: models.Officer, from: paths.Wallets, path: paths.NewWallet},
		{role: models.Risk, from: paths.Wallets, path: paths.WalletCaps},
		{role: models.Admin, from: paths.Upstreams, path: paths.NewUpstream},
		{role: models.Admin, from: paths.Upstreams, path: paths.WalletPolicy},
	} {
		v := s.visitAs(task.role)
		v.get(task.from).expect(t, http.StatusOK).lacks(t, task.path)
		v.get(task.path).expect(t, http.StatusConflict, "cannot be started")
		v.post(task.path, nil).expect(t, http.StatusConflict, "cannot be started")
	}

	pending := Value[string](s.World, `select reference from topups where wallet = 'HULU'`)
	Must(t, s.Settle(ctx, pending, models.TopupFailed))
	all := models.Form{"amount": s.BalanceOf(s.Alfa).String(), "bank_reference": "RTGS-1"}
	finance.post(paths.Partner(s.Alfa.ID, "pay-out"), all).expect(t, http.StatusSeeOther)
	Must(t, s.Approve(ctx, Value[int64](s.World, `select max(id) from changes`), nil))
	Equal(t, "the balance once it is paid out", s.BalanceOf(s.Alfa), 0)
}

func TestTheOpenAPIDescriptionHasOnlyTheServicesThatAreOn(t *testing.T) {
	t.Parallel()
	s := start(t)
	v := s.stranger()
	expectPaths := func(when string, want ...models.Service) {
		t.Helper()
		description, err := openapi3.NewLoader().LoadFromData([]byte(v.get(paths.OpenAPI).text))
		Must(t, err)
		Equal(t, when+": paths", description.Paths.Len(), len(want))
		for _, service := range want {
			if description.Paths.Value(models.PathOf[service]) == nil {
				t.Errorf("%s: service %s is not described", when, service)
			}
		}
	}

	expectPaths("at first", "73", "00", "37", "38", "39", "11", "10", "74", "09")
	v.get(paths.Reference).lacks(t, "500xx02")
	v.get(paths.Reference+"/38").
		expect(t, http.StatusOK, "walletCode", "At most 20 characters", "balanceAfter", "public class")
	Must(t, s.Route(t.Context(), models.Off, models.ServiceUnbinding, models.ServiceCustomerToken))
	expectPaths("with no linking", "73", "00", "37", "38", "39", "11")
	s.Forward(acceptAll, models.TopupServices...)
	expectPaths("with top-ups forwarded", "73", "00", "37", "38", "39")
	v.get(paths.Reference+"/11").expect(t, http.StatusNotFound)
	v.get(paths.Postman).expect(t, http.StatusOK, "service-38").lacks(t, "service-11")
	v.get(paths.Reference+"/38").
		expect(t, http.StatusOK, "CHANNEL-ID", "Gerbang reads it as the amount").
		lacks(t, "balanceAfter")
	reference := v.get(paths.Reference).expect(t, http.StatusOK, "/v1.0/emoney/topup", "500xx02")
	Equal(t, "services marked as forwarded", strings.Count(reference.text, ">Forwarded<"), 3)
}
