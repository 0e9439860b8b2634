package operations_test

import (
	"crypto/rand"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestANodeThatIsSuspendedInATopupFreezesItsPartnerOnlyBriefly(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t, "fsync = off")
	w := New(t, func(c *instance.Config) {
		server.Load(c.DatabaseURL)
		c.DatabaseURL = pgtest.URL(server)
		c.Now = time.Now
	})
	serve := func(url string) (*e2etest.Process, snaptest.Client) {
		node := e2etest.Launch(
			t,
			"serve",
			"--listen", "127.0.0.1:0",
			"--database-url", url,
			"--master-key-file", w.Config.MasterKeyFile,
		)
		return node, snaptest.Client{
			Client: w.Alfa.Live,
			URL:    node.Await(`serving at (\S+)`),
			Now:    time.Now,
		}
	}
	proxy := pgtest.NewProxy(t, pgtest.URL(server))
	suspended, doomed := serve(proxy.URL)
	_, healthy := serve(pgtest.URL(server))
	resume := func() { _ = suspended.Process.Signal(syscall.SIGCONT) }
	defer resume()

	// The reference is sent to claim its external id, and then in the batch
	// that locks its accounts.
	const reference = "ORDERED-AS-IT-STOPS"
	stopped := make(chan error, 1)
	proxy.Set(
		pgtest.Trap{
			Marker: reference,
			Times:  2,
			Spring: func() { stopped <- suspended.Process.Signal(syscall.SIGSTOP) },
		},
	)
	answered := make(chan string, 1)
	go func() { answered <- doomed.Topup(reference, Wallet, "10000.00").Send().Code }()
	Must(t, <-stopped)
	began := time.Now()
	Eventually(t, "the suspended node has the balance", func() bool {
		return pgtest.Value[bool](
			server,
			`select exists (select from pg_locks join pg_stat_activity using (pid)
			where relation = 'accounts'::regclass and mode = 'RowShareLock'
				and state = 'idle in transaction')`,
		)
	})

	Eventually(t, "the healthy node serves", func() bool {
		return healthy.Topup(rand.Text(), Wallet, "10000.00").Send().Code == "2003800"
	})
	t.Logf("served again after %s", time.Since(began).Round(100*time.Millisecond))
	Equal(t, "the suspended node's order", healthy.Status(reference).Send().Code, "4043901")

	time.Sleep(time.Until(began.Add(8 * time.Second))) // when a partner gives up
	resume()
	Equal(t, "its answer says that it is paid or pending", strings.HasPrefix(<-answered, "2"), false)
	Eventually(t, "the node serves again", func() bool {
		return doomed.Topup("after", Wallet, "10000.00").Send().Code == "2003800"
	})
	Equal(t, "the order, once its node runs again", healthy.Status(reference).Send().Code, "4043901")
}
