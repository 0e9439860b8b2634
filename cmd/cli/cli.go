// Package cli is Gerbang's command line. A program calls Main to run all of
// Gerbang with its own wallets. Main and Host are promised to stay.
package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/gerbang-snap/gerbang/models/wallet"
)

type commands struct {
	Demo       demoCommand       `cmd:"" help:"Run a whole provider with sample data, on loopback only."`
	Serve      serveCommand      `cmd:"" help:"Run the console and the SNAP endpoints."`
	Doctor     doctorCommand     `cmd:"" help:"Check an installation, and say how to mend it."`
	Backup     backupCommand     `cmd:"" help:"Take, list and test encrypted backups."`
	Restore    restoreCommand    `cmd:"" help:"Bring a backup back, as it was or at a point in time."`
	Recover    recoverCommand    `cmd:"" help:"Let an admin or a supervisor back in, when nobody else can."`
	MasterKey  masterKeyGroup    `cmd:"" help:"See, rotate and drop versions of the master key."`
	RotateKeys rotateKeysCommand `cmd:"" help:"Replace the master key and the keys of tokens, seals and the audit log, as after a leak."`
	Archive    archiveGroup      `cmd:"" help:"Read or encrypt the archives of the request log."`
	Call       callCommand       `cmd:"" help:"Sign and send a request, to Gerbang or any SNAP provider."`
	DryRun     dryRunCommand     `cmd:"" help:"Say which requests, captured at another gateway, Gerbang would refuse."`
	Keygen     keygenCommand     `cmd:"" help:"Make an RSA key pair for signing requests."`
	Audit      auditGroup        `cmd:"" help:"Verify the audit log, or follow it."`
	Ledger     ledgerGroup       `cmd:"" help:"Work with the books."`
	Bench      benchCommand      `cmd:"" help:"Measure top-ups a second, beside a bare stored function."`
	Version    versionCommand    `cmd:"" help:"Name this build."`
}

func (commands) Help() string { return "Example:\n\n  gerbang demo" }

// The exit codes.
const (
	exitFailed  = 1
	exitMisused = 2
)

// Host is what a program adds to Gerbang.
type Host struct {
	// Wallets is the provider's own systems that hold customers' money, by the
	// code that a request picks each with. Give every node the same.
	Wallets map[string]wallet.Wallet
}

// Main runs the command that the program's arguments name, and exits.
func Main(host Host) {
	os.Exit(run(host))
}

func run(host Host) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the program at once

	parser := kong.Must(&commands{},
		kong.Name("gerbang"),
		kong.Description("Gerbang opens a payment provider's SNAP API to its partners."),
		kong.DefaultEnvars("GERBANG"),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(host, terminal{out: os.Stdout, err: os.Stderr}),
	)
	command, err := parser.Parse(os.Args[1:])
	if err != nil {
		parser.Errorf(
			"%v\nRun `gerbang --help` for the commands, "+
				"and `gerbang COMMAND --help` for their flags.",
			err,
		)
		return exitMisused
	}
	if err := command.Run(); err != nil {
		parser.Errorf("%v", err)
		return exitFailed
	}
	return 0
}
