package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

// storage is the flags that say where a provider's data is.
type storage struct {
	Data             string `default:"gerbang-data" placeholder:"DIR" help:"Directory of the private PostgreSQL and the master key (default: ${default})."`
	DatabaseURL      string `placeholder:"URL" help:"PostgreSQL 15 or later, in place of the private one. DATABASE_URL is honoured too."`
	MasterKeyFile    string `placeholder:"FILE" help:"The key that secrets are encrypted under (default: DIR/master.key)."`
	MasterKeyCommand string `placeholder:"COMMAND" help:"A shell command that prints it, in place of the file. GERBANG_MASTER_KEY can hold it too."`
}

func (s storage) keyFile() string {
	return cmp.Or(s.MasterKeyFile, filepath.Join(s.Data, "master.key"))
}

func (s storage) ownCheckpoints() string { return filepath.Join(s.Data, "checkpoints") }

// config says where the data is, once the database has a URL. The key itself
// has no flag, which other users could read.
func (s storage) config(url string, term terminal) instance.Config {
	return instance.Config{
		DatabaseURL:      url,
		Logger:           term.logger(),
		MasterKeyFile:    s.keyFile(),
		MasterKeyCommand: s.MasterKeyCommand,
		MasterKey:        keys.SecretText(os.Getenv("GERBANG_MASTER_KEY")),
	}
}

func (s storage) externalURL() string { return cmp.Or(s.DatabaseURL, os.Getenv("DATABASE_URL")) }

// withDatabase runs work on the database that the flags name, or else on the private one.
func (s storage) withDatabase(
	ctx context.Context,
	term terminal,
	work func(url string) error,
) error {
	if url := s.externalURL(); url != "" {
		return work(url)
	}
	return withPrivateDatabase(ctx, term, s.Data, work)
}

// withExistingDatabase is withDatabase for a command that may run beside a
// server, and makes no database.
func (s storage) withExistingDatabase(
	ctx context.Context,
	term terminal,
	work func(url string) error,
) error {
	if s.externalURL() == "" {
		if url, running := localpg.RunningURL(s.Data); running {
			return work(url)
		}
		if _, err := os.Stat(filepath.Join(s.Data, "postgres")); err != nil {
			return fmt.Errorf(
				"there is no database in %s: name one with --data or --database-url",
				s.Data,
			)
		}
	}
	return s.withDatabase(ctx, term, work)
}

func withPrivateDatabase(
	ctx context.Context,
	term terminal,
	dir string,
	work func(url string) error,
) error {
	return withPrivateServer(
		ctx,
		localpg.Options{Dir: dir, Notices: term.err, Revive: true},
		func(server *localpg.Server) error { return work(server.URL()) },
	)
}

func withPrivateServer(
	ctx context.Context,
	options localpg.Options,
	work func(*localpg.Server) error,
) error {
	server, err := localpg.Start(ctx, options)
	if errors.Is(err, localpg.ErrInUse) {
		return fmt.Errorf(
			"another Gerbang is using %s: stop it, or give this one another --data",
			options.Dir,
		)
	}
	if err != nil {
		return err
	}
	return errors.Join(work(server), server.Stop())
}
