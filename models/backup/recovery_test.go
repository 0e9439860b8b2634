package backup_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// A site is an installation on the private PostgreSQL, with its log archived.
type site struct {
	config instance.Config
	data   string
}

// newSite moves a World's data into one, by way of a dump.
func newSite(t *testing.T) site {
	s := site{planned(t, New(t)), t.TempDir()}
	s.config.Backups.Scratch = os.DevNull // the restore below is its test
	says(t, take(t, s.config), "failed its test")
	s.restore(t, backup.RestoreRequest{})

	s.config.Now, s.config.CheckpointDir = time.Now, filepath.Join(s.data, "checkpoints")
	s.config.Backups = backup.Plan{
		Dir:     backup.Directory(t.TempDir()),
		Scratch: t.TempDir(),
		Method:  models.BaseBackup,
		Keep:    backup.Retention{Days: 7, LogDays: 7},
	}
	return s
}

// serve runs it for the length of work, which begins once the schedule has
// proved a backup of its timeline.
func (s site) serve(t *testing.T, name string, work func(*testing.T, *World)) {
	began := time.Now()
	server, err := localpg.Start(
		t.Context(),
		localpg.Options{Dir: s.data, Disposable: true, Archiving: localpg.Archived, Superuser: true},
	)
	Must(t, err)
	passed := t.Run(name, func(t *testing.T) {
		w := New(t, func(config *instance.Config) {
			config.DatabaseURL = server.URL()
			config.Now = time.Now
			config.CheckpointDir = s.config.CheckpointDir
			config.Backups = s.config.Backups
			config.Backups.Private = server
		})
		Eventually(t, "a backup is proved", func() bool {
			now := backupStatus(t, w)
			Equal(t, "failure", now.Failure, "")
			return t.Failed() || now.LastTested.After(began) && time.Now().After(now.Last)
		})
		w.Config.DatabaseURL = server.SuperuserURL("gerbang") // for w.SQL
		work(t, w)
	})
	if Must(t, server.Stop()); !passed {
		t.FailNow()
	}
}

func (s site) try(t *testing.T, order backup.RestoreRequest) (instance.Restored, error) {
	order.Data = s.data
	return instance.Restore(t.Context(), s.config, order, operator)
}

func (s site) restore(t *testing.T, order backup.RestoreRequest) instance.Restored {
	t.Helper()
	restored, err := s.try(t, order)
	Must(t, errors.Join(err, restored.Unfinished))
	return restored
}

// topups verifies the database in a directory, against the site's checkpoints,
// and lists its top-ups in thousands of rupiah.
func (s site) topups(t *testing.T, data string) string {
	t.Helper()
	server, err := localpg.Start(t.Context(), localpg.Options{Dir: data, Disposable: true})
	Must(t, err)
	defer func() { Must(t, server.Stop()) }()
	s.config.DatabaseURL = server.URL()
	checkpoints, err := verification.CheckpointDir(filepath.Join(data, "checkpoints")).Read()
	Must(t, err)
	_, err = instance.VerifyAudit(t.Context(), s.config, checkpoints, func(_, _ int64) {})
	Must(t, err)
	return valueIn[string](
		t,
		server.URL(),
		`select coalesce(string_agg((net / 100000)::text, ' ' order by id), '') from topups where status = 'succeeded'`,
	)
}

func topUp(w *World, thousands models.Money) (after time.Time) {
	w.Topup(w.Alfa, Wallet, thousands*1000*models.Rupiah)
	return time.Now()
}

func TestThePrivateDatabaseComesBackAtAnyPointOnAnyOfItsTimelines(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	var after10, after20 time.Time
	s.serve(t, "the first timeline", func(t *testing.T, w *World) {
		after10 = topUp(w, 10)
		w.SQL(`select pg_switch_wal()`)
		after20 = topUp(w, 20)
		w.SQL(`select pg_switch_wal()`)
		topUp(w, 30)
		Eventually(t, "the log is archived", func() bool {
			now := backupStatus(t, w)
			return now.LogArchived && !now.LogFailing && now.LastLog.After(after20)
		})
		_, err := s.try(t, backup.RestoreRequest{Replace: true})
		Equal(t, "refused while it serves", errors.Is(err, localpg.ErrInUse), true)
	})

	_, err := s.try(t, backup.RestoreRequest{At: after10})
	Equal(t, "refused with no leave to replace", errors.Is(err, localpg.ErrOccupied), true)
	_, err = s.try(t, backup.RestoreRequest{At: time.Now(), Replace: true})
	says(t, err, "has nothing after the time asked for")

	restored := s.restore(t, backup.RestoreRequest{At: after10, Replace: true})
	Equal(t, "at the first point", s.topups(t, s.data), "10")
	Equal(t, "set aside", s.topups(t, restored.Aside), "10 20 30")
	Equal(t, "checkpoints that were undone", len(matching(t, restored.Undone, "*.txt")) > 0, true)

	s.serve(t, "the second timeline", func(t *testing.T, w *World) {
		topUp(w, 40)
		Equal(t, "listed, though the restore undid the list", len(backupStatus(t, w).Kept), 2)
		Equal(t, "alarms",
			Value[int](w, `select count(*) from audit_events where action = 'tampering_found'`), 0)
	})

	elsewhere := func(order backup.RestoreRequest) string {
		other := site{s.config, t.TempDir()}
		other.config.CheckpointDir = ""
		other.restore(t, order)
		return other.topups(t, other.data)
	}
	Equal(t, "all that there is", elsewhere(backup.RestoreRequest{}), "10 40")
	Equal(t, "at a point that the restore undid", elsewhere(backup.RestoreRequest{At: after20}), "10 20")
	byName := backup.RestoreRequest{Name: restored.From.Name}
	Equal(t, "the first backup, as it was taken", elsewhere(byName), "")

	// Without the newer backup, the way leads through the first timeline's log,
	// where PostgreSQL would take any fault for the end.
	dir := string(s.config.Backups.Dir)
	Must(t, os.Remove(matching(t, dir, "*.base.age")[1]))
	second := matching(t, dir, "log", "*", "00000002????????????????.age")
	whole := read(t, second[0])
	Must(t, os.WriteFile(second[0], whole[:len(whole)-1], 0o600))
	_, err = s.try(t, backup.RestoreRequest{Replace: true})
	says(t, err, "damaged or cut short")
	// The first timeline has a file for the same place, with the top-up of 20.
	Must(t, os.Remove(second[0]))
	_, err = s.try(t, backup.RestoreRequest{Replace: true})
	says(t, err, "has a hole")
	Equal(t, "after restores that failed", s.topups(t, s.data), "10 40")
}
