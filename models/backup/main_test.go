package backup_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/backup"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestMain(m *testing.M) { Main(m) }

var operator = models.Agent{Name: "sari", Role: models.ActorSystem}

// planned returns a World's configuration with a plan for dumps, which the
// World itself does not follow.
func planned(t *testing.T, w *World) instance.Config {
	tooltest.PostgreSQL(t)
	config := w.Config
	config.Backups = backup.Plan{
		Dir:     backup.Directory(filepath.Join(t.TempDir(), "backups")),
		Scratch: t.TempDir(),
	}
	return config
}

func take(t *testing.T, config instance.Config) error {
	return instance.WithBackups(t.Context(), config, func(backups *backup.Backups) error {
		_, err := backups.Take(t.Context(), operator, func(backup.File) {})
		return err
	})
}

func backupStatus(t *testing.T, w *World) models.BackupStatus {
	t.Helper()
	continuity, err := w.Reports.Continuity(t.Context(), w.As(models.Admin))
	Must(t, err)
	return continuity.Backups
}

func valueIn[T any](t *testing.T, url, query string) (value T) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	Must(t, err)
	defer conn.Close(t.Context())
	Must(t, conn.QueryRow(t.Context(), query).Scan(&value))
	return value
}

func says(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Fatalf("got %v, want an error with %q", err, phrase)
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	Must(t, err)
	return content
}

func matching(t *testing.T, pattern ...string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(pattern...))
	Must(t, err)
	return paths
}
