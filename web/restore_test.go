package web_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/models/wallet"
	"github.com/gerbang-snap/gerbang/web"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// core is a wallet that pays each reference once.
type core struct {
	mu     sync.Mutex
	paid   map[string]bool
	orders int
	full   bool // it refuses every order, before it looks at the reference
	busy   bool // it takes up no order
	mute   bool // it answers no inquiry
}

func (c *core) set(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
}

func (c *core) counts() (payments, orders int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.paid), c.orders
}

func (*core) Inquire(context.Context, wallet.Order) (string, error) { return "Citra Contoh", nil }

func (c *core) TopUp(_ context.Context, order wallet.Order) (wallet.Outcome, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.orders++
	switch {
	case c.busy:
		return wallet.Outcome{State: wallet.Unavailable}, nil
	case c.full:
		return wallet.Outcome{State: wallet.Refused, Refusal: models.ErrWalletFull}, nil
	}
	c.paid[order.Reference] = true
	return wallet.Outcome{State: wallet.Succeeded}, nil
}

func (c *core) Status(_ context.Context, order wallet.Order) (wallet.Outcome, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.mute:
		return wallet.Outcome{}, errors.New("no answer")
	case c.paid[order.Reference]:
		return wallet.Outcome{State: wallet.Succeeded}, nil
	}
	return wallet.Outcome{State: wallet.NotFound}, nil
}

// site is a provider with a wallet of its own, and a node.
type site struct {
	*World
	t    *testing.T
	core *core
	node node
}

func newSite(t *testing.T, own *core, options ...func(*instance.Config)) site {
	plug := func(c *instance.Config) { c.Wallets = map[string]wallet.Wallet{"CORE": own} }
	w := New(t, append(options, plug)...)
	return site{w, t, own, serve(t, w, new(web.Server))}
}

func newCore() *core { return &core{paid: map[string]bool{}} }

// order sends one of Alfa's to the wallet.
func (s site) order(reference, amount string) snaptest.Answer {
	body := strings.TrimSuffix(
		snaptest.OrderBody(reference, Wallet, amount),
		"}",
	) + `,"additionalInfo":{"walletCode":"CORE"}}`
	return s.node.client(s.Alfa.Live).Request(snaptest.TopupPath, body).Send()
}

func (s site) outcome(reference string) string {
	return Value[string](s.World, `select status from topups where partner_reference = '`+reference+`'`)
}

// backUp takes a backup, and returns the way to restore it into another database.
func (s site) backUp() (restore func() site) {
	t := s.t
	tooltest.Path(t, "initdb") // and with it pg_dump
	config := s.Config
	config.Backups = backup.Plan{
		Dir:     backup.Directory(filepath.Join(t.TempDir(), "backups")),
		Scratch: t.TempDir(),
	}
	operator := models.Agent{Name: "sari", Role: models.ActorSystem}
	Must(t, instance.WithBackups(t.Context(), config, func(backups *backup.Backups) error {
		_, err := backups.Take(t.Context(), operator, func(backup.File) {})
		return err
	}))
	return func() site {
		url := EmptyDatabase(t)
		s.Clock.Advance(time.Minute)
		restored, err := instance.Restore(t.Context(), config, backup.RestoreRequest{DatabaseURL: url}, operator)
		Must(t, errors.Join(err, restored.Unfinished))
		again := newSite(t, s.core, func(c *instance.Config) { c.DatabaseURL, c.Now = url, s.Clock.Now })
		again.Clock = s.Clock
		return again
	}
}

func (s site) reopen() {
	s.t.Helper()
	Must(s.t, sample.Reopen(s.t.Context(), s.Instance))
	s.signIn()
	Eventually(s.t, "the node serves",
		func() bool { return s.node.client(s.Alfa.Live).TokenRequest().Send().Code == "2007300" })
}

