package payments_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	toxiproxy "github.com/Shopify/toxiproxy/v2"
	"github.com/rs/zerolog"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/ledger"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// callbackReceiver is a partner's receiver, which keeps each status that it has
// been told for each reference.
type callbackReceiver struct {
	mu       sync.Mutex
	statuses map[string]map[string]bool
}

func (h *callbackReceiver) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	var event snap.Webhook
	if json.NewDecoder(r.Body).Decode(&event) != nil {
		panic(http.ErrAbortHandler)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.statuses[event.Data.ReferenceNumber] == nil {
		h.statuses[event.Data.ReferenceNumber] = map[string]bool{}
	}
	h.statuses[event.Data.ReferenceNumber][event.Data.TransactionStatus.Code] = true
}

func (h *callbackReceiver) of(reference string) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return fmt.Sprint(h.statuses[reference])
}

// twice passes each webhook on two times, and answers as the second did.
func twice(to func() string) http.HandlerFunc {
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 32}}
	return func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		status := http.StatusBadGateway
		for range 2 {
			copied, _ := http.NewRequestWithContext(
				r.Context(),
				r.Method,
				to()+r.RequestURI,
				bytes.NewReader(body),
			)
			copied.Header = r.Header
			if answer, err := client.Do(copied); err == nil {
				_, _ = io.Copy(io.Discard, answer.Body)
				status = answer.StatusCode
				_ = answer.Body.Close()
			}
		}
		w.WriteHeader(status)
	}
}

