//go:build unix

package localpg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
)

func TestStartsAfterTheOwnerIsKilled(t *testing.T) {
	t.Parallel()
	dir := usedDir(t, strings.Repeat("x", maxSocketPath)) // so its link is left behind too
	owner := startOwner(t, dir)
	url := owner.awaitURL(t)
	leaveMark(t, url)
	owner.kill()

	eventually(t, "RunningURL forgets the dead owner", func() bool {
		_, running := RunningURL(dir)
		return !running
	})
	if runtime.GOOS == "linux" {
		ended := func() bool { return postmasterPID(dir) == 0 }
		eventually(t, "the server follows its owner", ended)
	}
	startIn(t, dir)
	wantMark(t, url)
}

func TestStartsAfterOwnerAndPostmasterAreKilled(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	owner := startOwner(t, dir)
	url := owner.awaitURL(t)
	leaveMark(t, url)
	check(t, syscall.Kill(postmasterPID(dir), syscall.SIGKILL))
	owner.kill()

	startIn(t, dir)
	wantMark(t, url)
}

func TestOrphanedServerIsReplaced(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	cluster := must(prepareCluster(t.Context(), Options{Dir: dir, Disposable: true}, nil))
	orphan := must(startPostmaster(t.Context(), cluster)) // nobody holds the directory's lock
	defer func() { _ = orphan.stop() }()

	leaveMark(t, startIn(t, dir).URL())
	<-orphan.ended
	if orphan.err != nil {
		t.Errorf("the orphan did not shut down cleanly: %v", orphan.err)
	}
}

func TestDeadPostmastersIDMayBelongToAStranger(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	server := startIn(t, dir)
	leaveMark(t, server.URL())
	dead := postmasterPID(dir)
	check(t, syscall.Kill(dead, syscall.SIGKILL))
	wantError(t, server.Stop(), "killed")

	stranger := accountFor(filepath.Join(dir, clusterName)).command("sleep", "60")
	check(t, stranger.Start())
	for _, name := range []string{pidFileName, socketName + ".lock"} {
		path := filepath.Join(dir, clusterName, name)
		text := strings.Replace(
			string(must(os.ReadFile(path))),
			fmt.Sprint(dead),
			fmt.Sprint(stranger.Process.Pid),
			1,
		)
		check(t, os.WriteFile(path, []byte(text), 0o600))
	}

	wantMark(t, startIn(t, dir).URL())
	_ = stranger.Process.Kill()
	wantError(t, stranger.Wait(), "killed") // by us, and not interrupted by Start
}

func TestServerStartedByHandIsLeftAlone(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	cluster := must(prepareCluster(t.Context(), Options{Dir: dir, Disposable: true}, nil))
	unlocked := must(os.Open(cluster.path))
	defer unlocked.Close()
	byHand := cluster.account.command(filepath.Join(cluster.bin, "postgres"),
		"-F", "-h", "", "-D", inheritedPath(unlocked), "-k", "base")
	byHand.ExtraFiles = []*os.File{unlocked}
	check(t, byHand.Start())
	defer func() { _ = byHand.Wait() }()
	defer func() { _ = byHand.Process.Signal(os.Interrupt) }()
	eventually(t, "it is ready", func() bool { return readPIDFile(cluster.path).status == "ready" })

	_, err := Start(t.Context(), Options{Dir: dir})
	wantError(t, err, "Is another postmaster")
	if postmasterPID(dir) != byHand.Process.Pid {
		t.Error("its lock file was replaced")
	}
}

func TestStartsAfterInitdbIsInterrupted(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	owner := startOwner(t, dir)
	eventually(t, "initdb is under way", func() bool { return initdbIsUnderWay(dir) })
	owner.kill()

	leaveMark(t, startIn(t, dir).URL())
	if left := must(filepath.Glob(filepath.Join(dir, stagingPrefix+"*"))); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestCancelledStartLeavesNoCluster(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_ = poll(ctx, func() (bool, error) { return initdbIsUnderWay(dir), nil })
		cancel()
	}()
	options := Options{Dir: dir, Disposable: true}
	if _, err := Start(ctx, options); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want context.Canceled", err)
	}
	if left := must(os.ReadDir(dir)); len(left) != 1 || left[0].Name() != lockName {
		t.Errorf("left behind: %v", left)
	}
}

func TestServerOutlivesTheContextAndThreadThatStartedIt(t *testing.T) {
	t.Parallel()
	dir := usedDir(t)
	var server *Server
	started := make(chan error)
	go func() {
		runtime.LockOSThread() // never unlocked, so the thread ends with the goroutine
		ctx, cancel := context.WithCancel(t.Context())
		var err error
		server, err = Start(ctx, Options{Dir: dir, Disposable: true})
		cancel()
		started <- err
	}()
	check(t, <-started)
	defer func() { _ = server.Stop() }()
	leaveMark(t, server.URL())
	wantMark(t, server.URL())
}

func TestStartsFromACopyWithoutOwnersModesOrPassword(t *testing.T) {
	t.Parallel()
	check(t, makeTemplate())
	dir := t.TempDir()
	check(t, exec.Command("cp", "-R", filepath.Join(templateDir, clusterName), dir).Run())
	check(t, os.Chmod(filepath.Join(dir, clusterName), 0o755))

	server := startIn(t, dir)
	leaveMark(t, server.URL())
	if old := must(
		os.ReadFile(filepath.Join(templateDir, passwordName)),
	); strings.Contains(
		string(old),
		server.password,
	) {
		t.Error("the password is not new")
	}
}

func initdbIsUnderWay(dir string) bool {
	pattern := filepath.Join(dir, stagingPrefix+"*", "global", "pg_control")
	return len(must(filepath.Glob(pattern))) > 0
}
