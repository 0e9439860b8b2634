package demo_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestDemo(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "it's a demo")
	staleCheckpoint := cutFirstStartShort(t, dir)
	d := e2etest.StartDemo(t, dir)

	t.Run("it is built again after a start that was cut short", func(t *testing.T) {
		answer := d.In(t).Client("live").Topup("r", d.Wallets.Active[0], "10000.00").Send()
		Equal(t, "a top-up", answer.Code, "2003800")
		_, err := os.Stat(staleCheckpoint)
		Equal(t, "the first try's checkpoint is gone", os.IsNotExist(err), true)
	})

	t.Run("demo.json keeps its promises", func(t *testing.T) {
		d := d.In(t)
		file, err := os.Stat(filepath.Join(d.Dir, "demo.json"))
		Must(t, err)
		Equal(t, "mode", file.Mode(), 0o600)
		var roles []string
		for _, user := range d.Users {
			roles = append(roles, string(user.Role)+user.Client)
		}
		Equal(t, "users", strings.Join(roles, " "),
			"officer supervisor finance risk admin auditor partnerlive partnerother")
		_, err = keys.ParsePublicKey(e2etest.ReadFile(t, d.ProviderPublicKeyFile))
		Must(t, err)
		Equal(t, "active wallets", len(d.Wallets.Active) >= 200, true)

		for _, name := range []string{"live", "other", "poor", "sandbox", "moved"} {
			listed := d.Clients[name]
			for _, client := range []snaptest.Client{d.Client(name), d.Client(name).WithToken()} {
				balance, _ := models.ParseDecimal(
					client.Request(snaptest.BalancePath, "{}").
						Send().
						Field("accountInfos.amount.value"),
				)
				if name == "poor" && balance != 110_000*models.Rupiah ||
					name != "poor" && balance < 10_000*1_000_000*models.Rupiah {
					t.Errorf("%s has %s", name, balance)
				}
				quote := client.Request(snaptest.InquiryPath, snaptest.OrderBody("r", d.Wallets.Active[199], "10000.00")).
					Send()
				Equal(t, name+"'s fee", quote.Field("feeAmount.value"), listed.Fee)
				Equal(t, name+"'s minimum", quote.Field("minAmount.value"), "10000.00")
				Equal(t, name+"'s maximum", quote.Field("maxAmount.value"), "10000000.00")
			}
		}
		refusals := map[string]string{
			d.Wallets.Frozen:  "4033805",
			d.Wallets.Dormant: "4033809",
			d.Wallets.Unknown: "4043811",
		}
		for number, code := range refusals {
			Equal(t, number, d.Client("live").Topup(number, number, "10000.00").Send().Code, code)
		}
	})

	t.Run("moved has ids from outside, and second spends live's balance", func(t *testing.T) {
		d := d.In(t)
		moved := d.Clients["moved"]
		ids := regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12} \d{5}$`)
		Equal(t, "a UUID and five digits", ids.MatchString(moved.ClientID+" "+moved.PartnerID), true)

		balance := func() models.Money {
			answer := d.Client("live").Request(snaptest.BalancePath, "{}").Send()
			amount, _ := models.ParseDecimal(answer.Field("accountInfos.amount.value"))
			return amount
		}
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}
		itsOwn := &http.Client{Transport: &http.Transport{DialContext: dialer.DialContext}}
		second := d.Client("second")
		before := balance()
		order := second.Topup("second", d.Wallets.Active[1], "10000.00")
		Equal(t, "from 127.0.0.1", order.Send().Code, "4013800")
		Equal(t, "from 127.0.0.2", order.SendBy(itsOwn).Code, "2003800")
		Equal(t, "what live's balance lost", before-balance(), 11_000*models.Rupiah)
		Equal(t, "service 11", second.Request(snaptest.BalancePath, "{}").SendBy(itsOwn).Code, "4031101")
	})

	t.Run("it has a partner at each stage", func(t *testing.T) {
		conn, err := pgx.Connect(t.Context(), d.DatabaseURL)
		Must(t, err)
		defer conn.Close(t.Context())
		var stages []string
		Must(
			t,
			conn.QueryRow(t.Context(), `select array_agg(distinct status) from partners`).
				Scan(&stages),
		)
		Equal(t, "stages", strings.Join(stages, " "),
			strings.Join(slices.Sorted(slices.Values(models.Strings(models.PartnerStatuses))), " "))
	})

	t.Run("its rules have raised cases", func(t *testing.T) {
		d := d.In(t)
		Equal(
			t,
			"open",
			e2etest.ValueIn[string](
				d,
				`select string_agg(distinct kind, ' ') from alerts
					join cases on cases.id = case_id
			where status = 'open' and reference in (select reference from topups
					where partner_reference like 'KSR-%') and kind <> 'anomaly'
					and kind <> 'time_of_day'`,
			),
			"amount blacklist device frequency reported travel",
		)
	})

	t.Run("the printed command makes a top-up", func(t *testing.T) {
		d := d.In(t)
		tooltest.Need(t, "curl", "openssl")
		output, err := exec.Command("sh", "-c", d.Await(`\n  (sh .*)\n`)).CombinedOutput()
		if err != nil || !strings.Contains(string(output), `"2003800"`) {
			t.Errorf("%v: %s", err, output)
		}
	})

	for _, sdk := range []string{"dana", "midtrans"} {
		t.Run("the SDK of "+sdk+" completes 37, 38 and 39", func(t *testing.T) {
			e2etest.NeedNodePackages(t)
			script := exec.Command(
				tooltest.Path(t, "node"),
				filepath.Join(e2etest.NodeDir, sdk+".js"),
				filepath.Join(d.Dir, "demo.json"),
			)
			script.Env = []string{}
			script.Stderr = t.Output() // no proxy, and none of the SDKs' own settings
			output, err := script.Output()
			Must(t, err)
			var answers [3]struct {
				ResponseCode, CustomerName, ReferenceNo      string
				OriginalReferenceNo, LatestTransactionStatus string
			}
			Must(t, json.Unmarshal(output, &answers))
			inquiry := answers[0]
			topup := answers[1]
			status := answers[2]
			Equal(t, "the inquiry's code", inquiry.ResponseCode, "2003700")
			Equal(t, "the top-up's code", topup.ResponseCode, "2003800")
			Equal(t, "the status's code", status.ResponseCode, "2003900")
			Equal(t, "the status", status.LatestTransactionStatus, "00")
			Equal(t, "the status's reference", status.OriginalReferenceNo, topup.ReferenceNo)
			Equal(t, "the top-up has a reference", topup.ReferenceNo != "", true)
			Equal(t, "the inquiry has a name", inquiry.CustomerName != "", true)
		})
	}

	t.Run("a stand-in is its backend", func(t *testing.T) { checkStandIn(t, d) })

	t.Run("newman runs its Postman collection", func(t *testing.T) { checkPostman(t, d.In(t)) })

	t.Run("its reference's samples run", func(t *testing.T) { checkReferenceSamples(t, d.In(t)) })

	t.Run("serve joins as a second node, with no way in of the demo's", func(t *testing.T) {
		d := d.In(t)
		node := e2etest.Launch(
			t,
			"serve",
			"--listen", "127.0.0.1:0",
			"--database-url", d.DatabaseURL,
			"--master-key-file", d.MasterKeyFile,
		)
		client := d.Client("live").WithToken()
		client.URL = node.Await(`serving at (\S+)`)
		Equal(t, "a token from the first",
			client.Topup("second-node", d.Wallets.Active[2], "10000.00").Send().Code, "2003800")
		Equal(t, "the demo's caught mail", e2etest.StatusOf(t, d.BaseURL+"/demo/mail"),
			http.StatusOK)
		Equal(t, "the node's caught mail", e2etest.StatusOf(t, client.URL+"/demo/mail"),
			http.StatusNotFound)
		Equal(t, "exit code", node.Signal(syscall.SIGTERM), 0)
		Equal(t, "set-up links", strings.Contains(node.Printed(), "/welcome/"), false)
	})

	t.Run("a second demo leaves the first alone", func(t *testing.T) {
		output, code := e2etest.Gerbang(t, "demo", "--data", d.Dir, "--listen", "127.0.0.1:0")
		Equal(t, "exit code: "+output, code, e2etest.ExitFailed)
		Equal(t, output, strings.Contains(output, "another Gerbang is using"), true)
		e2etest.ReadFile(t, filepath.Join(d.Dir, "demo.json"))
	})

	t.Run("a consumer links a wallet on a phone, and unlinks it", func(t *testing.T) {
		linkOnAPhone(t, d.In(t))
	})

	t.Run("every kind of page passes axe", func(t *testing.T) { checkAccessibility(t, d.In(t)) })

	Equal(t, "exit code", d.Signal(os.Interrupt), 0)
	backend := startOwnBackend(t)
	again := e2etest.StartDemo(t, d.Dir, "--backend-url", backend.url)
	t.Run("--backend-url takes the stand-in's place", func(t *testing.T) {
		checkOwnBackend(t, again, backend)
	})
	Equal(t, "the same people", fmt.Sprint(again.Users), fmt.Sprint(d.Users))
	atUpstream := strings.TrimSuffix(
		snaptest.OrderBody("later", "6281100000004", "10000.00"),
		"}",
	) + `,"additionalInfo":{"walletCode":"` + again.Wallets.Upstream + `"}}`
	Equal(t, "its upstream, at its new address",
		again.Client("other").Request(snaptest.TopupPath, atUpstream).Send().Code, "2023800")
	again.Until("its webhook has come", func() bool {
		return e2etest.ValueIn[bool](
			again,
			`select exists (select from sayings join topups on id = topup_id
				where via = 'webhook' and partner_reference = 'later' and status = 'succeeded')`,
		)
	})
	Equal(t, "an earlier top-up",
		again.Client("live").Status(d.Wallets.Frozen).Send().Field("latestTransactionStatus"), "06")

	t.Run("its PostgreSQL is started again if it dies alone", func(t *testing.T) {
		d := again.In(t)
		var pid int
		pidFile := e2etest.ReadFile(t, filepath.Join(dir, "postgres", "postmaster.pid"))
		_, err := fmt.Sscan(string(pidFile), &pid)
		Must(t, err)
		Must(t, syscall.Kill(pid, syscall.SIGKILL))
		d.Await(`(is started again)`)
		d.Until("it serves", func() bool {
			answer := d.Client("live").Topup("again", d.Wallets.Active[0], "10000.00").Send()
			return answer.Code == "2003800"
		})
	})

	t.Run("without the flag, the stand-in is back", func(t *testing.T) {
		again.Signal(os.Interrupt)
		calls := backend.calls.Load()
		live := e2etest.StartDemo(t, d.Dir).Client("live")
		sample := snap.Sample{Reference: "back"}
		Equal(t, "a transfer", send(live, "43", sample).Code, "2004300")
		Equal(t, "a direct debit", send(live, "54", sample).Code, "4035401")
		Equal(t, "calls at the former backend", backend.calls.Load(), calls)
	})
}

// cutFirstStartShort kills a demo while it builds its sample data. It returns
// the path of a checkpoint that would raise the alarm if it were kept.
func cutFirstStartShort(t *testing.T, dir string) string {
	t.Helper()
	first := e2etest.Launch(t, "demo", "--data", dir, "--listen", "127.0.0.1:0")
	first.Until("the first mail", func() bool {
		caught, _ := os.ReadDir(filepath.Join(dir, "mail"))
		return len(caught) > 0
	})
	first.Signal(syscall.SIGKILL)
	stale := filepath.Join(dir, "checkpoints", "of-the-first-try.txt")
	Must(t, os.MkdirAll(filepath.Dir(stale), 0o700))
	Must(t, os.WriteFile(stale, nil, 0o600))
	return stale
}
