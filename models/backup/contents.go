package backup

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"

	"github.com/gerbang-snap/gerbang/models/platform/localpg"
)

// superusersEntry matches the lines of a dump's contents that only a superuser
// may restore. Gerbang makes none of them, but a database's administrator may
// have, as for monitoring.
var superusersEntry = regexp.MustCompile(
	`(?m)^\d+; \d+ \d+ (COMMENT - )?(EXTENSION|EVENT TRIGGER|PUBLICATION) .*\n`,
)

// loadPrivately is load for the private PostgreSQL, which no superuser enters:
// restoring a dump runs whatever functions the database's owner has put in it.
func (s server) loadPrivately(ctx context.Context, l label, dump io.Reader) error {
	path, _, err := localpg.Tool("pg_restore", l.Major)
	if err != nil {
		return err
	}
	// The contents come first in a dump, and pg_restore reads little further to
	// list them.
	var beginning bytes.Buffer
	lister := &tool{Cmd: exec.CommandContext(ctx, path, "--list"), name: "pg_restore"}
	lister.Stdin = io.TeeReader(dump, &beginning)
	lister.Stderr = &lister.stderr
	contents, err := lister.Output()
	if err != nil {
		return lister.explain(err)
	}

	list, err := os.CreateTemp("", "gerbang-contents-")
	if err != nil {
		return fmt.Errorf("writing the dump's contents: %w", err)
	}
	defer os.Remove(list.Name())
	defer list.Close()
	if _, err := list.Write(superusersEntry.ReplaceAll(contents, nil)); err != nil {
		return fmt.Errorf("writing the dump's contents: %w", err)
	}
	return s.load(ctx, l, io.MultiReader(&beginning, dump), "--use-list="+list.Name())
}
