package web_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// onServer returns a World whose database is on server, and is reached at url.
func onServer(t *testing.T, server *pgtest.Server, url func() string) *World {
	return New(t, func(c *instance.Config) {
		server.Load(c.DatabaseURL)
		c.DatabaseURL = url()
		c.Logger = slog.New(slog.DiscardHandler)
	})
}

// servesAgain orders until a top-up succeeds, and logs how long that took.
func servesAgain(t *testing.T, client snaptest.Client) {
	t.Helper()
	began := time.Now()
	Eventually(t, "a top-up succeeds",
		func() bool { return client.Topup(rand.Text(), Wallet, "10000.00").Send().Code == "2003800" })
	t.Logf("served again after %s", time.Since(began).Round(100*time.Millisecond))
}

func TestANodeThatIsCutOffInATopupFreezesNobodyForLong(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		midBatch bool
		poolMode string
	}{
		"between statements":                    {},
		"within a batch":                        {midBatch: true},
		"behind PgBouncer":                      {poolMode: "session"},
		"behind PgBouncer, in transaction mode": {poolMode: "transaction"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := pgtest.Start(t, "fsync = off")
			w := onServer(t, server, func() string {
				if c.poolMode == "" {
					return pgtest.URL(server)
				}
				return server.Bouncer(c.poolMode) + "&default_query_exec_mode=cache_describe"
			})
			w.SetRule(
				models.LargeAmount,
				formstest.EditRule(models.Form{"rule_action": "hold", "above_amount": "500.000", "hold_hours": "2"}),
			)
			upstream := w.Serve(
				func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"responseCode":"2003800"}`) },
			)
			Must(
				t,
				w.AddUpstream(
					t.Context(),
					"OVO",
					w.Bravo.Live,
					formstest.EditUpstream(models.Form{"base_url": upstream, "signature_kind": models.Asymmetric}),
				),
			)
			healthy := serve(t, w, new(web.Server))
			alfa, bravo := healthy.client(w.Alfa.Live).WithToken(), healthy.client(w.Bravo.Live).WithToken()

			proxy, config := pgtest.NewProxy(t, w.Config.DatabaseURL), w.Config
			config.DatabaseURL = proxy.URL
			doomed, err := instance.Open(t.Context(), config)
			Must(t, err)
			order, caller := Order(ActiveWallet(1), 10_000*models.Rupiah), w.Caller(w.Alfa)
			order.Wallet = "OVO"
			// An order's reference is sent to claim its external id, and then in the batch that locks its accounts.
			proxy.Set(
				pgtest.Trap{
					Marker:   order.PartnerReference,
					Times:    2,
					MidBatch: c.midBatch,
					Spring:   proxy.Silence,
				},
			)
			ordered := make(chan error, 1)
			go func() {
				_, err := doomed.Topups.Order(t.Context(), caller, order)
				ordered <- err
				doomed.Close()
			}()
			locked := fmt.Sprintf(
				`select not exists (select from accounts where id = %d for update skip locked)`,
				caller.Client.PrefundAccount,
			)
			Eventually(t, "the silent node has Alfa's balance",
				func() bool { return pgtest.Value[bool](server, locked) })

			Equal(t, "another partner's top-up",
				bravo.Topup("b", ActiveWallet(2), "10000.00").Send().Code, "2003800")
			Equal(t, "one that a rule holds",
				bravo.Topup("held", ActiveWallet(2), "600000.00").Send().Code, "2023800")
			toUpstream := strings.TrimSuffix(
				snaptest.OrderBody("ovo", Wallet, "10000.00"),
				"}",
			) + `,"additionalInfo":{"walletCode":"OVO"}}`
			Equal(t, "one to the same upstream",
				bravo.Request(snaptest.TopupPath, toUpstream).Send().Code, "2003800")
			Equal(t, "none has waited for the silent node", pgtest.Value[bool](server, locked), true)
			servesAgain(t, alfa)

			Equal(t, "the silent node's order has failed", <-ordered != nil, true)
			Equal(t, "and is not stored", alfa.Status(order.PartnerReference).Send().Code, "4043901")
			Must(t, errors.Join(w.Verify(), w.VerifyAudit()))
		})
	}
}

func TestAnotherProgramsTransactionIsNeverEnded(t *testing.T) {
	t.Parallel()
	w := New(t)
	alfa := serve(t, w, new(web.Server)).client(w.Alfa.Live).WithToken()
	holder, err := w.Connect().Begin(t.Context())
	Must(t, err)
	_, err = holder.Exec(
		t.Context(),
		`select from accounts where id = $1 for update`,
		w.Caller(w.Alfa).Client.PrefundAccount,
	)
	Must(t, err)
	for range 2 { // which outlasts the five seconds of a silent node
		Equal(t, "an order that waits", alfa.Topup("1", Wallet, "10000.00").Send().Code, "5043800")
	}
	Must(t, holder.Commit(t.Context()))
	Equal(t, "its status", alfa.Status("1").Send().Code, "4043901")
	Equal(t, "its repeat", alfa.Topup("1", Wallet, "10000.00").Send().Code, "2003800")
}

func TestAnOrderInAStalledDatabaseIsNeverPromisedAndThenDropped(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t, "fsync = off")
	var proxy *pgtest.Proxy
	w := onServer(t, server, func() string {
		proxy = pgtest.NewProxy(t, pgtest.URL(server))
		return proxy.URL
	})
	calledBack := make(chan struct{}, 10)
	w.Receive(
		w.Alfa,
		models.SNAPFormat,
		func(http.ResponseWriter, *http.Request) { calledBack <- struct{}{} },
	)
	n := serve(t, w, new(web.Server))
	alfa := n.client(w.Alfa.Live).WithToken()

	const reference = "ORDERED-AS-IT-STALLS"
	stalled := make(chan func(), 1)
	proxy.Set(pgtest.Trap{Marker: reference, Times: 1, Spring: func() { stalled <- server.Suspend() }})
	answer := alfa.Topup(reference, Wallet, "10000.00").Send()
	resume := <-stalled
	Eventually(t, "the node gives its database up",
		func() bool { return errors.Is(n.Ready(t.Context()), models.ErrDatabaseAway) })
	resume()
	Equal(t, "the answer, which says that the outcome is not known", answer.Code, "5043800")

	Eventually(t, "service 39 answers",
		func() bool { return alfa.Status(reference).Send().Code == "4043901" })
	Equal(t, "the repeat", alfa.Topup(reference, Wallet, "10000.00").Send().Code, "2003800")
	<-calledBack
	Equal(t, "paid", Balance-w.BalanceOf(w.Alfa), 10_000*models.Rupiah+Fee)
}

func TestNodesLeaveAPrimaryThatGoesSilent(t *testing.T) {
	t.Parallel()
	primary := pgtest.Start(t, "fsync = off")
	var standby *pgtest.Server
	w := onServer(t, primary, func() string {
		standby = primary.Standby("site_b")
		return pgtest.URL(primary, standby)
	})
	primary.SQL(`alter system set synchronous_standby_names = 'site_b'`, `select pg_reload_conf()`)
	Eventually(t, "commits wait for the standby", func() bool {
		return pgtest.Value[string](primary, `select sync_state from pg_stat_replication`) == "sync"
	})
	n := serve(t, w, new(web.Server))
	alfa := n.client(w.Alfa.Live).WithToken()
	Equal(t, "before", alfa.Topup("before", Wallet, "10000.00").Send().Code, "2003800")

	stuck, err := n.Topups.Status(
		t.Context(),
		w.Caller(w.Alfa),
		"inquiry",
		models.TopupQuery{PartnerReference: "before"},
	)
	Must(t, err)
	finance := w.As(models.Finance)
	primary.Suspend()
	var waiting sync.WaitGroup
	waiting.Go(func() { // this query has no deadline, so only the node can end it
		_, _ = n.Topups.Get(t.Context(), finance, stuck.Reference)
	})
	standby.SQL(`select pg_promote()`)
	servesAgain(t, alfa)
	ended := make(chan struct{})
	go func() {
		waiting.Wait()
		close(ended)
	}()
	Eventually(t, "a query that was waiting for the silent primary has ended", func() bool {
		select {
		case <-ended:
			return true
		default:
			return false
		}
	})
	Equal(t, "what was paid", alfa.Status("before").Send().Field("latestTransactionStatus"), "00")
}
