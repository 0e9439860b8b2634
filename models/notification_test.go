package models_test

import (
	"fmt"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestNotificationURLsAreReadAsPeopleTypeThem(t *testing.T) {
	for typed, want := range map[string]string{
		"a.example/n": "all https://a.example/n",
		"24, 25: https://a.example/va?a=b\r\n\r\n":    "24 https://a.example/va?a=b\n25 https://a.example/va?a=b",
		"QRIS_MPM = https://a.example/q":              "qris_mpm https://a.example/q",
		"25":                                          "error.notification_line",
		"payments https://a.example":                  "error.notification_line",
		"https://a.example\nall https://b.example":    "error.notification_scope_twice",
		"25 https://user:password@a.example/callback": "error.notification_line",
	} {
		urls, err := models.ParseNotificationURLs(typed)
		got := urls.String()
		if err != nil {
			got = fmt.Sprint(err)
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}

func TestTheNarrowestNotificationURLWins(t *testing.T) {
	urls, err := models.ParseNotificationURLs("all.example\nvirtual_account va.example\n25 pay.example")
	if err != nil {
		t.Fatal(err)
	}
	for code, want := range map[models.Service]string{
		"25": "https://pay.example",
		"24": "https://va.example",
		"52": "https://all.example",
	} {
		service, _ := models.StandardService(code)
		if got := urls.For(service); got != want {
			t.Errorf("service %s: got %s, want %s", code, got, want)
		}
	}
}
