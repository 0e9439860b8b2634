package operations_test

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// BenchmarkPeakMemory has console users do their worst to a real node, while a
// partner sends top-ups. Each case gets a new process, which the kernel refuses
// more than memoryCap of data.
func BenchmarkPeakMemory(b *testing.B) {
	program := filepath.Join(b.TempDir(), "gerbang")
	built, err := exec.CommandContext(b.Context(), "go", "build", "-o", program, "../../gerbang").
		CombinedOutput()
	if err != nil {
		b.Fatalf("%v: %s", err, built)
	}
	type load = func(*cappedNode)
	everything := []load{
		unreadDownloads,
		manyUploads,
		largestImports,
		largestLists,
		crowdOfStrangers,
	}
	for _, c := range []struct {
		name   string
		target float64 // in MB
		loads  []load
	}{
		{"downloads", 500, []load{unreadDownloads}},
		{"uploads", 500, []load{manyUploads}},
		{"imports", 500, []load{largestImports}},
		{"lists", 500, []load{largestLists}},
		{"strangers", 500, []load{crowdOfStrangers}},
		{"together", 500, everything},
		{"reconciliation-csv", 650, []load{largestCSV}},
		{"reconciliation-xlsx", 650, []load{largestWorkbook}},
		{"all", 650, append([]load{largestCSV}, everything...)},
	} {
		b.Run(c.name, func(b *testing.B) {
			node := startCapped(b, program)
			stopTopups := node.sendTopups()
			var running sync.WaitGroup
			for _, load := range c.loads {
				running.Go(func() { load(node) })
			}
			running.Wait()
			stopTopups()
			peak := node.peakMegabytes()
			b.ReportMetric(peak, "peak-MB")
			b.ReportMetric(float64(node.refused.Load()), "sent-again")
			if peak > c.target {
				b.Errorf("the node took %.0f MB, want under %.0f", peak, c.target)
			}
		})
	}
}

const (
	// memoryCap counts address space, which Go keeps after it has given the memory back.
	memoryCap = 1500 << 20

	firstCappedWallet = 628_990_000_000
	cappedWallets     = 600 // so many that no fraud rule fires
)

// cappedNode is `gerbang serve` on a World's database.
type cappedNode struct {
	*World
	b       *testing.B
	process *os.Process
	url     string
	payer   *sample.Partner
	hiring  sync.Mutex
	hired   int
	refused atomic.Int64 // requests that were answered with 429, and sent again
}

func startCapped(b *testing.B, program string) *cappedNode {
	n := &cappedNode{World: New(b), b: b}
	n.Clock.Set(time.Now())
	staff, err := sample.SignIn(
		b.Context(),
		n.Instance,
		models.StaffRoles...) // the template's sessions are old
	Must(b, err)
	n.Staff = staff.Staff
	n.payer = n.NewPartner(
		"PT Uji Contoh",
		Balance,
		models.Form{"agreement_signed": models.Day(time.Now())},
	)
	for i := range cappedWallets {
		_, err := n.OpenWallet(
			b.Context(),
			fmt.Sprint(firstCappedWallet+i),
			"Contoh",
			models.Registered,
			models.WalletActive,
		)
		Must(b, err)
	}

	server := exec.Command("prlimit", fmt.Sprint("--data=", memoryCap), program, "serve",
		"--data", b.TempDir(), "--listen", "127.0.0.1:0", "--trusted-proxies", "127.0.0.1",
		"--master-key-file", n.Config.MasterKeyFile)
	server.Env = []string{"GERBANG_DATABASE_URL=" + n.Config.DatabaseURL}
	server.Stderr = b.Output()
	output, err := server.StdoutPipe()
	Must(b, err)
	Must(b, server.Start())
	b.Cleanup(func() {
		http.DefaultClient.CloseIdleConnections()
		Must(b, server.Process.Signal(syscall.SIGTERM))
		Must(b, server.Wait())
	})
	n.process = server.Process
	greeting, err := bufio.NewReader(output).ReadString('\n')
	Must(b, err)
	n.url = strings.TrimSpace(strings.TrimPrefix(greeting, "Gerbang is serving at "))
	return n
}

func (n *cappedNode) peakMegabytes() float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.process.Pid))
	Must(n.b, err)
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, err = fmt.Sscan(line, &kibibytes)
	Must(n.b, err)
	return kibibytes * 1024 / 1e6
}

// sendTopups sends one after another, up to ten a second, until stop is called. Each must be paid.
func (n *cappedNode) sendTopups() (stop func()) {
	ctx, cancel := context.WithCancel(n.b.Context())
	client := snaptest.Client{Client: n.payer.Live, URL: n.url, Now: time.Now}.WithToken()
	var sending sync.WaitGroup
	sending.Go(func() {
		var slowest time.Duration
		sent := 0
		for ; ctx.Err() == nil; sent++ {
			began := time.Now()
			wallet := fmt.Sprint(firstCappedWallet + sent%cappedWallets)
			Equal(n.b, "a top-up",
				client.Topup(fmt.Sprint("r", sent), wallet, "10000.00").Send().Code, "2003800")
			slowest = max(slowest, time.Since(began))
			time.Sleep(100 * time.Millisecond)
		}
		n.b.ReportMetric(float64(sent), "top-ups")
		n.b.ReportMetric(float64(slowest.Milliseconds()), "slowest-top-up-ms")
	})
	return func() {
		cancel()
		sending.Wait()
	}
}
