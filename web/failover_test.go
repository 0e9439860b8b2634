package web_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/traffic"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web"
)

func TestNodesRideOutAnOutageReadAReplicaAndFollowAFailover(t *testing.T) {
	t.Parallel()
	primary, ctx := pgtest.Start(t, "fsync = off"), t.Context()
	var standby *pgtest.Server
	w := New(t, func(c *instance.Config) {
		primary.Load(c.DatabaseURL)
		standby = primary.Standby("site_b")
		c.DatabaseURL = pgtest.URL(standby, primary)
		c.ReplicaURL = pgtest.URL(standby)
		c.Logger = slog.New(slog.DiscardHandler)
	})
	n := serve(t, w, &web.Server{Metrics: listen(t)})
	alfa := n.client(w.Alfa.Live).WithToken()
	topup := func() string { return alfa.Topup(rand.Text(), Wallet, "10000.00").Send().Code }
	Equal(t, "with the standby named first", topup(), "2003800")

	t.Run("lists are read from the replica while it keeps up", func(t *testing.T) {
		w := w.In(t)
		standby := standby.In(t)
		listed := func() int {
			page, _, err := n.Traffic.List(ctx, w.As(models.Finance), traffic.Filter{})
			Must(t, err)
			return len(page.Items)
		}
		Eventually(t, "the replica serves a list", func() bool {
			return listed() == 1 &&
				pgtest.Value[bool](
					standby,
					`select exists (select from pg_stat_activity where query ilike '%commit%' and pid <> pg_backend_pid())`,
				)
		})
		standby.SQL(`select pg_wal_replay_pause()`)
		Equal(t, "a top-up", topup(), "2003800")
		Eventually(t, "the primary is read instead", func() bool { return listed() == 2 })
		Eventually(t, "the lag is known", func() bool {
			c, err := n.Reports.Continuity(ctx, w.As(models.Auditor))
			return err == nil && len(c.Standbys) == 1 && c.Standbys[0].Name == "site_b" &&
				c.Standbys[0].Lag > 0 &&
				topup() != ""
		})
		Equal(t, "the evidence report", standing(t, w, "recovery_site"), "beyond_reach figure.standby_lag")
		standby.SQL(`select pg_wal_replay_resume()`)
	})

	t.Run("promtool accepts the metrics and the alerts, which name only those", func(t *testing.T) {
		Must(t, w.AddBackend(ctx, Core, "http://127.0.0.1:1", nil))
		Must(t, w.Route(ctx, Core, "27"))
		addDestination(t, w)
		_, scraped := get(t, "http://"+n.Server.Metrics.Addr().String()+"/metrics")
		for _, want := range []string{`gerbang_snap_requests_total{code="2003800",service="38"}`, "gerbang_database_up 1", "gerbang_hot_standbys 1", "gerbang_pending_topups 0"} {
			Equal(t, want, strings.Contains(scraped, want), true)
		}
		rules := filepath.Join("..", "docs", "deploy", "alerts.yml")
		for _, name := range regexp.MustCompile(`gerbang_\w+`).FindAllString(read(t, rules), -1) {
			needsCertificate := strings.HasSuffix(name, "_certificate_expiry_timestamp_seconds")
			Equal(t, name, needsCertificate || strings.Contains(scraped, "\n"+name), true)
		}
		for _, args := range [][]string{{"check", "metrics"}, {"check", "rules", rules}} {
			promtool := exec.Command(tooltest.Path(t, "promtool"), args...)
			promtool.Stdin = strings.NewReader(scraped)
			if output, err := promtool.CombinedOutput(); err != nil {
				t.Errorf("%v: %s", err, output)
			}
		}
	})

	primary.SQL(`alter system set synchronous_standby_names = 'site_b'`, `select pg_reload_conf()`)
	Eventually(t, "commits wait for the standby", func() bool {
		return pgtest.Value[string](primary, `select sync_state from pg_stat_replication`) == "sync"
	})
	Equal(t, "the last before the crash", alfa.Topup("last", Wallet, "10000.00").Send().Code, "2003800")
	primary.Kill()
	Eventually(t, "the node knows", func() bool { return errors.Is(n.Ready(ctx), models.ErrDatabaseAway) })
	answer := alfa.Topup("during", Wallet, "10000.00").Send()
	Equal(t, "the code while it is away", answer.Code, "5003801")
	Equal(t, "Retry-After", answer.Header.Get("Retry-After"), "1")
	Equal(t, "/readyz", statusOf(t, n.url+"/readyz"), 503)
	Equal(t, "/healthz", statusOf(t, n.url+"/healthz"), 200)
	status, page := get(t, n.url+"/pgp-key.asc")
	Equal(t, "a page's status", status, http.StatusServiceUnavailable)
	Equal(t, "the page says why", strings.Contains(page, "Basis data tidak dapat dihubungi"), true)

	standby.SQL(`select pg_promote()`)
	Eventually(t, "it serves again", func() bool { return topup() == "2003800" })
	Equal(t, "what was paid", alfa.Status("last").Send().Field("latestTransactionStatus"), "00")
	Equal(t, "what was refused", alfa.Status("during").Send().Code, "4043901")
	Must(t, errors.Join(w.Verify(), w.VerifyAudit()))
}

