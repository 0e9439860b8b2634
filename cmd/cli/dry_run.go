package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/gerbang-snap/gerbang/models/gateway"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

type dryRunCommand struct {
	storage

	File          string `arg:"" env:"-" help:"The capture, as HAR or JSON lines. A dash is standard input."`
	AddressHeader string `env:"-" placeholder:"NAME" help:"The header whose last address is the caller's, such as X-Forwarded-For, where the capture has none."`
	JSON          bool   `env:"-" help:"Write the report as JSON, with every line number."`
}

func (dryRunCommand) Help() string {
	return `It makes the gateway's own checks, and leaves time and tokens aside. It changes
nothing, calls no backend, and may run while Gerbang serves. It exits 1 if any
request would be refused, or any line cannot be read.

Each line of JSON is one request, such as:

  {"method":"POST","url":"/v1.0/emoney/topup","headers":{"X-PARTNER-ID":"…"},"body":"…","address":"203.0.113.7"}

Example:

  gerbang dry-run friday.jsonl --data /var/lib/gerbang`
}

func (d *dryRunCommand) Run(ctx context.Context, term terminal) error {
	capture, err := d.open()
	if err != nil {
		return err
	}
	defer capture.Close()
	var report gateway.DryRunReport
	options := gateway.DryRunOptions{AddressHeader: d.AddressHeader}
	err = d.withExistingDatabase(ctx, term, func(url string) (err error) {
		report, err = instance.DryRun(ctx, d.config(url, term), capture, options)
		return err
	})
	if err != nil {
		return err
	}
	if err := d.write(term, wordReport(ctx, report)); err != nil {
		return err
	}
	if report.Refused > 0 {
		return fmt.Errorf("%d of %d requests would be refused", report.Refused, report.Requests)
	}
	if len(report.Unreadable) > 0 {
		return errors.New("a part of the capture could not be read")
	}
	return nil
}

func (d *dryRunCommand) open() (io.ReadCloser, error) {
	if d.File == "-" {
		return os.Stdin, nil
	}
	return os.Open(d.File)
}

func (d *dryRunCommand) write(term terminal, report wordedReport) error {
	if d.JSON {
		return json.NewEncoder(term.out).Encode(report)
	}
	report.print(term)
	return nil
}
