package catalogue_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/backends"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { Main(m) }

// provider is a World with the backend Core, which these tests never call.
type provider struct {
	*World
	t *testing.T
}

func withBackend(t *testing.T) provider {
	w := New(t)
	Must(t, w.AddBackend(t.Context(), Core, "https://core.example", func(in *backends.SettingsInput) {
		in.Settings.SandboxURL = "https://sandbox.core.example"
	}))
	return provider{World: w, t: t}
}

func (p provider) proposeRouting(to models.Destination, codes ...models.Service) (int64, error) {
	input := catalogue.RoutingInput{Services: codes, Destination: to, Reason: "A test."}
	return p.Catalogue.ProposeRouting(p.t.Context(), p.As(models.Admin), input)
}

func (p provider) propose(code models.Service, input catalogue.DefinitionInput) (int64, error) {
	input.Reason = "A test."
	return p.Catalogue.ProposeDefinition(p.t.Context(), p.As(models.Admin), code, input)
}

func (p provider) change(id int64, proposing error) models.Change {
	p.t.Helper()
	Must(p.t, proposing)
	change, err := p.Approvals.Get(p.t.Context(), p.As(models.Admin), id)
	Must(p.t, err)
	return change
}

func (p provider) approve(change models.Change) error {
	return p.Approve(p.t.Context(), change.ID, nil)
}

// warningsOf writes each warning as its name, with any services and count.
func warningsOf(change models.Change) string {
	var written []string
	for _, warning := range change.Warnings {
		_, name, _ := strings.Cut(warning.Key, ".")
		parts := strings.Fields(name + " " + warning.Args["Services"] + " " + warning.Args["Count"])
		written = append(written, strings.Join(parts, " "))
	}
	return strings.Join(written, "; ")
}

func bill() catalogue.DefinitionInput {
	return catalogue.DefinitionInput{
		Code:        "a1",
		Name:        "Bayar tagihan",
		Group:       models.GroupOther,
		CalledBy:    models.CalledByPartner,
		Methods:     []string{"POST"},
		Paths:       "https://api.example/snap/v1.0/bill/payment.htm",
		AmountField: "bill.total.value",
	}
}

func TestARoutingShowsEveryServiceThatWouldMove(t *testing.T) {
	t.Parallel()
	p := withBackend(t)
	for _, c := range []struct {
		code           models.Service
		to             models.Destination
		moves, refusal string
	}{
		{code: "27", to: Core, moves: "27 CORE"},
		{code: "38", to: Core, moves: "37 CORE,38 CORE,39 CORE,11 off,09 off,10 off,74 off"},
		{code: "74", to: Core, moves: "10 off,74 CORE"},
		{code: "27", to: models.Off, refusal: "error.unchanged"},
		{code: "27", to: models.BuiltIn, refusal: "error.not_built_in"},
		{code: "27", to: "NOWHERE", refusal: models.ErrChoice.Key},
		{code: "73", to: Core, refusal: "error.not_routable"},
		{code: "52", to: Core, refusal: "error.not_routable"},
		{code: "ZZ", to: Core, refusal: "error.not_routable"},
	} {
		id, err := p.proposeRouting(c.to, c.code)
		if c.refusal != "" {
			Refused(t, err, c.refusal)
			continue
		}
		moves := strings.ReplaceAll(p.change(id, err).After["routes"], "\n", ",")
		Equal(t, fmt.Sprint("what moves with ", c.code), moves, c.moves)
	}

	byGroup := catalogue.RoutingInput{
		Groups:      []models.ServiceGroup{"bulk_cash_in"},
		Services:    []models.Service{"12"},
		Destination: Core,
		Reason:      "A test.",
	}
	change := p.change(p.Catalogue.ProposeRouting(t.Context(), p.As(models.Admin), byGroup))
	Equal(t, "a group, less its notification", change.After["routes"], "40 CORE\n12 CORE")
	_, err := p.Catalogue.ProposeRouting(t.Context(), p.As(models.Supervisor), byGroup)
	Equal(t, "a supervisor's proposal", models.KindOf(err), models.Forbidden)
}

func TestWaitingChangesAreInEachOthersWayOnlyIfTheyMust(t *testing.T) {
	t.Parallel()
	p := withBackend(t)
	first := p.change(p.proposeRouting(Core, "27", "28"))
	apart := p.change(p.proposeRouting(Core, "47"))
	sharing := p.change(p.propose("28", catalogue.DefinitionInput{ExtraPaths: "/v1.0/va/edit"}))
	Must(t, p.approve(first))
	Equal(t, "a change of the same service", p.change(sharing.ID, nil).Status,
		models.ChangeOvertaken)
	Must(t, p.approve(apart))
	current, err := p.Catalogue.Current(t.Context())
	Must(t, err)
	Equal(t, "the forwarded services", models.Join(current.RoutedTo(Core)), "27,28,47")

	own := p.change(p.propose("", bill()))
	samePath := p.change(p.propose("27", catalogue.DefinitionInput{ExtraPaths: "/v2/bill/payment"}))
	Must(t, p.approve(own))
	Equal(t, "the warnings of a path that has since been taken",
		warningsOf(p.change(samePath.ID, nil)), "catalogue_moved; path_taken 27,A1")
	Refused(t, p.approve(samePath), "error.path_taken")
	Must(t, p.VerifyAudit())
}

