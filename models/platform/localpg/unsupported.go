//go:build !unix

package localpg

import (
	"context"
	"errors"
	"runtime"
)

var errUnsupported = errors.New("no private PostgreSQL can be run on " + runtime.GOOS +
	": install PostgreSQL 15 or later and pass its URL with --database-url")

// Start always fails here: a private server needs Unix sockets and file modes.
func Start(context.Context, Options) (*Server, error) {
	return nil, errUnsupported
}

// Restore always fails here, as [Start] does.
func Restore(context.Context, Options, Copy, bool, func(Restored) error) (string, error) {
	return "", errUnsupported
}

// Rehearse always fails here, as [Start] does.
func Rehearse(context.Context, Options, Copy, func(Restored) error) error {
	return errUnsupported
}

// Tool always fails here, where nothing that it made could be tested.
func Tool(string, int) (string, int, error) {
	return "", 0, errUnsupported
}

// RunningBackupURL always reports false here, as [RunningURL] does.
func RunningBackupURL(string) (string, bool) {
	return "", false
}

// RunningURL always reports false here, because [Start] always fails.
func RunningURL(string) (string, bool) {
	return "", false
}