// addDestination adds a destination of events, without which their metrics have no series.
func addDestination(t *testing.T, w *World) {
	t.Helper()
	untrusted := httptest.NewTLSServer(http.NotFoundHandler())
	t.Cleanup(untrusted.Close)
	loopback, err := models.ParseWhitelist("127.0.0.1")
	Must(t, err)
	input := sample.FeedInput("SIEM")
	input.Settings.Address = untrusted.Listener.Addr().String()
	input.Settings.Ranges = loopback
	Must(t, w.AddFeed(t.Context(), input))
}

func TestItWorksBehindPgBouncer(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t, "fsync = off", "max_connections = 200")
	for mode, options := range map[string]string{"session": "", "transaction": "&default_query_exec_mode=cache_describe"} {
		t.Run(mode, func(t *testing.T) {
			server := server.In(t)
			url := server.Bouncer(mode) + options
			server.SQL(`create database ` + mode + `_new`)
			fresh := instance.Config{
				DatabaseURL:   strings.Replace(url, "/postgres?", "/"+mode+"_new?", 1),
				MasterKeyFile: filepath.Join(t.TempDir(), "key"),
				PublicURL:     "http://gerbang.example",
			}
			var starts sync.WaitGroup
			for range 2 {
				starts.Go(func() {
					if p, err := instance.Open(t.Context(), fresh); err != nil {
						t.Error("two nodes that start together:", err)
					} else {
						p.Close()
					}
				})
			}
			starts.Wait()

			w := New(t, func(c *instance.Config) {
				server.SQL(`drop schema if exists public, request_log cascade`, `create schema public`)
				server.Load(c.DatabaseURL)
				c.DatabaseURL = url
			})
			calledBack := make(chan struct{}, 100)
			w.Receive(
				w.Alfa,
				models.CallbackFormats[0],
				func(http.ResponseWriter, *http.Request) { calledBack <- struct{}{} },
			)
			alfa := serve(t, w, new(web.Server)).client(w.Alfa.Live).WithToken()
			var callers sync.WaitGroup
			for i := range 16 {
				callers.Go(func() {
					Equal(t, "a top-up",
						alfa.Topup(fmt.Sprint(i), ActiveWallet(i), "10000.00").Send().Code,
						"2003800")
					Equal(t, "its status", alfa.Status(fmt.Sprint(i)).Send().Code, "2003900")
				})
			}
			callers.Wait()
			Eventually(t, "all are called back", func() bool { return len(calledBack) == 16 })
			w.ResetLink(w.Alfa.PIC.Email) // which is a job
			Must(t, errors.Join(w.Verify(), w.VerifyAudit()))
		})
	}
}
