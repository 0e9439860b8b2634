package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestDemo(t *testing.T) {
	t.Parallel()
	d := startDemo(t, filepath.Join(t.TempDir(), "it's a demo"))

	t.Run("demo.json keeps its promises", func(t *testing.T) {
		d := d.in(t)
		file, err := os.Stat(filepath.Join(d.dir, "demo.json"))
		Must(t, err)
		Equal(t, "mode", file.Mode(), 0o600)
		var roles []string
		for _, user := range d.Users {
			roles = append(roles, string(user.Role)+user.Client)
		}
		Equal(
			t,
			"users",
			strings.Join(roles, " "),
			"officer supervisor finance risk admin auditor partnerlive partnerother",
		)
		_, err = keys.ParsePublicKey(readFile(t, d.ProviderPublicKeyFile))
		Must(t, err)
		Equal(t, "active wallets", len(d.Wallets.Active) >= 200, true)

		for name, listed := range d.Clients {
			for _, client := range []snaptest.Client{d.client(name), d.client(name).WithToken()} {
				balance, _ := models.ParseDecimal(
					client.Request(snaptest.BalancePath, "{}").Send().Field("accountInfos.amount.value"),
				)
				if name == "poor" && balance != 110_000*models.Rupiah ||
					name != "poor" && balance < 10_000*million {
					t.Errorf("%s has %s", name, balance)
				}
				quote := client.Request(snaptest.InquiryPath, snaptest.OrderBody("r", d.Wallets.Active[199], "10000.00")).
					Send()
				Equal(
					t,
					name,
					quote.Field(
						"feeAmount.value",
					)+" "+quote.Field(
						"minAmount.value",
					)+" "+quote.Field(
						"maxAmount.value",
					),
					listed.Fee+" 10000.00 10000000.00",
				)
			}
		}
		for number, code := range map[string]string{d.Wallets.Frozen: "4033805", d.Wallets.Dormant: "4033809", d.Wallets.Unknown: "4043811"} {
			Equal(t, number, d.client("live").Topup(number, number, "10000.00").Send().Code, code)
		}
	})

	t.Run("it has a partner at each stage", func(t *testing.T) {
		conn, err := pgx.Connect(t.Context(), d.DatabaseURL)
		Must(t, err)
		defer conn.Close(t.Context())
		var stages []string
		Must(t, conn.QueryRow(t.Context(), `select array_agg(distinct status) from partners`).Scan(&stages))
		Equal(
			t,
			"stages",
			strings.Join(stages, " "),
			strings.Join(slices.Sorted(slices.Values(models.Strings(models.PartnerStatuses))), " "),
		)
	})

	t.Run("its rules have raised cases", func(t *testing.T) {
		d := d.in(t)
		Equal(
			t,
			"open",
			valueIn[string](
				d,
				`select string_agg(distinct kind, ' ') from alerts join cases on cases.id = case_id
			where status = 'open' and reference in (select reference from topups where partner_reference like 'KSR-%') and kind <> 'anomaly' and kind <> 'time_of_day'`,
			),
			"amount blacklist device frequency reported travel",
		)
	})

	t.Run("the printed command makes a top-up", func(t *testing.T) {
		d := d.in(t)
		tooltest.Need(t, "curl", "openssl")
		output, err := exec.Command("sh", "-c", d.await(`\n  (sh .*)\n`)).CombinedOutput()
		if err != nil || !strings.Contains(string(output), `"2003800"`) {
			t.Errorf("%v: %s", err, output)
		}
	})

	for _, sdk := range []string{"dana", "midtrans"} {
		t.Run("the SDK of "+sdk+" completes 37, 38 and 39", func(t *testing.T) {
			needNodePackages(t)
			script := exec.Command(
				tooltest.Path(t, "node"),
				filepath.Join(nodeDir, sdk+".js"),
				filepath.Join(d.dir, "demo.json"),
			)
			script.Env, script.Stderr = []string{}, t.Output() // no proxy, and none of the SDKs' own settings
			output, err := script.Output()
			Must(t, err)
			var answers [3]struct{ ResponseCode, CustomerName, ReferenceNo, OriginalReferenceNo, LatestTransactionStatus string }
			Must(t, json.Unmarshal(output, &answers))
			inquiry, topup, status := answers[0], answers[1], answers[2]
			Equal(
				t,
				"codes",
				strings.Join(
					[]string{
						inquiry.ResponseCode,
						topup.ResponseCode,
						status.ResponseCode,
						status.LatestTransactionStatus,
					},
					" ",
				),
				"2003700 2003800 2003900 00",
			)
			Equal(
				t,
				"the same top-up",
				status.OriginalReferenceNo == topup.ReferenceNo && topup.ReferenceNo != "" &&
					inquiry.CustomerName != "",
				true,
			)
		})
	}

	t.Run("serve joins as a second node, with no way in of the demo's", func(t *testing.T) {
		d := d.in(t)
		node := launch(
			t,
			"serve",
			"--listen",
			"127.0.0.1:0",
			"--database-url",
			d.DatabaseURL,
			"--master-key-file",
			d.MasterKeyFile,
		)
		client := d.client("live").WithToken()
		client.URL = node.await(`serving at (\S+)`)
		Equal(
			t,
			"a token from the first",
			client.Topup("second-node", d.Wallets.Active[2], "10000.00").Send().Code,
			"2003800",
		)
		Equal(
			t,
			"caught mail",
			fmt.Sprint(statusOf(t, d.BaseURL+"/demo/mail"), statusOf(t, client.URL+"/demo/mail")),
			"200 404",
		)
		Equal(t, "exit code", node.signal(syscall.SIGTERM), 0)
		Equal(t, "set-up links", strings.Contains(node.printed(), "/welcome/"), false)
	})

	t.Run("a second demo leaves the first alone", func(t *testing.T) {
		output, code := gerbang(t, "demo", "--data", d.dir, "--listen", "127.0.0.1:0")
		Equal(t, output, code == failed && strings.Contains(output, "another Gerbang is using"), true)
		readFile(t, filepath.Join(d.dir, "demo.json"))
	})

	t.Run(
		"a consumer links a wallet on a phone, and unlinks it",
		func(t *testing.T) { linkOnAPhone(t, d.in(t)) },
	)

	t.Run("every kind of page passes axe", func(t *testing.T) { checkAccessibility(t, d.in(t)) })

	Equal(t, "exit code", d.signal(os.Interrupt), 0)
	again := startDemo(t, d.dir)
	Equal(t, "the same people", fmt.Sprint(again.Users), fmt.Sprint(d.Users))
	atUpstream := strings.TrimSuffix(
		snaptest.OrderBody("later", "6281100000004", "10000.00"),
		"}",
	) + `,"additionalInfo":{"walletCode":"` + again.Wallets.Upstream + `"}}`
	Equal(
		t,
		"its upstream, at its new address",
		again.client("other").Request(snaptest.TopupPath, atUpstream).Send().Code,
		"2023800",
	)
	again.until("its webhook has come", func() bool {
		return valueIn[bool](
			again,
			`select exists (select from sayings join topups on id = topup_id where via = 'webhook' and partner_reference = 'later' and status = 'succeeded')`,
		)
	})
	Equal(
		t,
		"an earlier top-up",
		again.client("live").Status(d.Wallets.Frozen).Send().Field("latestTransactionStatus"),
		"06",
	)
}

