package models

import "testing"

func TestABackendsHostNeedsNoDot(t *testing.T) {
	for typed, want := range map[string]string{
		"http://core:8080/snap/": "http://core:8080/snap",
		"core.bank.example":      "https://core.bank.example",
		"core":                   "",
		"http://:8080":           "",
		"http://core/?a=b":       "",
	} {
		if got, _ := ParseBackendURL(typed); got != want {
			t.Errorf("%s: got %q, want %q", typed, got, want)
		}
	}
}
