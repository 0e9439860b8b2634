package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

// backupDirFlag is for a command that is about backups and nothing else.
type backupDirFlag struct {
	BackupDir string `required:"" placeholder:"DIR" help:"Where the backups and the transaction log are."`
}

func (f backupDirFlag) config(s storage, url string, term terminal) instance.Config {
	config := s.config(url, term)
	config.Backups.Dir = backup.Directory(f.BackupDir)
	return config
}

type scratchFlag struct {
	ScratchDir string `placeholder:"DIR" help:"Where a backup is restored to be tested. It needs room for the database (default: --data)."`
}

func (f scratchFlag) scratch(s storage) string {
	// One for each user: a backup that root takes must not leave serve a
	// directory that it cannot enter.
	return filepath.Join(cmp.Or(f.ScratchDir, s.Data), fmt.Sprint("scratch-", os.Geteuid()))
}

// takingFlags is the flags that serve shares with backup.
type takingFlags struct {
	BackupMethod      string `enum:"auto,base,dump" default:"auto" placeholder:"base|dump" help:"With pg_basebackup or pg_dump (default: base for the private PostgreSQL, dump for another)."`
	BackupDatabaseURL string `placeholder:"URL" help:"The same database, for PostgreSQL's tools: past a pooler, or as a role with REPLICATION (default: as Gerbang connects)."`
	scratchFlag
}

func (f takingFlags) planFor(s storage, dir string) backup.Plan {
	plan := backup.Plan{
		Dir:         backup.Directory(dir),
		Method:      f.BackupMethod,
		DatabaseURL: f.BackupDatabaseURL,
		Scratch:     f.scratch(s),
	}
	if plan.Method == "auto" {
		plan.Method = models.DumpBackup
		if s.externalURL() == "" {
			plan.Method = models.BaseBackup
		}
	}
	if plan.DatabaseURL == "" && plan.Method == models.BaseBackup && s.externalURL() == "" {
		plan.DatabaseURL, _ = localpg.RunningBackupURL(s.Data)
	}
	return plan
}

// backupFlags is serve's flags for daily backups.
type backupFlags struct {
	BackupDir   string    `placeholder:"DIR" help:"Take a backup each day, and archive the private PostgreSQL's log, to this directory (default: take none)."`
	BackupTime  timeOfDay `default:"02:00" placeholder:"HH:MM" help:"When, in WIB (default: ${default})."`
	KeepDaily   count     `default:"7" placeholder:"N" help:"Days whose backups are all kept (default: ${default})."`
	KeepWeekly  count     `default:"5" placeholder:"N" help:"Weeks whose first backup is kept (default: ${default})."`
	KeepMonthly count     `default:"120" placeholder:"N" help:"Months whose first backup is kept (default: ${default})."`
	KeepLogDays count     `default:"28" placeholder:"N" help:"Days back that any point in time can be restored (default: ${default})."`
	takingFlags

	private *localpg.Server
}

func (f backupFlags) plan(s storage) backup.Plan {
	plan := f.planFor(s, f.BackupDir)
	plan.At = f.BackupTime.sinceMidnight
	plan.Private = f.private
	plan.Keep = backup.Retention{
		Days:    int(f.KeepDaily),
		Weeks:   int(f.KeepWeekly),
		Months:  int(f.KeepMonthly),
		LogDays: int(f.KeepLogDays),
	}
	return plan
}

// withDatabase is storage's for serve, the one command that decides whether the
// private PostgreSQL's log is archived.
func (s *serveCommand) withDatabase(
	ctx context.Context,
	term terminal,
	work func(url string) error,
) error {
	if url := s.externalURL(); url != "" {
		return work(url)
	}
	archiving := localpg.NotArchived
	if plan := s.plan(s.storage); plan.Dir != "" && plan.Method == models.BaseBackup {
		archiving = localpg.Archived
	}
	return withPrivateServer(
		ctx,
		localpg.Options{Dir: s.Data, Notices: term.err, Archiving: archiving, Revive: true},
		func(server *localpg.Server) error {
			s.private = server
			return work(server.URL())
		},
	)
}

type timeOfDay struct{ sinceMidnight time.Duration }

func (t *timeOfDay) UnmarshalText(text []byte) error {
	clock, err := time.Parse("15:04", strings.Replace(string(text), ".", ":", 1))
	if err != nil {
		return fmt.Errorf("%q is not a time of day: write it as 02:00", text)
	}
	minutes := clock.Hour()*60 + clock.Minute()
	t.sinceMidnight = time.Duration(minutes) * time.Minute
	return nil
}

type count int

func (c count) Validate() error {
	if c < 1 || c > 100_000 {
		return errors.New("write a number from 1 to 100000")
	}
	return nil
}