func (s site) signIn() {
	staff, err := sample.SignIn(s.t.Context(), s.Instance, models.StaffRoles...)
	Must(s.t, err)
	s.Staff = staff.Staff
}

func TestAnOrderThatARestoreHasLostIsPaidOnce(t *testing.T) {
	t.Parallel()
	before := newSite(t, newCore())
	restore := before.backUp()
	first := before.order("plain", "10000.00")
	for _, reference := range []string{"refused", "refused unheard", "over the limit"} {
		Equal(t, reference, before.order(reference, "20000.00").Code, "2003800")
	}

	s := restore()
	s.reopen()
	Equal(t, "service 39", s.node.client(s.Alfa.Live).Status("plain").Send().Code, "4043901")
	repeat := s.order("plain", "10000.00")
	Equal(t, "the repeat", repeat.Code, "2003800")
	Equal(t, "its referenceNo", repeat.Field("referenceNo"), first.Field("referenceNo"))

	s.core.set(func() { s.core.full = true })
	Equal(t, "a repeat that the wallet refuses", s.order("refused", "20000.00").Code, "2003800")
	Equal(t, "a new order that it refuses", s.order("new", "20000.00").Code, "4033823")
	s.core.set(func() { s.core.mute = true })
	Equal(t, "a refusal that service 39 does not confirm",
		s.order("refused unheard", "20000.00").Code, "2023800")
	s.core.set(func() { s.core.mute = false })
	s.Clock.Advance(time.Second)
	Eventually(t, "it is found paid", func() bool { return s.outcome("refused unheard") == "succeeded" })

	s.Edit(s.Alfa, models.Form{"max_amount": "15.000"})
	Eventually(t, "the node has the limit",
		func() bool { return s.order(fmt.Sprint(time.Now()), "20000.00").Code == "4033802" })
	Equal(t, "a repeat that Gerbang itself refuses", s.order("over the limit", "20000.00").Code, "4033802")
	s.Clock.Advance(time.Minute)
	Eventually(t, "finance has an alarm, and nothing is left to ask", func() bool {
		return Value[string](
			s.World,
			`select concat((select string_agg(kind, ' ') from alarms), ' ', (select count(*) from transfers))`,
		) == "paid_after_refund 0"
	})

	s.Clock.Advance(models.LostOrderWindow)
	s.core.set(func() { s.core.mute = true })
	Equal(t, "a refusal, a week later", s.order("next week", "10000.00").Code, "4033823")
	payments, _ := s.core.counts()
	Equal(t, "payments", payments, 4)
	Must(t, errors.Join(s.Verify(), s.VerifyAudit()))
}

func TestAHeldTopupThatWasPaidInTheLostTimeIsNotRefunded(t *testing.T) {
	t.Parallel()
	before := newSite(t, newCore())
	before.SetRule(
		models.LargeAmount,
		formstest.EditRule(models.Form{"rule_action": "hold", "above_amount": "1.000", "hold_hours": "2"}),
	)
	references := map[string]string{}
	for _, name := range []string{"paid, then refused", "paid, then lapsed", "refused", "lapsed"} {
		order := Order(Wallet, 10_000*models.Rupiah)
		order.PartnerReference, order.Wallet = name, "CORE"
		held, err := before.Topups.Order(t.Context(), before.Caller(before.Alfa), order)
		Must(t, err)
		references[name] = held.Reference
	}
	review := func(s site, name, verdict string) error {
		return s.Topups.Review(
			t.Context(),
			s.As(models.Risk),
			references[name],
			forms.Review(models.Form{"verdict": verdict, "reason": "Checked."}),
		)
	}
	restore := before.backUp()
	for _, name := range []string{"paid, then refused", "paid, then lapsed"} {
		Must(t, review(before, name, "release"))
		Eventually(t, "it is paid", func() bool { return before.outcome(name) == "succeeded" })
	}

	s := restore()
	s.signIn()
	Refused(t, review(s, "refused", "release"), models.ErrRestored.Key)
	s.core.set(func() { s.core.mute = true })
	Refused(t, review(s, "refused", "refuse"), "error.upstream_unsure")
	s.core.set(func() { s.core.mute = false })
	Must(t, review(s, "refused", "refuse"))
	Refused(t, review(s, "paid, then refused", "refuse"), "error.paid_before_restore")
	s.Clock.Advance(3 * time.Hour)
	Eventually(t, "the others lapse",
		func() bool { return Value[int](s.World, `select count(*) from topups where status = 'pending'`) == 0 })
	for name := range references {
		Equal(t, name, s.outcome(name) == "succeeded", strings.HasPrefix(name, "paid"))
	}
	Must(t, errors.Join(s.Verify(), s.VerifyAudit()))
}

