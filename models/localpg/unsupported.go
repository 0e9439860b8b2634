//go:build !unix

package localpg

import (
	"context"
	"errors"
	"runtime"
)

// Start always fails here: a private server needs Unix sockets and file modes.
func Start(context.Context, Options) (*Server, error) {
	return nil, errors.New("no private PostgreSQL can be run on " + runtime.GOOS +
		": install PostgreSQL 15 or later and pass its URL with --database-url")
}

// RunningURL always reports false here, because [Start] always fails.
func RunningURL(string) (string, bool) {
	return "", false
}
