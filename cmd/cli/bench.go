package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/gerbang/bench"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

type benchCommand struct {
	Keep        string              `placeholder:"DIR" help:"Keep the data there, and go on from what an earlier run has stored (default: a temporary directory)."`
	Rounds      count               `default:"3" placeholder:"N" help:"How often each measure is taken (default: ${default})."`
	Seconds     count               `default:"5" placeholder:"N" help:"How long each lasts (default: ${default})."`
	Partners    count               `default:"50" placeholder:"N" help:"Partners who share the load (default: ${default})."`
	Wallets     count               `default:"25000" placeholder:"N" help:"Wallets that they top up (default: ${default})."`
	Stored      uint32              `placeholder:"N" help:"Top-ups to store first, 5,000 for each past day (default: none)."`
	AllPartners count               `placeholder:"N" help:"Partners who share that past (default: those who share the load)."`
	Only        string              `default:"both" enum:"api,forwarding,pages,both" placeholder:"PART" help:"What to measure: api, its forwarding alone, pages or both (default: ${default})."`
	Against     string              `placeholder:"FILE" help:"The JSON of a run on less data, to compare with (default: none)."`
	Versus      string              `placeholder:"PROGRAM" help:"Another build of Gerbang: measure only top-ups, in turns with it (default: none)."`
	Profile     string              `placeholder:"FILE" help:"Where to write the server's CPU profile under load, for go tool pprof (default: nowhere)."`
	Firewall    models.FirewallMode `default:"off" enum:"off,detect,block" placeholder:"MODE" help:"The server's firewall (default: ${default})."`
	JSON        bool                `help:"Print JSON, in place of a table."`
	Package     string              `placeholder:"FILE" help:"An opened key package of a sandbox: measure its server instead."`
	PrivateKey  string              `default:"snap.key" placeholder:"FILE" help:"That sandbox's RSA private key (default: ${default})."`
}

func (benchCommand) Help() string {
	return `It starts a PostgreSQL and a server of its own, and needs pgbench. With nginx
installed, it measures forwarding beside that. It checks every answer, and ends
by verifying the books and the log.

Example:

  gerbang bench --rounds 5 --json`
}

func (b *benchCommand) Validate() error {
	if b.Seconds > 60 || b.Partners < 2 || b.Partners > 50 {
		return errors.New(
			"--seconds may be up to 60, which a token outlasts, and --partners from 2 to 50, " +
				"which the baseline has",
		)
	}
	if b.Profile != "" && (b.Only == "pages" || b.Package != "") {
		return errors.New(
			"--profile is of the benchmark's own server under top-ups: " +
				"leave out --only pages and --package",
		)
	}
	if b.Versus == "" {
		return nil
	}
	hasOwnData := b.Keep != "" || b.Stored > 0 || b.Package != ""
	if hasOwnData || b.Only != "both" || b.Against != "" || b.Profile != "" {
		return errors.New(
			"--versus measures top-ups alone, on new data: " +
				"leave out --only, --keep, --stored, --against, --profile and --package",
		)
	}
	if _, err := exec.LookPath(b.Versus); err != nil {
		return fmt.Errorf("--versus needs the path of a gerbang program: %w", err)
	}
	return nil
}

func (b *benchCommand) Run(ctx context.Context, term terminal) error {
	options := bench.Options{
		Dir:         b.Keep,
		Versus:      b.Versus,
		Rounds:      int(b.Rounds),
		Length:      time.Duration(b.Seconds) * time.Second,
		Partners:    int(b.Partners),
		Wallets:     int(b.Wallets),
		Firewall:    b.Firewall,
		Stored:      int(b.Stored),
		AllPartners: int(b.AllPartners),
		API:         b.Only != "pages",
		Pages:       b.Only == "pages" || b.Only == "both",

		OnlyForwarding: b.Only == "forwarding",
		Log:            term.err,
		Progress:       func(doing string) func(done, total int64) { return progress(term, doing) },
	}
	var earlier bench.Report
	if b.Against != "" {
		if err := readReport(b.Against, &earlier); err != nil {
			return fmt.Errorf("--against needs what `gerbang bench --json` has printed: %w", err)
		}
		if len(earlier.Figures) == 0 || b.Only == "pages" && len(earlier.Pages) == 0 {
			return fmt.Errorf(
				"%s has nothing to compare with: make it with `gerbang bench --json --only %s`",
				b.Against,
				b.Only,
			)
		}
	}
	if b.Profile != "" {
		file, err := os.Create(b.Profile)
		if err != nil {
			return err
		}
		defer file.Close()
		options.Profile = file
	}
	measure := measureOwn
	if b.Package != "" {
		measure = b.measureSandbox
	}
	report, err := measure(ctx, options)
	if ctx.Err() != nil { // whatever failed then is only its effect
		return errors.New("it was stopped before it had finished, so there are no figures")
	}
	if err != nil {
		return err
	}
	report.Against(&earlier)
	if b.JSON {
		return json.NewEncoder(term.out).Encode(report)
	}
	return report.Print(term.out)
}

func measureOwn(ctx context.Context, options bench.Options) (*bench.Report, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	options.Program = program
	if options.Dir == "" {
		options.Dir, err = os.MkdirTemp("", "gerbang-bench-")
		if err != nil {
			return nil, err
		}
		defer os.RemoveAll(options.Dir)
	}
	return bench.Run(ctx, options)
}

func readReport(path string, report *bench.Report) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(content, report)
}

func (b *benchCommand) measureSandbox(
	ctx context.Context,
	options bench.Options,
) (*bench.Report, error) {
	content, err := readPackage(b.Package)
	if err != nil {
		return nil, err
	}
	if content.Mode != models.Sandbox {
		return nil, fmt.Errorf(
			"%s is not a sandbox's, and a benchmark would spend real money: open a sandbox",
			b.Package,
		)
	}
	file, err := os.ReadFile(b.PrivateKey)
	if err != nil {
		return nil, fmt.Errorf("%w: name the sandbox's key with --private-key", err)
	}
	key, err := keys.ParsePrivateKey(keys.NewSecret(file))
	if err != nil {
		return nil, fmt.Errorf("%s is not an RSA private key in PEM: %w", b.PrivateKey, err)
	}
	return bench.Sandbox(
		ctx,
		options,
		content.BaseURL,
		sample.Client{
			ID:     content.ClientID,
			Secret: keys.SecretText(content.ClientSecret),
			Key:    key,
		},
	)
}