func TestFiveThousandTopupsSurviveAFaultyUpstreamAndACrash(t *testing.T) {
	t.Parallel()
	const count, phase = 5000, 1000
	received := &callbackReceiver{statuses: map[string]map[string]bool{}}
	receiver := httptest.NewServer(received)
	t.Cleanup(receiver.Close)
	ours := e2etest.StartDemo(t, e2etest.CopyOfDemo(t), "--callback-url", receiver.URL)
	client := ours.Client("live").WithToken()
	duplicator := httptest.NewServer(twice(func() string { return client.URL }))
	t.Cleanup(duplicator.Close)
	theirs := e2etest.StartDemo(t, t.TempDir(), "--callback-url", duplicator.URL+"/webhooks/OVO")

	proxy := toxiproxy.NewProxy(
		toxiproxy.NewServer(toxiproxy.NewMetricsContainer(nil), zerolog.Nop()),
		"upstream",
		"127.0.0.1:0",
		strings.TrimPrefix(theirs.BaseURL, "http://"),
	)
	Must(t, proxy.Start())
	defer proxy.Stop()
	node, err := instance.Open(
		t.Context(),
		instance.Config{
			DatabaseURL:   ours.DatabaseURL,
			MasterKeyFile: ours.MasterKeyFile,
			PublicURL:     ours.BaseURL,
		},
	)
	Must(t, err)
	staff, err := sample.SignIn(t.Context(), node, models.Admin, models.Supervisor)
	Must(t, err)
	Must(
		t,
		staff.AddUpstream(
			t.Context(),
			"OVO",
			theirs.Client("live").Client,
			formstest.EditUpstream(models.Form{"base_url": "http://" + proxy.Listen}),
		),
	)
	node.Close()

	random := rand.New(rand.NewPCG(5, 5000))
	bodies := make([]string, count)
	wants := make([]string, count)
	var paid, paidCount models.Money
	for n := range count {
		customer := theirs.Wallets.Active[random.IntN(200)]
		amount := 10_000*models.Rupiah + models.Money(random.IntN(5_000_000))
		if wants[n] = snap.StatusSuccess; random.IntN(12) == 0 {
			customer = theirs.Wallets.Frozen
			wants[n] = snap.StatusFailed
		} else {
			paid += amount
			paidCount++
		}
		bodies[n] = strings.TrimSuffix(
			snaptest.OrderBody(fmt.Sprint("chaos-", n), customer, amount.String()),
			"}",
		) + `,"additionalInfo":{"walletCode":"OVO"}}`
	}
	balanceAt := func(d e2etest.Demo) models.Money {
		return e2etest.ValueIn[models.Money](
			d,
			`select balance from accounts join clients on prefund_account = accounts.id
				where public_id = '`+d.Clients["live"].ClientID+`'`,
		)
	}
	const inWallets = `select sum(balance)::bigint from accounts where kind = 'wallet'`
	oursBefore := balanceAt(ours)
	theirsBefore := balanceAt(theirs)
	walletsBefore := e2etest.ValueIn[models.Money](theirs, inWallets)

	// The partner sends the same order again until it is told that it is
	// stored. A frozen wallet's gets 4033815 where a webhook or an inquiry has
	// settled it, since neither names that cause.
	toldStored := []string{"2003800", "2023800", "4033805", "4033815"}
	orders := make(chan int, count)
	defer close(orders)
	var stored atomic.Int64
	for range 24 {
		go func() {
			for n := range orders {
				for t.Context().Err() == nil && !slices.Contains(toldStored, client.Request(snaptest.TopupPath, bodies[n]).Send().Code) {
					time.Sleep(50 * time.Millisecond)
				}
				stored.Add(1)
			}
		}()
	}
	addToxic := func(toxic string) {
		_, err := proxy.Toxics.AddToxicJson(strings.NewReader(toxic))
		Must(t, err)
	}
	said := func(text string) func() bool {
		return func() bool {
			return e2etest.ValueIn[bool](
				ours,
				`select exists (select from sayings where text = '`+text+`')`,
			)
		}
	}
	for i, fault := range []func(){
		func() { // it pays, and its answers never come
			addToxic(`{"type": "timeout", "stream": "downstream", "toxicity": 0.4, "attributes": {"timeout": 0}}`)
			ours.Until("a timeout", said(models.ErrNoAnswer.Key))
		},
		func() { // orders and answers are cut off halfway
			addToxic(`{"type": "limit_data", "stream": "upstream", "toxicity": 0.5, "attributes": {"bytes": 3000}}`)
			addToxic(`{"type": "limit_data", "stream": "downstream", "toxicity": 0.5, "attributes": {"bytes": 1500}}`)
			ours.Until("a dropped connection", said("trouble.connection"))
		},
		func() { theirs = theirs.Crash() },
		func() { ours = ours.Crash() },
		func() {},
	} {
		for n := range phase {
			orders <- i*phase + n
		}
		ours.Until("the phase is under way", func() bool {
			return stored.Load() >= int64(i*phase+phase/5)
		})
		fault()
		ours.Until("the phase is over", func() bool {
			return stored.Load() >= int64(i*phase+phase*4/5)
		})
		proxy.Toxics.ResetToxics(t.Context())
	}
	ours.Until("every order is stored", func() bool { return stored.Load() == count })
	for _, d := range []e2etest.Demo{ours, theirs} {
		d.Until("nothing is pending, and every callback is delivered", func() bool {
			time.Sleep(500 * time.Millisecond)
			return e2etest.ValueIn[int](
				d,
				`select (select count(*) from topups where wallet = 'OVO'
					and status = 'pending') + (select count(*) from callbacks
					where mode = 'live' and status <> 'delivered')`,
			) == 0
		})
	}

	for n, want := range wants {
		Equal(t, fmt.Sprint("what the partner heard of ", n), received.of(fmt.Sprint("chaos-", n)),
			"map["+want+":true]")
	}
	gross := paid + paidCount*1000*models.Rupiah
	Equal(t, "what the partner paid", oursBefore-balanceAt(ours), gross)
	Equal(t, "what we paid", theirsBefore-balanceAt(theirs), gross)
	account := ledger.UpstreamAccountOf(
		e2etest.ValueIn[int64](ours, `select min(client_id) from topups where wallet = 'OVO'`),
		e2etest.ValueIn[int64](ours, `select id from upstreams where code = 'OVO'`),
	)
	sent := fmt.Sprint(`select balance from accounts where id = `, account.ID)
	Equal(t, "what we sent", e2etest.ValueIn[models.Money](ours, sent), paid)
	Equal(t, "what the customers have",
		e2etest.ValueIn[models.Money](theirs, inWallets)-walletsBefore, paid)
	Equal(
		t,
		"each top-up, on both sides",
		e2etest.ValueIn[string](
			ours,
			`select count(*) || md5(string_agg(reference || customer || net
				|| status, '' order by reference)) from topups where wallet = 'OVO'`,
		),
		e2etest.ValueIn[string](
			theirs,
			`select count(*) || md5(string_agg(partner_reference || customer || net
				|| status, '' order by partner_reference)) from topups
				where mode = 'live' and partner_reference like 'TU%'`,
		),
	)
	Equal(t, "alarms", e2etest.ValueIn[int](ours, `select count(*) from alarms`), 0)
	const repeated = `select bool_or(times > 1) from sayings where via = 'webhook'`
	Equal(t, "webhooks came twice", e2etest.ValueIn[bool](ours, repeated), true)
	for _, d := range []e2etest.Demo{ours, theirs} {
		output, code := e2etest.Gerbang(
			t,
			"audit",
			"verify",
			"--data", d.Dir,
		) // which has all of ledger verify's checks
		Equal(t, output, code, 0)
	}
}