func TestADemoThatWasCutShortIsBuiltAgain(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := launch(t, "demo", "--data", dir, "--listen", "127.0.0.1:0")
	first.until("the first mail", func() bool {
		caught, _ := os.ReadDir(filepath.Join(dir, mailDir))
		return len(caught) > 0
	})
	first.signal(syscall.SIGKILL)
	stale := filepath.Join(dir, "checkpoints", "of-the-first-try.txt")
	Must(t, os.MkdirAll(filepath.Dir(stale), 0o700))
	Must(t, os.WriteFile(stale, nil, 0o600))
	d := startDemo(t, dir)
	Equal(t, "a top-up", d.client("live").Topup("r", d.Wallets.Active[0], "10000.00").Send().Code, "2003800")
	_, err := os.Stat(stale)
	Equal(t, "the first try's checkpoint, which would raise the alarm, is gone", os.IsNotExist(err), true)

	t.Run("and its PostgreSQL is started again if it dies alone", func(t *testing.T) {
		d := d.in(t)
		var pid int
		_, err := fmt.Sscan(string(readFile(t, filepath.Join(dir, "postgres", "postmaster.pid"))), &pid)
		Must(t, err)
		Must(t, syscall.Kill(pid, syscall.SIGKILL))
		d.await(`(is started again)`)
		d.until("it serves", func() bool {
			return d.client("live").Topup("again", d.Wallets.Active[0], "10000.00").Send().Code == "2003800"
		})
	})
}

