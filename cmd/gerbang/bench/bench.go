// Package bench measures a real server process over HTTP, in turns with the least that PostgreSQL must do for a top-up.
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
	Dir, Program        string    // the data, which a later run can go on from; and gerbang itself
	Partners, Wallets   int       // of a new directory
	Stored, AllPartners int       // of a new directory's past
	API, Pages          bool      // which are measured
	Profile             io.Writer // if the server's is wanted
	Rounds              int
	Length              time.Duration // of each measure in each round
	Firewall            models.FirewallMode
	Progress            func(doing string) func(done, total int64)
	Log                 io.Writer
}

// Run starts a PostgreSQL and a server, measures them, and verifies the books and the log.
func Run(ctx context.Context, o Options) (_ *Report, err error) {
	if found, _ := os.ReadDir(o.Dir); len(found) > 0 {
		if _, err := os.Stat(filepath.Join(o.Dir, castFile)); err != nil {
			return nil, fmt.Errorf(
				"%s is neither empty nor a whole benchmark's: name another directory",
				o.Dir,
			)
		}
	}
	if _, _, err := localpg.Tool("pgbench", 15); err != nil { // before anything is written there
		return nil, err
	}
	database, err := localpg.Start(
		ctx,
		localpg.Options{Dir: o.Dir, Notices: o.Log, Settings: settings, Superuser: true},
	)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, database.Stop()) }()
	r := &run{Options: o, postgres: postgres{database.SuperuserURL("gerbang")}}
	version, err := r.postgres.run(ctx, "", "", "pgbench", "--version")
	if err != nil {
		return nil, err
	}
	r.report.Machine = fmt.Sprintf(
		"%s/%s, %d cores, PostgreSQL %s",
		runtime.GOOS,
		runtime.GOARCH,
		runtime.NumCPU(),
		strings.Fields(version)[2],
	)

	receiver, err := receive(ctx, &r.calledBack)
	if err != nil {
		return nil, err
	}
	defer receiver.Close()
	config := instance.Config{
		DatabaseURL:   database.URL(),
		MasterKeyFile: filepath.Join(o.Dir, "master.key"),
		PublicURL:     "http://127.0.0.1",
		Logger:        slog.New(slog.NewTextHandler(o.Log, nil)),
	}
	if r.cast, err = prepare(
		ctx,
		o,
		config,
		"http://"+receiver.Addr().String()+"/callback",
	); err != nil {
		return nil, err
	}
	if r.server, err = startServer(ctx, o, database.URL()); err != nil {
		return nil, err
	}
	if err := errors.Join(r.measure(ctx), r.server.stop()); err != nil {
		return nil, err
	}
	if !o.API { // so no money has moved
		return &r.report, nil
	}
	if _, err := instance.VerifyLedger(ctx, config, o.Progress("Verifying the books")); err != nil {
		return nil, err
	}
	_, err = instance.VerifyAudit(ctx, config, nil, o.Progress("Verifying the log"))
	return &r.report, err
}

// receive counts callbacks, on loopback.
func receive(ctx context.Context, count *atomic.Int64) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err == nil {
		go fasthttp.Serve(
			listener,
			func(*fasthttp.RequestCtx) { count.Add(1) },
		) //nolint:errcheck // it ends when the listener is closed
	}
	return listener, err
}

// Sandbox measures a server that is already running, with a sandbox's test money.
func Sandbox(ctx context.Context, o Options, url string, client sample.Client) (*Report, error) {
	r := &run{Options: o, report: Report{Machine: url}, cast: cast{Wallets: o.Wallets}}
	p, progress := &partner{Client: client, url: url}, o.Progress("Measuring")
	for round := range o.Rounds {
		if err := p.signIn(); err != nil {
			return nil, err
		}
		rate, err := flatOut(ctx, Callers, o.Length, r.topups(p))
		if err != nil {
			return nil, err
		}
		r.report.note("Top-ups a second", rate)
		if err := errors.Join(r.latency(ctx, p, rate), r.inquiries(ctx, p, rate)); err != nil {
			return nil, err
		}
		progress(int64(round+1), int64(o.Rounds))
	}
	return &r.report, nil
}
