//go:build unix

package instance_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// watched is a World as its operator sees it.
type watched struct {
	*World
	t       *testing.T
	logFile string
}

func watch(t *testing.T, option func(*instance.Config)) watched {
	t.Helper()
	t.Parallel()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	Must(t, err)
	t.Cleanup(func() { _ = log.Close() })
	w := New(t, option, func(c *instance.Config) {
		c.Logger = slog.New(slog.NewTextHandler(log, nil))
	})
	return watched{w, t, log.Name()}
}

func (w watched) scrape() string {
	answer := httptest.NewRecorder()
	w.Metrics.Handler().ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return answer.Body.String()
}

// doctorSays runs doctor as another process would, with nothing but the database.
func (w watched) doctorSays() (failures string) {
	time.Sleep(200 * time.Millisecond)
	for _, check := range instance.Examine(w.t.Context(), w.Config, false) {
		if check.Name == "background" && check.Health == models.Failing {
			failures += check.Found + "\n"
		}
	}
	return failures
}

func (w watched) wantFailing(task, cause string) {
	w.t.Helper()
	Eventually(w.t, "it is in the log", func() bool {
		log, err := os.ReadFile(w.logFile)
		Must(w.t, err)
		_, line, found := strings.Cut(string(log), `level=ERROR msg="`+task+` failed"`)
		return found && strings.Contains(line, cause)
	})
	Eventually(w.t, "it is in the metrics", func() bool {
		return strings.Contains(w.scrape(), `gerbang_task_failing{task="`+task+`"} 1`)
	})
	counter := `gerbang_task_failures_total{task="` + task + `"} `
	Equal(w.t, "it has a counter", strings.Contains(w.scrape(), counter), true)
	Equal(w.t, "the counter is zero", strings.Contains(w.scrape(), counter+"0"), false)
	Eventually(w.t, "doctor names it", func() bool {
		_, line, found := strings.Cut(w.doctorSays(), task)
		return found && strings.Contains(line, cause)
	})
}

func (w watched) wantMended(task string) {
	w.t.Helper()
	Eventually(w.t, "the metrics say that it works", func() bool {
		return strings.Contains(w.scrape(), `gerbang_task_failing{task="`+task+`"} 0`)
	})
	Eventually(w.t, "doctor is content", func() bool { return w.doctorSays() == "" })
}

// blockedDir returns a directory that cannot be made, even by root, until a file is removed.
func blockedDir(t *testing.T) (dir, file string) {
	file = filepath.Join(t.TempDir(), "file")
	Must(t, os.WriteFile(file, nil, 0o600))
	return filepath.Join(file, "dir"), file
}

func TestAJobThatFailsIsToldOfUntilOneLikeItSucceeds(t *testing.T) {
	dir, obstacle := blockedDir(t)
	w := watch(t, func(c *instance.Config) { c.ArchiveDir = dir })
	w.Requests.Add(requestlog.Exchange{At: Start.AddDate(-1, 0, 0)})
	Must(t, w.Requests.Flush(t.Context()))
	const offer = `insert into river_job (kind, args, max_attempts)
		values ('archive_requests', '{}', 25)`
	w.SQL(offer)
	w.wantFailing("the job archive_requests", "not a directory")

	w.SQL(
		`insert into river_job (kind, args, max_attempts, state, scheduled_at, attempt, attempted_at, errors)
		select kind, args, 25, 'retryable', now()
			+ interval '1 hour', attempt, attempted_at, errors
		from river_job where errors is not null`,
	) // as one that has failed for long is left
	Must(t, os.Remove(obstacle))
	w.SQL(offer)
	w.wantMended("the job archive_requests")
}

func TestANodesOwnWorkThatFailsIsToldOfUntilItWorks(t *testing.T) {
	obstacle := filepath.Join(t.TempDir(), "disk")
	w := watch(t, func(c *instance.Config) {
		c.CheckpointDir = filepath.Join(obstacle, "checkpoints")
	})
	Eventually(t, "a file is where the directory was", func() bool {
		return os.RemoveAll(obstacle) == nil && os.WriteFile(obstacle, nil, 0o600) == nil
	})
	w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	w.wantFailing("saving a checkpoint", "not a directory")
	Must(t, os.Remove(obstacle))
	w.wantMended("saving a checkpoint")
}

func TestADispatcherThatFailsIsToldOf(t *testing.T) {
	w := watch(t, func(*instance.Config) {})
	w.SQL(
		`create function refuse() returns trigger language plpgsql as $$
			begin raise 'refused for a test'; end $$;
		create trigger refuse before update on callbacks execute function refuse()`,
	)
	w.Receive(w.Alfa, models.CallbackFormats[0], func(http.ResponseWriter, *http.Request) {})
	w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah)
	w.wantFailing("sending callbacks", "refused for a test")
	w.SQL(`drop trigger refuse on callbacks`)
	w.wantMended("sending callbacks")
}

func TestABackupThatFailsIsToldOf(t *testing.T) {
	dir, _ := blockedDir(t)
	w := watch(t, func(c *instance.Config) { c.Backups = backup.Plan{Dir: backup.Directory(dir)} })
	w.wantFailing("the daily backup", "not a directory")
}

func TestAVerificationThatFindsAFaultIsToldOf(t *testing.T) {
	w := watch(t, func(*instance.Config) {})
	w.SQL(
		`update accounts set balance = balance + 1 where id = (select min(account_id)
			from ledger_entries)`,
	)
	Must(t, w.Monitor.RequestVerification(t.Context(), w.As(models.Auditor)))
	w.wantFailing("the last verification of the audit log", "gerbang audit verify")
}
