package localpg

import (
	"errors"
	"fmt"
	"io"
	"time"
)

// ErrOccupied means that a restore would replace a cluster, and was not told to.
var ErrOccupied = errors.New("the data directory already holds a database")

// A Copy is what a cluster is restored from.
type Copy struct {
	// Base is a base backup, as pg_basebackup writes it in the tar format.
	// With none, the cluster is a new one of version Major, for the caller to fill.
	Base  io.Reader
	Major int

	// Database is the one in Base that Gerbang uses.
	Database string
	// Log writes a file of the archived transaction log, or fails with fs.ErrNotExist.
	Log func(name string, to io.Writer) error
	// Timeline is the one to follow. The default is the base backup's own.
	Timeline uint32
	// Until is where recovery stops. The default is the end of the log.
	Until time.Time
	// AsTaken stops it at the end of the base backup instead.
	AsTaken bool
}

// Restored is a cluster that has been made from a [Copy], and is running.
type Restored struct {
	URL     string
	Reached time.Time // when the last transaction that was replayed had committed; zero if none was
}

// LogEndsEarly means that the log has no transaction later than [Copy.Until],
// so PostgreSQL cannot know that it has all before it.
type LogEndsEarly struct{ Reached time.Time }

func (e LogEndsEarly) Error() string {
	return fmt.Sprintf("the transaction log ends at %s, before the time asked for", e.Reached)
}
