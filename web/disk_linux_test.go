package web_test

import (
	"errors"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web"
)

// smallDisk mounts a file system of 64 MB.
func smallDisk(t *testing.T) (dir string) {
	t.Helper()
	dir = pgtest.SharedDir(t)
	err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=64m")
	if errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.EACCES) {
		t.Skip("this test needs the right to mount a small file system: run it as root")
	}
	Must(t, err)
	t.Cleanup(func() { Must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return dir
}

func TestANodeIsNotReadyWhileItsDatabasesDiskIsFull(t *testing.T) {
	t.Parallel()
	server := pgtest.Start(t, "fsync = off")
	// Only the tables move. When its log cannot grow, PostgreSQL stops, and the node knows that.
	disk := smallDisk(t)
	server.Kill()
	tables := filepath.Join(server.Dir, "base")
	Must(t, os.CopyFS(disk, os.DirFS(tables)))
	Must(t, os.RemoveAll(tables))
	Must(t, os.Symlink(disk, tables))
	pgtest.HandOver(t, disk)
	server.Start()

	w := New(t, func(c *instance.Config) {
		server.Load(c.DatabaseURL)
		c.DatabaseURL = pgtest.URL(server)
		c.Logger = slog.New(slog.DiscardHandler)
	})
	n := serve(t, w, new(web.Server))
	Equal(t, "with room", statusOf(t, n.url+"/readyz"), http.StatusOK)

	filler := filepath.Join(disk, "filler")
	Eventually(t, "it is not ready", func() bool {
		fill(t, filler)
		status, text := get(t, n.url+"/readyz")
		return status == http.StatusServiceUnavailable && strings.Contains(text, "disk is full")
	})
	Equal(t, "/healthz", statusOf(t, n.url+"/healthz"), http.StatusOK)
	health := map[string]models.Health{}
	for _, check := range instance.Examine(t.Context(), w.Config, false) {
		health[check.Name] = check.Health
	}
	Equal(t, "doctor", health["disk"], models.Failing)

	Must(t, os.Remove(filler))
	Eventually(t, "it is ready again", func() bool { return statusOf(t, n.url+"/readyz") == http.StatusOK })
	Equal(t, "a top-up", n.client(w.Alfa.Live).Topup("r", Wallet, "10000.00").Send().Code, "2003800")
}

// fill makes a file take all the room that is left.
func fill(t *testing.T, path string) {
	t.Helper()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	Must(t, err)
	defer file.Close()
	if _, err := file.Write(make([]byte, 64<<20)); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("got %v, want a full disk", err)
	}
}
