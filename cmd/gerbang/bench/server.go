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
	s := &server{
		process: exec.CommandContext(
			ctx,
			o.Program,
			"serve",
			"--data",
			o.Dir,
			"--listen",
			"127.0.0.1:0",
			"--metrics-listen",
			"127.0.0.1:0",
		),
	}
	// The operator's own settings would aim it at their data.
	s.process.Env = append(
		slices.DeleteFunc(
			os.Environ(),
			func(setting string) bool { return strings.HasPrefix(setting, "GERBANG_") },
		),
		"GERBANG_DATABASE_URL="+databaseURL,
		"GERBANG_FIREWALL="+string(o.Firewall),
	)
	s.process.Stderr = o.Log
	output, err := s.process.StdoutPipe()
	if err == nil {
		err = s.process.Start()
	}
	if err != nil {
		return nil, err
	}
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if url, found := strings.CutPrefix(lines.Text(), "Gerbang is serving at "); found {
			s.url = url
		} else if s.metricsURL, found = strings.CutPrefix(lines.Text(), "Metrics are at "); found {
			return s, nil
		}
	}
	return nil, errors.Join(errors.New("the server did not start"), s.process.Wait())
}

func (s *server) stop() error {
	return errors.Join(s.process.Process.Signal(syscall.SIGTERM), s.process.Wait())
}

// gauges returns the values of those metrics.
func (s *server) gauges(names ...string) (values []float64, err error) {
	_, scraped, err := connections.Get(nil, s.metricsURL)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		found := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (\S+)$`).
			FindSubmatch(scraped)
		if found == nil {
			return nil, fmt.Errorf("the server has no metric %s", name)
		}
		value, _ := strconv.ParseFloat(string(found[1]), 64) // Prometheus's client wrote it
		values = append(values, value)
	}
	return values, nil
}

// peakMemory returns the most bytes that the server has ever held, or 0 where the system does not say.
func (s *server) peakMemory() (size float64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid))
	_, kilobytes, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(kilobytes, &size)
	return size * 1024
}

// profile writes what the server's processor does in the time to come.
func (s *server) profile(to io.Writer, length time.Duration) error {
	status, profile, err := new(
		fasthttp.Client,
	).Get(nil, fmt.Sprintf("%s/debug/pprof/profile?seconds=%.0f", strings.TrimSuffix(s.metricsURL, "/metrics"), length.Seconds()))
	if err != nil || status != fasthttp.StatusOK {
		return errors.Join(err, fmt.Errorf("the server gave no profile: %.200s", profile))
	}
	_, err = to.Write(profile)
	return err
}
