package models

import "time"

// RecoveryLimit is the most that §2.1.12 lets a recovery lose, and take.
const RecoveryLimit = time.Hour

// How old the newest backup, and the newest that has been restored, may be. Both
// are daily, and may be slow.
const (
	MaxBackupAge      = 26 * time.Hour
	MaxRestoreTestAge = 50 * time.Hour
)

// Continuity is what would be left, and who would carry on, were the database's
// machine lost now.
type Continuity struct {
	Backups  BackupStatus
	Standbys []Standby
	Nodes    []Node
}

// Standby is a PostgreSQL server that follows the primary, or has a slot to do so with.
type Standby struct {
	Name, Address string
	Connected     bool
	Hidden        bool // Gerbang's role lacks pg_read_all_stats, and sees no more than the name
	Synchronous   bool // commits wait for it
	Lag           time.Duration
}

// Hot reports whether the standby is known to be within RecoveryLimit.
func (s Standby) Hot() bool { return s.Connected && !s.Hidden && s.Lag < RecoveryLimit }

// Node is a Gerbang that has served on this database within a day, and has not
// shut down cleanly.
type Node struct {
	Name    string
	SeenAt  time.Time
	Serving bool
}

// Fresh reports whether a backup has been taken lately.
func (b BackupStatus) Fresh(now time.Time) bool { return now.Sub(b.Last) < MaxBackupAge }

// Proved reports whether a backup has been restored lately.
func (b BackupStatus) Proved(now time.Time) bool { return now.Sub(b.LastTested) < MaxRestoreTestAge }

// LogSafe reports whether the transaction log is reaching its archive.
func (b BackupStatus) LogSafe() bool { return b.LogArchived && !b.LogFailing }
