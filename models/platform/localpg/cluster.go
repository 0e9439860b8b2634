//go:build unix

package localpg

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	clusterName   = "postgres"
	stagingPrefix = "postgres.unfinished-"
)

// A cluster is a PostgreSQL data directory and what it takes to run it.
type cluster struct {
	identity
	path       string
	bin        string // where initdb and postgres are
	account    account
	disposable bool
	superuser  bool
	settings   []string
	walSocket  *os.File // if set, programs inherit it as descriptor 4, for walShellCommand

	password, backupPassword string
}

// prepareCluster returns the cluster in opts.Dir, complete and with no process
// left in it. The caller holds the directory's lock.
func prepareCluster(ctx context.Context, opts Options, restoring *recovery) (cluster, error) {
	c := cluster{
		path:       filepath.Join(opts.Dir, clusterName),
		disposable: opts.Disposable,
		settings:   opts.Settings,
		superuser:  opts.Superuser,
	}
	major, err := clusterVersion(c.path)
	if err != nil {
		return cluster{}, err
	}
	if c.identity, err = identityOf(c.path); err != nil {
		return cluster{}, err
	}
	wanted := major
	if restoring != nil {
		wanted = cmp.Or(major, restoring.Major)
	}
	c.account = accountFor(c.path)
	c.bin, err = findPrograms(ctx, wanted, c.account, mavenCentral(c.account, opts.Notices))
	if err != nil {
		return cluster{}, err
	}
	if major == anyVersion {
		err = c.create(ctx)
	} else {
		err = c.reclaim(ctx)
	}
	if err != nil {
		return cluster{}, err
	}
	if restoring != nil && restoring.Base != nil {
		if err := restoring.run(ctx, c); err != nil {
			return cluster{}, err
		}
	}
	if err := c.ensureRoles(ctx); err != nil {
		return cluster{}, err
	}
	return c, nil
}

// clusterVersion returns the major version of the cluster at path, or
// anyVersion if there is none yet.
func clusterVersion(path string) (int, error) {
	text, err := os.ReadFile(filepath.Join(path, "PG_VERSION"))
	if errors.Is(err, fs.ErrNotExist) {
		if entries, _ := os.ReadDir(path); len(entries) > 0 {
			return 0, fmt.Errorf(
				"%s is not a PostgreSQL cluster: move it away, or choose another data directory",
				path,
			)
		}
		return anyVersion, nil
	}
	if err != nil {
		return 0, err
	}
	major, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || major < minVersion {
		return 0, fmt.Errorf(
			"%s has PG_VERSION %q, not %d or later",
			path,
			strings.TrimSpace(string(text)),
			minVersion,
		)
	}
	return major, nil
}

// create builds the cluster under another name and renames it when it is whole,
// so an interruption never leaves something that looks like a cluster.
func (c cluster) create(ctx context.Context) error {
	dir := filepath.Dir(c.path)
	removeUnfinished(dir)
	defer removeUnfinished(dir)

	// The name is new each time because an interrupted initdb may still be writing.
	staged := c
	staged.path = filepath.Join(dir, stagingPrefix+rand.Text())
	if err := os.Mkdir(staged.path, 0o700); err != nil {
		return err
	}
	if err := staged.initialise(ctx); err != nil {
		return err
	}
	// Neither an earlier cluster's passwords nor its emptied directory may stay.
	for _, path := range []string{c.beside(passwordName), c.beside(backupPasswordName), c.path} {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return c.commit(staged.path, c.path)
}

func (c cluster) initialise(ctx context.Context) error {
	if err := c.account.takeOver(c.path); err != nil {
		return err
	}
	// The C locale exists everywhere, and no libc upgrade reorders its indexes.
	args := []string{
		"--username=" + superuser, "--encoding=UTF8", "--locale=C",
		"--auth-local=scram-sha-256", "--auth-host=reject", "--no-instructions",
	}
	if c.disposable {
		args = append(args, "--no-sync")
	}
	if err := c.run(ctx, "", "initdb", args...); err != nil {
		return err
	}
	return c.execute(ctx, "template1", "CREATE DATABASE "+database)
}

// removeUnfinished does its best: what it leaves only wastes space.
func removeUnfinished(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), stagingPrefix) {
			os.RemoveAll(filepath.Join(dir, entry.Name()))
		}
	}
}

// statementEnd parts the statements of a script for execute.
const statementEnd = ";\n\n"

// execute runs a script as the superuser, in single-user mode, which needs no password.
func (c cluster) execute(ctx context.Context, database, script string) error {
	settings := append(
		c.logAsBefore(), // its checkpoint would recycle files that an archive is waiting for
		c.fsyncSetting(),
		"exit_on_error=on",
		"log_min_error_statement=panic", // keeps the password out of errors
	)
	args := slices.Concat([]string{"--single", "-j"}, asArgs(settings), []string{database})
	return c.run(ctx, script+statementEnd, "postgres", args...)
}

func asArgs(settings []string) []string {
	var args []string
	for _, setting := range settings {
		args = append(args, "-c", setting)
	}
	return args
}

func (c cluster) fsyncSetting() string {
	if c.disposable {
		return "fsync=off"
	}
	return "fsync=on"
}

// commit renames a finished file or directory so that a power cut cannot undo it.
func (c cluster) commit(from, to string) error {
	if err := c.sync(from); err != nil {
		return err
	}
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return c.sync(filepath.Dir(to))
}

func (c cluster) sync(path string) error {
	if c.disposable {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Sync()
}

// beside names a file that belongs to the owning process. Such files stay out
// of the cluster, which may belong to another user.
func (c cluster) beside(name string) string {
	return filepath.Join(filepath.Dir(c.path), name)
}
