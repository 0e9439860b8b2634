//go:build unix

package localpg

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"time"
)

const timestampLayout = "2006-01-02 15:04:05.999999-07"

var lastReplayed = regexp.MustCompile(`last completed transaction was at log time (.+)`)

// A recovery replays the log over an adopted base backup, which then goes on
// along a new timeline.
type recovery struct {
	Copy
	reached time.Time
	fault   error // why a file of the log could not be had
}

func (r *recovery) run(ctx context.Context, c cluster) error {
	err := r.replay(ctx, c)
	// PostgreSQL says how far it got only in its log, which is in English under
	// the C locale.
	log := (&postmaster{logPath: c.beside(logName)}).logWindow()
	if last := lastReplayed.FindStringSubmatch(log); last != nil {
		r.reached, _ = time.Parse(timestampLayout, last[1])
	}
	switch {
	case r.fault != nil:
		return r.fault
	case strings.Contains(log, "recovery ended before configured recovery target was reached"):
		return LogEndsEarly{Reached: r.reached}
	}
	return err
}

// replay runs the server until it has recovered.
func (r *recovery) replay(ctx context.Context, c cluster) error {
	fetch := func(root *os.Root, name, path string) int {
		return r.fetch(c.account, root, name, path)
	}
	settings := append(r.settings(), c.logAsBefore()...)
	p, err := c.startWithWALCommand(ctx, fetch, settings...)
	if err != nil {
		return err
	}
	return p.stop()
}

func (r *recovery) settings() []string {
	settings := []string{
		"restore_command=" + walShellCommand,
		"recovery_target_action=promote",
		"recovery_target_timeline=current",
		// So it is ready only once it has recovered, and need not match the
		// limits of the server that it came from.
		"hot_standby=off",
	}
	if r.Timeline != 0 {
		settings = append(settings, fmt.Sprint("recovery_target_timeline=", r.Timeline))
	}
	if r.AsTaken {
		return append(settings, "recovery_target=immediate")
	}
	if !r.Until.IsZero() {
		return append(settings, "recovery_target_time="+r.Until.UTC().Format(timestampLayout))
	}
	return settings
}

func (r *recovery) fetch(owner account, cluster *os.Root, name, path string) int {
	file, err := owner.create(cluster, path)
	if err != nil {
		r.fault = err
		return walFatal
	}
	err = errors.Join(r.Log(name, file), file.Close())
	if errors.Is(err, fs.ErrNotExist) {
		// The file is empty, and PostgreSQL removes it too before it asks again.
		_ = cluster.Remove(path)
		return walFailed
	}
	if err != nil {
		r.fault = err
		return walFatal
	}
	return walDone
}
