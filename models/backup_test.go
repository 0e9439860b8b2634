package models_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

func TestAnInstantIsReadAsPeopleTypeItAndIsInWIBUnlessTheySayOtherwise(t *testing.T) {
	now := time.Date(2026, time.January, 30, 18, 0, 0, 0, time.UTC) // already the 31st in WIB
	for typed, want := range map[string]string{
		"2026-01-31 14:30":                 "2026-01-31T07:30:00Z",
		" 31/01/2026, 14.30.05 wib ":       "2026-01-31T07:30:05Z",
		"31 Okt 2026 9:05 WITA":            "2026-10-31T01:05:00Z",
		"31 Oct 2026 9:05 WIT":             "2026-10-31T00:05:00Z",
		"2026-01-31T14:30:05.25Z":          "2026-01-31T14:30:05.25Z",
		"2026-01-31 14:30:05.123456+00":    "2026-01-31T14:30:05.123456Z",
		"2026-01-31T14:30:05.000001-05:30": "2026-01-31T20:00:05.000001Z",
		"2026-01-31 14:30 +0800":           "2026-01-31T06:30:00Z",
		"00:30":                            "2026-01-30T17:30:00Z",
		"17:30:10 UTC":                     "2026-01-30T17:30:10Z",
		"2026-01-31":                       "",
		"02/03/2026 14:30":                 "",
		"2026-01-31 25:00":                 "",
		"2026-01-31 2:30 PM":               "",
		"kemarin":                          "",
	} {
		var got string
		if at, err := models.ParseInstant(typed, now); err == nil {
			got = at.UTC().Format(time.RFC3339Nano)
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
