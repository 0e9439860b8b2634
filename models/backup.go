package models

import (
	"time"
)

// BackupStatus is how much could be got back, were the database lost now. A zero
// time means never.
type BackupStatus struct {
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
	Method          string // BaseBackup or DumpBackup
	Tier            string // daily, weekly or monthly
	Bytes           int64
	BeganAt         time.Time
	TakenAt, Tested time.Time
}

// How a backup is made.
const (
	BaseBackup = "base" // the cluster's files, which the transaction log can carry forward
	DumpBackup = "dump" // the database's rows, at one moment
)

// The tiers. The first proved backup of a month is monthly, and else that of a
// week is weekly.
const (
	DailyBackup   = "daily"
	WeeklyBackup  = "weekly"
	MonthlyBackup = "monthly"
)
