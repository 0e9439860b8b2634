// Package bench measures a real server process over HTTP, in turns with the
// least that PostgreSQL must do for a top-up.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// Options says what is measured, and for how long.
type Options struct {
	Dir     string // the data, which a later run can go on from
	Program string // gerbang itself
	Versus  string // another build of it, if top-ups are to be compared with that alone

	Partners, Wallets   int // of a new directory
	Stored, AllPartners int // of a new directory's history

	API, Pages     bool      // which are measured
	OnlyForwarding bool      // of the API, beside one partner's top-ups
	Profile        io.Writer // if the server's is wanted
	Rounds         int
	Length         time.Duration // of each measure in each round
	Firewall       models.FirewallMode
	Progress       func(doing string) func(done, total int64)
	Log            io.Writer
}

// Run starts a PostgreSQL and a server, measures them, and verifies the books
// and the log.
func Run(ctx context.Context, o Options) (_ *Report, err error) {
	if err := checkDir(o.Dir); err != nil {
		return nil, err
	}
	// Look for pgbench before anything is written to the directory.
	if _, _, err := localpg.Tool("pgbench", 15); err != nil {
		return nil, err
	}
	database, err := startDatabase(ctx, o)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, database.Stop()) }()
	return runOn(ctx, o, database)
}

func startDatabase(ctx context.Context, o Options) (*localpg.Server, error) {
	return localpg.Start(ctx, localpg.Options{
		Dir:       o.Dir,
		Notices:   o.Log,
		Settings:  settings,
		Superuser: true,
	})
}

// checkDir refuses a directory that holds anything but an earlier run's data.
func checkDir(dir string) error {
	entries, _ := os.ReadDir(dir) // a missing directory is made later
	if len(entries) == 0 {
		return nil
	}
	if _, err := os.Stat(filepath.Join(dir, fixtureFile)); err != nil {
		const refusal = "%s is neither empty nor a whole benchmark's: name another directory"
		return fmt.Errorf(refusal, dir)
	}
	return nil
}

func runOn(ctx context.Context, o Options, database *localpg.Server) (_ *Report, err error) {
	r := &run{Options: o, postgres: postgres{url: database.SuperuserURL("gerbang")}}
	version, err := r.postgres.run(ctx, "", "", "pgbench", "--version")
	if err != nil {
		return nil, err
	}
	r.report.Machine = fmt.Sprintf("%s/%s, %d cores, PostgreSQL %s",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), strings.Fields(version)[2])

	receiver, err := countCallbacks(ctx, &r.calledBack)
	if err != nil {
		return nil, err
	}
	defer receiver.Close()
	r.backend, err = startBackend(ctx)
	if err != nil {
		return nil, err
	}
	defer r.backend.close()
	r.nginx, err = startNginx(ctx, o, r.backend)
	switch {
	case errors.Is(err, errNoNginx):
		fmt.Fprintf(o.Log, "Note: %s.\n", err)
	case err != nil:
		return nil, err
	default:
		defer func() { err = errors.Join(err, r.nginx.stop()) }()
	}
	config := instance.Config{
		DatabaseURL:   database.URL(),
		MasterKeyFile: filepath.Join(o.Dir, "master.key"),
		PublicURL:     "http://127.0.0.1",
		Logger:        slog.New(slog.NewTextHandler(o.Log, nil)),
	}
	callbackURL := "http://" + receiver.Addr().String() + "/callback"
	r.fixture, err = prepare(ctx, o, config, callbackURL, r.backend.url)
	if err != nil {
		return nil, err
	}
	r.server, err = startServer(ctx, o, database.URL())
	if err != nil {
		return nil, err
	}
	err = r.measure(ctx)
	if err := errors.Join(err, r.server.stop()); err != nil {
		return nil, err
	}
	if !o.API { // so no money has moved
		return &r.report, nil
	}
	if _, err := instance.VerifyLedger(ctx, config, o.Progress("Verifying the books")); err != nil {
		return nil, err
	}
	_, err = instance.VerifyAudit(ctx, config, nil, o.Progress("Verifying the log"))
	if err != nil {
		return nil, err
	}
	return &r.report, nil
}

// countCallbacks listens on loopback, and counts the requests that arrive.
func countCallbacks(ctx context.Context, count *atomic.Int64) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("listening for callbacks: %w", err)
	}
	handler := func(*fasthttp.RequestCtx) { count.Add(1) }
	go fasthttp.Serve(listener, handler) //nolint:errcheck // it ends when the listener is closed
	return listener, nil
}

// Sandbox measures a server that is already running, with a sandbox's test money.
func Sandbox(ctx context.Context, o Options, url string, client sample.Client) (*Report, error) {
	r := &run{Options: o, report: Report{Machine: url}, fixture: fixture{Wallets: o.Wallets}}
	p := &partner{Client: client, url: url}
	progress := o.Progress("Measuring")
	for round := range o.Rounds {
		if err := p.signIn(); err != nil {
			return nil, err
		}
		rate, err := flatOut(ctx, Callers, o.Length, r.topups(p))
		if err != nil {
			return nil, err
		}
		r.report.note("Top-ups a second", rate)
		if err := r.latency(ctx, p, rate); err != nil {
			return nil, err
		}
		if err := r.inquiries(ctx, p, rate); err != nil {
			return nil, err
		}
		progress(int64(round+1), int64(o.Rounds))
	}
	return &r.report, nil
}
