package bench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/valyala/fasthttp"
)

// server is `gerbang serve`, in a process of its own.
type server struct {
	process         *exec.Cmd
	url, metricsURL string
}

func startServer(ctx context.Context, o Options, databaseURL string) (*server, error) {
	process := exec.CommandContext(ctx, o.Program, "serve",
		"--data", o.Dir,
		"--listen", "127.0.0.1:0",
		"--metrics-listen", "127.0.0.1:0")
	process.Env = append(withoutOwnSettings(),
		"GERBANG_DATABASE_URL="+databaseURL,
		"GERBANG_FIREWALL="+string(o.Firewall))
	process.Stderr = o.Log
	output, err := process.StdoutPipe()
	if err != nil {
		return nil, fmt.Errorf("piping the server's output: %w", err)
	}
	if err := process.Start(); err != nil {
		return nil, fmt.Errorf("starting the server: %w", err)
	}
	s := &server{process: process}
	lines := bufio.NewScanner(output)
	for lines.Scan() {
		if url, found := strings.CutPrefix(lines.Text(), "Gerbang is serving at "); found {
			s.url = url
		}
		if url, found := strings.CutPrefix(lines.Text(), "Metrics are at "); found {
			s.metricsURL = url
			return s, nil
		}
	}
	return nil, errors.Join(errors.New("the server did not start"), process.Wait())
}

// withoutOwnSettings returns the environment, but for the operator's settings of Gerbang,
// which would point a program at their data.
func withoutOwnSettings() []string {
	return slices.DeleteFunc(os.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "GERBANG_")
	})
}

func (s *server) stop() error {
	return errors.Join(s.process.Process.Signal(syscall.SIGTERM), s.process.Wait())
}

// gauges returns the values of those metrics.
func (s *server) gauges(names ...string) ([]float64, error) {
	_, scraped, err := connections.Get(nil, s.metricsURL)
	if err != nil {
		return nil, fmt.Errorf("reading the server's metrics: %w", err)
	}
	var values []float64
	for _, name := range names {
		line := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (\S+)$`)
		found := line.FindSubmatch(scraped)
		if found == nil {
			return nil, fmt.Errorf("the server has no metric %s", name)
		}
		value, _ := strconv.ParseFloat(string(found[1]), 64) // Prometheus's client wrote it
		values = append(values, value)
	}
	return values, nil
}

// peakMemory returns the most bytes that the server has ever held, or 0 where
// the system does not say.
func (s *server) peakMemory() float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kilobytes float64
	_, _ = fmt.Sscan(rest, &kilobytes)
	return kilobytes * 1024
}

// profile writes a CPU profile of the server, which starts now and lasts that long.
func (s *server) profile(to io.Writer, length time.Duration) error {
	base := strings.TrimSuffix(s.metricsURL, "/metrics")
	url := fmt.Sprintf("%s/debug/pprof/profile?seconds=%.0f", base, length.Seconds())
	status, profile, err := new(fasthttp.Client).Get(nil, url)
	if err != nil {
		return fmt.Errorf("the server gave no profile: %w", err)
	}
	if status != fasthttp.StatusOK {
		return fmt.Errorf("the server gave no profile: %.200s", profile)
	}
	_, err = to.Write(profile)
	return err
}