func TestTheSecondPersonIsWarnedOfWhatAChangeWouldBreak(t *testing.T) {
	t.Parallel()
	p := withBackend(t)
	ctx := t.Context()
	expect := func(change models.Change, want string) models.Change {
		t.Helper()
		Equal(t, "the warnings", warningsOf(change), want)
		return change
	}
	Must(t, p.approve(expect(p.change(p.proposeRouting(Core, "43", "47")), "")))
	p.Grant(p.Alfa, "43")
	expect(p.change(p.proposeRouting(models.Off, "47")), "")
	expect(p.change(p.proposeRouting(Core, "74")), "needs_grant 74")

	Must(t, p.AddBackend(ctx, "OTHER", "https://other.example", nil))
	expect(p.change(p.proposeRouting("OTHER", "43")), "other_books 43; one_url")
	off := expect(p.change(p.proposeRouting(models.Off, "43")), "closes_waiting; goes_off 43 1")
	Must(t, p.approve(off))
	Must(t, p.EditBackend(ctx, "OTHER", func(in *backends.SettingsInput) {
		in.Settings.SandboxURL = ""
	}))
	Must(t, p.Backends.Pause(ctx, p.As(models.Admin), "OTHER", "A test."))
	expect(p.change(p.proposeRouting("OTHER", "43")),
		"comes_on 43 1; backend_paused; no_sandbox_url")

	p.Topup(p.Alfa, Wallet, 10_000*models.Rupiah)
	p.OfferLinking().Tokens(p.Alfa, Wallet)
	expect(p.change(p.proposeRouting(Core, "38")),
		"closes_waiting; goes_off 11 2; totals_restart 38 2; balances_remain 2; "+
			"wallets_remain 1; links_stop 1")

	Must(t, p.approve(p.change(p.propose("", bill()))))
	Must(t, p.Route(ctx, Core, "A1"))
	p.Grant(p.Alfa, "A1")
	looser := bill()
	looser.Paths = "/v1.0/bill/pay"
	looser.AmountField = ""
	expect(p.change(p.propose("A1", looser)), "loses_path A1 1; loses_amount A1 1")
}

func TestADefinitionIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	p := withBackend(t)
	type in = catalogue.DefinitionInput
	for _, c := range []struct {
		refusal string
		edit    func(*in)
	}{
		{"error.service_code_taken", func(d *in) { d.Code = "9" }},
		{"error.service_code_taken", func(d *in) { d.Code = "00" }},
		{"error.service_code", func(d *in) { d.Code = "ABC" }},
		{models.ErrChoice.Key, func(d *in) { d.Group = models.GroupTopups }},
		{"error.choices", func(d *in) { d.Methods = []string{"TRACE"} }},
		{models.ErrRequired.Key, func(d *in) { d.Paths = "," }},
		{"error.service_path", func(d *in) { d.Paths = "/sign-in" }},
		{"error.service_path", func(d *in) { d.Paths = "/v1.0/../admin" }},
		{"error.path_taken", func(d *in) { d.Paths = "/v2/Emoney/Topup" }},
		{"error.console_path", func(d *in) { d.Paths = "/v1.0/Pause" }},
		{"error.path_repeated", func(d *in) { d.ExtraPaths = "/v2/bill/payment" }},
		{"error.path_parameter", func(d *in) { d.ExtraPaths = "/v1.0/bill/{id}" }},
		{"error.amount_field", func(d *in) { d.AmountField = "a[].b[].c" }},
		{"error.notification_amount", func(d *in) { d.CalledBy = models.CalledByProvider }},
		{"error.reference_field", func(d *in) { d.ReferenceField = "<b>" }},
		{"error.private_field", func(d *in) { d.ReferenceField = "info.bankCardNo" }},
		{"error.private_field", func(d *in) { d.ReferenceField = "PIN" }},
	} {
		input := bill()
		c.edit(&input)
		_, err := p.propose("", input)
		Refused(t, err, c.refusal)
	}
	_, err := p.propose("03", in{ExtraPaths: "/v1.0/card"})
	Refused(t, err, "error.path_parameter")
	_, err = p.propose("27", in{Name: "Not the provider's to name"})
	Refused(t, err, "error.unchanged")
	_, err = p.propose("52", in{ExtraPaths: "/v1.0/notify"})
	Refused(t, err, models.ErrNotFound.Key)

	shipping := bill()
	shipping.ReferenceField = "shippingNo"
	Must(t, p.approve(p.change(p.propose("", shipping))))
	Must(t, p.Route(t.Context(), Core, "A1"))
	shipping.CalledBy = models.CalledByProvider
	shipping.AmountField = ""
	_, err = p.propose("A1", shipping)
	Refused(t, err, "error.still_routed")
}