func TestEveryAnsweredTopupSurvivesKill9(t *testing.T) {
	t.Parallel()
	d := startDemo(t, copyOfDemo(t))
	var answered sync.Map // our reference → the provider's
	var count atomic.Int64
	var callers sync.WaitGroup
	for caller := range 16 {
		client := d.client([]string{"live", "other"}[caller%2]).WithToken()
		callers.Go(func() {
			for n := range 5000 {
				reference := fmt.Sprintf("load-%d-%d", caller, n)
				answer := client.Topup(reference, d.Wallets.Active[(caller*13+n)%200], "10000.00").Send()
				if answer.Code != "2003800" {
					return
				}
				answered.Store(reference, answer.Field("referenceNo"))
				count.Add(1)
			}
		})
	}
	d.until("500 top-ups", func() bool { return count.Load() >= 500 })
	for _, subject := range []string{"ledger", "audit"} {
		output, code := gerbang(t, subject, "verify", "--data", d.dir)
		Equal(t, "while traffic flows: "+output, code, 0)
	}
	d.signal(syscall.SIGKILL)
	callers.Wait()

	d = startDemo(t, d.dir)
	conn, err := pgx.Connect(t.Context(), d.DatabaseURL)
	Must(t, err)
	defer conn.Close(context.Background())
	var stored map[string]string
	Must(
		t,
		conn.QueryRow(t.Context(), `select jsonb_object_agg(partner_reference, reference) from topups where status = 'succeeded'`).
			Scan(&stored),
	)
	for ours, theirs := range answered.Range {
		Equal(t, fmt.Sprint(ours), stored[ours.(string)], theirs.(string))
	}
	verify := []string{
		"ledger",
		"verify",
		"--database-url",
		d.DatabaseURL,
		"--master-key-file",
		d.MasterKeyFile,
	}
	output, code := gerbang(t, verify...)
	Equal(t, "after the crash: "+output, code, 0)
	output, code = gerbang(t, "audit", "verify", "--data", d.dir)
	Equal(t, "after the crash: "+output, code, 0)

	_, err = conn.Exec(
		t.Context(),
		`alter table ledger_entries disable trigger user; update ledger_entries set amount = amount + 1 where id = 100`,
	)
	Must(t, err)
	output, code = gerbang(t, verify...)
	Equal(t, "after an edit: "+output, code == failed && strings.Contains(output, "entry 100 "), true)
}

func TestWithoutItsDatabaseGerbangLivesButIsNotReady(t *testing.T) {
	w := New(t)
	url := launch(
		t,
		"serve",
		"--listen",
		"127.0.0.1:0",
		"--database-url",
		w.Config.DatabaseURL,
		"--master-key-file",
		w.Config.MasterKeyFile,
	).await(`serving at (\S+)`)
	Equal(t, "at first", statusOf(t, url+"/readyz"), http.StatusOK)

	name := Value[string](w, `select current_database()`)
	admin, err := pgx.Connect(t.Context(), EmptyDatabase(t))
	Must(t, err)
	defer admin.Close(context.Background())
	allow := func(allowed bool) {
		_, err := admin.Exec(
			t.Context(),
			fmt.Sprintf(`alter database %s allow_connections %t`, name, allowed),
		)
		Must(t, err)
	}
	allow(false)
	_, err = admin.Exec(
		t.Context(),
		`select pg_terminate_backend(pid, 10000) from pg_stat_activity where datname = $1`,
		name,
	)
	Must(t, err)
	Equal(
		t,
		"while it is away",
		fmt.Sprint(statusOf(t, url+"/healthz"), statusOf(t, url+"/readyz")),
		"200 503",
	)
	client := snaptest.Client{Client: w.Alfa.Live, URL: url, Now: w.Clock.Now}
	Equal(t, "a top-up", client.Topup("r", Wallet, "10000.00").Send().Code, "5003801")

	allow(true)
	Eventually(t, "it has recovered", func() bool { return statusOf(t, url+"/readyz") == http.StatusOK })
}

func TestRecoverLetsTheOnlyAdminBackInAndTellsTheOthers(t *testing.T) {
	w := New(t)
	run := func(args ...string) (string, int) {
		return gerbang(
			t,
			append(
				[]string{
					"recover",
					"--database-url",
					w.Config.DatabaseURL,
					"--master-key-file",
					w.Config.MasterKeyFile,
					"--reason",
					"Lost phone.",
				},
				args...)...)
	}
	for email, says := range map[string]string{"nobody@provider.example": "no account has", "finance@provider.example": "neither an admin nor"} {
		output, code := run("--email", email)
		Equal(t, output, code == failed && strings.Contains(output, says), true)
	}
	for _, args := range [][]string{{"--email", "Admin@provider.example"}, {"--email", "baru@provider.example", "--new-name", "Baru", "--new-role", "supervisor"}} {
		output, code := run(args...)
		Equal(t, output, code, 0)
		_, token, _ := strings.Cut(strings.TrimSpace(output), "/welcome/")
		invitation, err := w.Users.Invitation(t.Context(), keys.SecretText(token))
		Must(t, err)
		Equal(t, "whose link", invitation.Email, strings.ToLower(args[1]))
	}
	Equal(
		t,
		"audited",
		Value[int](
			w,
			`select count(*) from audit_events where action = 'account_rescued' and reason = 'Lost phone.' and actor_name <> ''`,
		),
		2,
	)
	Equal(
		t,
		"mailed to the auditor",
		Value[int](
			w,
			`select count(*) from mails where template = 'rescued' and recipient = 'auditor@provider.example'`,
		),
		2,
	)
}
