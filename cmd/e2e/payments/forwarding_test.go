package payments_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// faultyCore is a backend that drops some connections once it has read their calls.
type faultyCore struct {
	mu      sync.Mutex
	random  *rand.Rand
	arrived map[string]int // by X-EXTERNAL-ID
	paid    map[string]bool
}

func (c *faultyCore) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body struct{ PartnerReferenceNo string }
	if json.NewDecoder(r.Body).Decode(&body) != nil {
		panic(http.ErrAbortHandler)
	}
	c.mu.Lock()
	fate := c.random.IntN(10)
	c.arrived[r.Header.Get("X-EXTERNAL-ID")]++
	refused := fate == 0 && !c.paid[body.PartnerReferenceNo]
	if !refused {
		c.paid[body.PartnerReferenceNo] = true
	}
	c.mu.Unlock()
	switch {
	case refused:
		w.WriteHeader(http.StatusTooManyRequests)
		fmt.Fprint(w, `{"responseCode":"4294300"}`)
	case fate <= 2:
		panic(http.ErrAbortHandler)
	default:
		fmt.Fprint(w, `{"responseCode":"2004300"}`)
	}
}

func (c *faultyCore) paidCount() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.paid)
}

func TestNoForwardedCallArrivesTwiceOrPassesALimitWhateverIsKilledOrDropped(t *testing.T) {
	t.Parallel()
	const limit, orders = 300, 400
	w := New(t, func(c *instance.Config) { c.Now = nil })
	core := &faultyCore{random: rand.New(rand.NewPCG(17, 3)), arrived: map[string]int{}, paid: map[string]bool{}}
	w.Staff = signedInAgain(t, w)
	w.Forward(core.ServeHTTP, "43")
	w.Limit(w.Alfa, models.ServiceLimit{Scope: "43", Monthly: limit * 10 * models.Rupiah})

	var nodes []*e2etest.Process
	var urls []string
	for range 2 {
		node := e2etest.Launch(t, "serve", "--listen", "127.0.0.1:0",
			"--database-url", w.Config.DatabaseURL, "--master-key-file", w.Config.MasterKeyFile)
		nodes = append(nodes, node)
		urls = append(urls, node.Await(`serving at (\S+)`))
	}
	client := snaptest.Client{Client: w.Alfa.Live, URL: urls[1], Now: time.Now}.WithToken()

	// Each request goes to both nodes, as from a proxy that retries, and then the
	// order is repeated until it has a final answer.
	var next atomic.Int64
	var callers sync.WaitGroup
	for range 16 {
		callers.Go(func() {
			for n := next.Add(1); n <= orders; n = next.Add(1) {
				body := fmt.Sprintf(`{"partnerReferenceNo":"%d","amount":{"value":"10.00","currency":"IDR"}}`, n)
				for range 20 {
					request := client.Request("/v1.0/emoney/transfer-bank", body)
					var codes []string
					for _, url := range urls {
						request.URL = url + "/v1.0/emoney/transfer-bank"
						codes = append(codes, request.Send().Code)
					}
					if slices.Contains(codes, "2004300") || slices.Contains(codes, "4034320") {
						break
					}
				}
			}
		})
	}
	nodes[0].Until("a hundred are paid", func() bool { return core.paidCount() >= 100 })
	w.SQL(`select pg_terminate_backend(pid) from pg_stat_activity
		where datname = current_database() and pid <> pg_backend_pid() and xact_start is not null`)
	nodes[0].Until("two hundred are paid", func() bool { return core.paidCount() >= 200 })
	nodes[0].Signal(syscall.SIGKILL)
	callers.Wait()

	for externalID, times := range core.arrived {
		Equal(t, "times that the call "+externalID+" arrived", times, 1)
	}
	counted := Value[map[string]bool](w, `select jsonb_object_agg(partner_reference, true)
		from forwarded_transactions where status <> 'failed'`)
	for reference := range core.paid {
		Equal(t, "whether the paid order "+reference+" is counted", counted[reference], true)
	}
	Equal(t, fmt.Sprint(len(counted), " counted are within the limit"), len(counted) <= limit, true)
	Equal(t, "the limit was met", Value[bool](w, `select count(*) > 0 from forwarded_transactions where refusal <> ''`), true)
	Must(t, w.VerifyAudit())
}

// signedInAgain returns the staff with sessions of today, and not of the World's own day.
func signedInAgain(t *testing.T, w *World) map[models.Role]sample.Person {
	staff, err := sample.SignIn(t.Context(), w.Instance, models.Admin, models.Supervisor, models.Officer, models.Auditor)
	Must(t, err)
	return staff.Staff
}