func TestAfterARestoreLiveTrafficWaitsForTwoPeople(t *testing.T) {
	t.Parallel()
	before := newSite(t, newCore())
	calledBack := make(chan string, 10)
	before.Receive(
		before.Alfa,
		models.SNAPFormat,
		func(_ http.ResponseWriter, r *http.Request) { calledBack <- r.Header.Get("X-Event-Id") },
	)
	before.core.set(func() { before.core.busy = true })
	unsent := before.order("unsent", "10000.00").Field("referenceNo")
	restore := before.backUp()
	Must(
		t,
		before.Partners.Suspend(
			t.Context(),
			before.As(models.Supervisor),
			before.Bravo.ID,
			"Its key has leaked.",
		),
	)
	Must(t, before.Upstreams.Pause(t.Context(), before.As(models.Supervisor), "CORE", "It is busy."))
	before.core.set(func() { before.core.busy = false })

	s, ctx := restore(), t.Context()
	Equal(t, "the failure that the first database sends", <-calledBack, unsent+"-failed")
	Equal(t, "sessions", Value[int](s.World, `select count(*) from sessions`), 0)
	checked := restores.ReopeningInput{RepeatsChecked: true, Reason: "Checked."}
	_, err := s.Restores.ProposeReopening(ctx, before.As(models.Admin), checked)
	Refused(t, err, "error.session_ended")
	bravo := s.node.client(s.Bravo.Live)
	answer := bravo.Topup("1", Wallet, "10000.00").Send()
	Equal(t, "a live top-up", answer.Code, "5003801")
	Equal(t, "Retry-After", answer.Header.Get("Retry-After"), "1")
	Equal(t, "a live token", bravo.TokenRequest().Send().Code, "5007301")
	Equal(t, "a sandbox token", s.node.client(s.Alfa.Sandbox).TokenRequest().Send().Code, "2007300")
	Equal(t, "/readyz, since the console must be reached", statusOf(t, s.node.url+"/readyz"), 200)
	Eventually(t, "the order that was never paid fails",
		func() bool { return s.outcome("unsent") == "failed" })
	_, orders := s.core.counts()
	Equal(t, "orders sent", orders, 1)

	s.signIn()
	Must(t, s.Partners.Suspend(ctx, s.As(models.Supervisor), s.Bravo.ID, "Its key has leaked."))
	_, err = s.Restores.ProposeReopening(ctx, s.As(models.Officer), checked)
	Refused(t, err, "error.forbidden")
	change, err := s.Restores.ProposeReopening(ctx, s.As(models.Admin), checked)
	Must(t, err)
	Equal(t, "after one person", bravo.TokenRequest().Send().Code, "5007301")
	Equal(t, "callbacks tried",
		Value[int](s.World, `select count(*) from callbacks where attempts > 0 or leased`), 0)

	// A backup from now holds that change, which says nothing of the next restore.
	later := s.backUp()()
	later.signIn()
	Refused(t, later.Approve(ctx, change, nil), "error.outdated")

	Must(t, s.Approve(ctx, change, nil))
	Eventually(t, "the suspended partner is refused as that",
		func() bool { return bravo.TokenRequest().Send().Code == "4037319" })
	Equal(t, "the other's top-up", s.order("2", "10000.00").Code, "2003800")
	Eventually(t, "both are called back", func() bool { return len(calledBack) == 2 })
	_, err = s.Restores.ProposeReopening(ctx, s.As(models.Admin), checked)
	Refused(t, err, "error.traffic_open")
	Must(t, errors.Join(s.Verify(), s.VerifyAudit()))
}

