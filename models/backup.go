package models

import (
	"errors"
	"regexp"
	"strings"
	"time"
)

// BackupStatus is how much could be got back, were the database lost now. A zero time means never.
type BackupStatus struct {
	Last, LastTested time.Time // the newest backup, and the newest that a real restore has proved
	Failure          string    // why the latest attempt at either failed, if it did
	FailedAt         time.Time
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

// The tiers. The first proved backup of a month is monthly, and else that of a week is weekly.
const (
	DailyBackup   = "daily"
	WeeklyBackup  = "weekly"
	MonthlyBackup = "monthly"
)

var (
	instant = regexp.MustCompile(
		`^(?:(.+?)[T ,]+)?(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? *([A-Z]*|[+-][\d:]+)$`,
	)
	zoneOffsets = map[string]string{
		"":     "+07",
		"WIB":  "+07",
		"WITA": "+08",
		"WIT":  "+09",
		"UTC":  "Z",
		"GMT":  "Z",
	}
)

// ParseInstant is ParseMoment with seconds and a zone, both of which may be left out. With no date, it is on the day that now is.
func ParseInstant(typed string, now time.Time) (time.Time, error) {
	unread := errors.New(
		`write it as "2026-01-31 14:30:05", which is in WIB unless you add WITA, WIT, UTC or an offset`,
	)
	parts := instant.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(typed)))
	if parts == nil {
		return time.Time{}, unread
	}
	date, clock, seconds, zone := parts[1], parts[2]+":"+parts[3], parts[4], parts[5]
	if seconds == "" {
		seconds = "00"
	}
	if offset, named := zoneOffsets[zone]; named {
		zone = offset
	}
	for _, zoneLayout := range []string{"Z07", "Z07:00", "Z0700"} {
		at, err := time.ParseInLocation("15:04:05"+zoneLayout, clock+":"+seconds+zone, time.UTC)
		day := now.In(at.Location())
		if err == nil && date != "" {
			day, err = ParseDay(date)
		}
		if err == nil {
			return time.Date(
				day.Year(),
				day.Month(),
				day.Day(),
				at.Hour(),
				at.Minute(),
				at.Second(),
				at.Nanosecond(),
				at.Location(),
			), nil
		}
	}
	return time.Time{}, unread
}

// Instant writes a time in WIB, to the second.
func Instant(t time.Time) string { return t.In(WIB).Format("2006-01-02 15:04:05 MST") }
