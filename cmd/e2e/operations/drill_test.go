//go:build drill

package operations_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// load is partners who keep ordering, and repeat an order until it has an outcome.
type load struct {
	mu       sync.Mutex
	paid     map[string]receipt // by the partner's reference
	last     time.Time
	longest  time.Duration // without a success, since it was last read
	repeated int
}

type receipt struct {
	reference string
	at        time.Time
}

func (l *load) run(
	ctx context.Context,
	t *testing.T,
	caller int,
	client snaptest.Client,
	https *http.Client,
	wallets []string,
) {
	for n := 0; ctx.Err() == nil && n < 10_000; {
		ours := fmt.Sprintf("drill-%d-%d", caller, n)
		answer := client.Topup(ours, wallets[(caller*13+n)%len(wallets)], "10000.00").SendBy(https)
		l.mu.Lock()
		if answer.Code == "2003800" {
			now := time.Now()
			l.paid[ours] = receipt{reference: answer.Field("referenceNo"), at: now}
			l.longest = max(l.longest, now.Sub(l.last))
			l.last = now
			n++
		} else {
			l.repeated++
		}
		l.mu.Unlock()
		if answer.Code != "2003800" && answer.Code != "2023800" && answer.Code != "5003801" &&
			answer.Code != "5043800" {
			t.Errorf("%s: HTTP %d %s", ours, answer.Status, answer.Text)
			return
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// through does something, waits for 2,000 more top-ups, and returns the longest
// that passed without one.
func (l *load) through(t *testing.T, event func()) time.Duration {
	count := func() int {
		l.mu.Lock()
		defer l.mu.Unlock()
		return len(l.paid)
	}
	l.mu.Lock()
	l.last = time.Now()
	l.longest = 0
	l.mu.Unlock()
	event()
	before := count()
	Eventually(t, "top-ups are paid", func() bool { return count() >= before+2000 })
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.longest.Round(10 * time.Millisecond)
}

// check sees that each top-up that was answered by then is stored under its
// reference, and that the wallets got each one's money once.
func (l *load) check(t *testing.T, url string, by time.Time) (answered int) {
	conn, err := pgx.Connect(t.Context(), url)
	Must(t, err)
	defer conn.Close(t.Context())
	var stored map[string]string
	var rows, credited, later int
	Must(
		t,
		conn.QueryRow(t.Context(), `select jsonb_object_agg(partner_reference, reference), count(*), count(*) filter (where created_at > $1),
		sum((select sum(amount) from ledger_entries e join wallets using (account_id)
			where e.topup_id = topups.id))::bigint / 1000000
		from topups where partner_reference like 'drill-%' and status = 'succeeded'`, by).
			Scan(&stored, &rows, &later, &credited),
	)
	for ours, paid := range l.paid {
		if paid.at.Before(by) {
			answered++
			Equal(t, ours, stored[ours], paid.reference)
		}
	}
	Equal(t, "rows", rows, len(stored))
	Equal(t, "top-ups' worth in the wallets", credited, len(stored))
	Equal(t, "top-ups from after that", later, 0)
	return answered
}

func TestDrill(t *testing.T) {
	shared := pgtest.SharedDir(t)
	backups := filepath.Join(shared, "backups")
	program := filepath.Join(shared, "gerbang")
	scratch := t.TempDir()
	self, err := exec.LookPath("gerbang")
	Must(t, err)
	Must(t, os.WriteFile(program, e2etest.ReadFile(t, self), 0o755))
	Must(t, os.Mkdir(backups, 0o770))
	pgtest.HandOver(t, shared)
	must := func(args ...string) string {
		output, code := e2etest.Gerbang(t, args...)
		if code != 0 {
			t.Fatalf("gerbang %v: %s", args, output)
		}
		return output
	}

	d := e2etest.StartDemo(t, t.TempDir())
	publicKey := strings.TrimSpace(must("backup", "public-key", "--data", d.Dir))
	primary := pgtest.Start(
		t,
		"archive_mode = always",
		"archive_timeout = 60",
		fmt.Sprintf(
			"archive_command = '%s backup archive-log --backup-dir %s --public-key %s %%p'",
			program,
			backups,
			publicKey,
		),
	)
	primary.Load(d.DatabaseURL)
	d.Signal(syscall.SIGTERM)
	standby := primary.Standby("site_b")
	primary.SQL(`alter system set synchronous_standby_names = 'site_b'`, `select pg_reload_conf()`)
	Eventually(t, "commits wait for the standby", func() bool {
		return pgtest.Value[string](primary, `select sync_state from pg_stat_replication`) == "sync"
	})

	live := []string{
		"--database-url",
		pgtest.URL(primary, standby),
		"--master-key-file",
		d.MasterKeyFile,
	}
	var nodes [2]*e2etest.Process
	var addresses [2]string
	for i := range nodes {
		nodes[i] = e2etest.Launch(
			t,
			append(
				[]string{
					"serve",
					"--listen",
					"127.0.0.1:0",
					"--trusted-proxies",
					"127.0.0.1",
					"--drain",
					"0s",
				},
				live...)...)
		addresses[i] = nodes[i].Await(`serving at http://(\S+)`)
	}
	chain, _ := tooltest.Certificate(t, shared, "server")
	front := snaptest.Nginx(
		t,
		"../../../docs/deploy/nginx.conf",
		shared,
		addresses[0],
		addresses[1],
	)
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(e2etest.ReadFile(t, chain))
	https := &http.Client{
		Timeout: 8 * time.Second,
		Transport: &http.Transport{
			TLSClientConfig:     &tls.Config{RootCAs: trusted},
			MaxIdleConnsPerHost: 32,
		},
	}

	l := &load{paid: map[string]receipt{}, last: time.Now()}
	ordering, stop := context.WithTimeout(t.Context(), 5*time.Minute)
	var callers sync.WaitGroup
	defer callers.Wait()
	defer stop()
	for caller := range 16 {
		client := d.Client([]string{"live", "other"}[caller%2])
		client.URL = "https://" + front
		client.Token = client.TokenRequest().SendBy(https).Field("accessToken")
		callers.Go(func() { l.run(ordering, t, caller, client, https, d.Wallets.Active[:200]) })
	}

	duringBackup := l.through(t, func() {
		must(
			append(
				[]string{
					"backup",
					"--backup-dir",
					backups,
					"--backup-method",
					"base",
					"--data",
					scratch,
				},
				live...)...)
	})
	withoutNode := l.through(t, func() { nodes[0].Signal(syscall.SIGKILL) })
	withoutPrimary := l.through(t, func() {
		primary.Kill()
		standby.SQL(`select pg_promote()`)
	})
	point := time.Now().Truncate(time.Second).Add(time.Second)
	l.through(t, func() { time.Sleep(time.Until(point)) })
	stop()
	callers.Wait()
	all := l.check(t, pgtest.URL(standby), time.Now())
	must(append([]string{"ledger", "verify"}, live...)...)
	must(append([]string{"audit", "verify"}, live...)...)

	lastFile := pgtest.Value[string](standby, `select pg_walfile_name(pg_switch_wal())`)
	Eventually(t, "the log is archived", func() bool {
		return pgtest.Value[string](
			standby,
			`select last_archived_wal from pg_stat_archiver`,
		) >= lastFile
	})
	restored := []string{
		"--data",
		filepath.Join(scratch, "restored"),
		"--master-key-file",
		d.MasterKeyFile,
	}
	began := time.Now()
	must(
		append(
			[]string{"restore", "--backup-dir", backups, "--at", point.UTC().Format(time.RFC3339)},
			restored...)...)
	must(append([]string{"ledger", "verify"}, restored...)...)
	must(append([]string{"audit", "verify"}, restored...)...)
	client := d.Client("live")
	client.URL = e2etest.Launch(
		t,
		append(
			[]string{"serve", "--listen", "127.0.0.1:0"},
			restored...)...).Await(`serving at (\S+)`)
	afterwards := func() string { return client.Topup("afterwards", d.Wallets.Active[0], "10000.00").Send().Code }
	Equal(t, "a top-up before two people have reopened", afterwards(), "5003801")
	url, _ := localpg.RunningURL(restored[1])
	staff, err := instance.Open(
		t.Context(),
		instance.Config{DatabaseURL: url, MasterKeyFile: d.MasterKeyFile, PublicURL: client.URL},
	)
	Must(t, err)
	defer staff.Close()
	Must(t, sample.Reopen(t.Context(), staff))
	Eventually(t, "a top-up is paid on what was restored", func() bool {
		return afterwards() == "2003800"
	})
	restoring := time.Since(began).Round(100 * time.Millisecond)

	t.Logf(
		`
top-ups answered as paid, none lost or doubled   %d, with %d repeats
longest without one, during a backup             %s
  when a node was killed                         %s
  when the primary was killed                    %s
restoring, verifying and reopening               %s, with all %d from before the point in time`,
		all,
		l.repeated,
		duringBackup,
		withoutNode,
		withoutPrimary,
		restoring,
		l.check(t, url, point),
	)
}