func TestANodeNoticesARestoreThatOtherToolsHaveMade(t *testing.T) {
	t.Parallel()
	checkpoints := t.TempDir()
	w := New(t, func(c *instance.Config) { c.CheckpointDir = checkpoints })
	w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	Must(t, errors.Join(w.Audit.Seal(t.Context()), w.Monitor.SaveCheckpoint(t.Context())))
	Must(t, w.Node().Restores.RequireOpen(t.Context()))

	// Each World starts from the same database, so a new one is this one as it was before the top-up.
	older := New(t, func(c *instance.Config) { c.CheckpointDir = checkpoints })
	Refused(t, older.Restores.RequireOpen(t.Context()), models.ErrRestored.Key)
	Equal(t, "sessions", Value[int](older, `select count(*) from sessions`), 0)
}

func TestAPartnerThatARestoreHasLostDoesNotHaveItsOrdersPaidTwice(t *testing.T) {
	t.Parallel()
	onboardAndOrder := func(s site) models.Topup {
		partner := s.NewPartner("PT Cakra Baru", Balance, nil)
		order := Order(Wallet, 10_000*models.Rupiah)
		order.PartnerReference = "first"
		order.Wallet = "CORE"
		topup, err := s.Topups.Order(t.Context(), s.Caller(partner), order)
		Must(t, err)
		return topup
	}
	before := newSite(t, newCore())
	restore := before.backUp()
	first := onboardAndOrder(before)

	s := restore()
	s.reopen()
	repeat := onboardAndOrder(s)
	Equal(t, "the repeat's status", repeat.Status, models.TopupSucceeded)
	Equal(t, "its referenceNo", repeat.Reference, first.Reference)
	payments, _ := s.core.counts()
	Equal(t, "payments", payments, 1)

	partner := s.NewPartner(
		"PT Dwi Baru",
		0,
		models.Form{"npwp": Value[string](s.World, `select npwp from partners where name = 'PT Cakra Baru'`)},
	)
	Equal(
		t,
		"clients with the id of a second partner of that company",
		Value[int](
			s.World,
			`select count(*) from clients where public_id = '`+s.Caller(partner).Client.PublicID+`'`,
		),
		1,
	)
}

func TestARepeatThatGerbangRefusesIsAskedAfterUntilTheUpstreamAnswers(t *testing.T) {
	t.Parallel()
	before := newSite(t, newCore())
	restore := before.backUp()
	Equal(t, "the order", before.order("paid", "10000.00").Code, "2003800")

	s := restore()
	s.reopen()
	s.core.set(func() { s.core.mute = true })
	Must(t, s.Upstreams.Pause(t.Context(), s.As(models.Supervisor), "CORE", "It does not answer."))
	Equal(t, "the repeat", s.order("paid", "10000.00").Code, "4033815")
	for asked := range 3 {
		s.Clock.Advance(time.Hour)
		Eventually(t, "the upstream is asked again", func() bool {
			return Value[int](s.World, `select coalesce(sum(times), 0) from sayings`) > asked
		})
	}

	s.core.set(func() { s.core.mute = false })
	s.Clock.Advance(time.Hour)
	Eventually(t, "finance has an alarm",
		func() bool { return Value[int](s.World, `select count(*) from alarms`) > 0 })
	Equal(t, "the alarm", Value[string](s.World, `select kind from alarms`), "paid_after_refund")
}
