package models

import "time"

// BackupStanding is how much could be got back, were the database lost now. A zero time means never.
type BackupStanding struct {
	Last, LastTested time.Time // the newest backup, and the newest that a real restore has proved
	Failure          string    // why the latest attempt at either failed, if it did
	Kept             []Backup  // the newest first
	LogArchived      bool      // PostgreSQL archives its transaction log
	LastLog          time.Time // when it last did
	LogFailing       bool      // its latest attempt failed, or the log is not leaving the machine
}

// Backup is one copy of the database.
type Backup struct {
	Name            string
	Tier            string // daily, weekly or monthly
	Bytes           int64
	TakenAt, Tested time.Time
}
