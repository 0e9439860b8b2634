package models

import (
	"cmp"
	"errors"
	"regexp"
	"strings"
	"time"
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

// ParseInstant is ParseMoment with seconds and a zone, both of which may be left
// out. With no date, it is on the day that now is.
func ParseInstant(typed string, now time.Time) (time.Time, error) {
	unread := errors.New(
		`write it as "2026-01-31 14:30:05", ` +
			`which is in WIB unless you add WITA, WIT, UTC or an offset`,
	)
	parts := instant.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(typed)))
	if parts == nil {
		return time.Time{}, unread
	}
	date := parts[1]
	clock := parts[2] + ":" + parts[3] + ":" + cmp.Or(parts[4], "00")
	zone := parts[5]
	if offset, named := zoneOffsets[zone]; named {
		zone = offset
	}
	at, ok := parseClock(clock + zone)
	if !ok {
		return time.Time{}, unread
	}
	day := now.In(at.Location())
	if date != "" {
		typedDay, err := ParseDay(date)
		if err != nil {
			return time.Time{}, unread
		}
		day = typedDay
	}
	return time.Date(
		day.Year(), day.Month(), day.Day(),
		at.Hour(), at.Minute(), at.Second(), at.Nanosecond(), at.Location(),
	), nil
}

// parseClock reads a time of day with its offset from UTC.
func parseClock(text string) (time.Time, bool) {
	for _, zoneLayout := range []string{"Z07", "Z07:00", "Z0700"} {
		if at, err := time.ParseInLocation("15:04:05"+zoneLayout, text, time.UTC); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}

// Instant writes a time in WIB, to the second.
func Instant(t time.Time) string { return t.In(WIB).Format("2006-01-02 15:04:05 MST") }
