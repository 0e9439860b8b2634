package axetest_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/static"
	"github.com/gerbang-snap/gerbang/web/testing/axetest"
)

func TestEachKindOfFaultIsFoundOnItsOwnPage(t *testing.T) {
	page := func(content string) string {
		return `<html lang="en"><title>T</title>` +
			`<link rel="stylesheet" href="` + static.URL("colors.css") + `">` +
			`<link rel="stylesheet" href="` + static.URL("console.css") + `">` +
			`<main><h1>T</h1>` + content
	}
	faults := axetest.Pages{
		"black":      page(`<p style="color: #000">Unreadable in the dark.</p>`),
		"named":      page(`<p class="unbroken">PT Alfa</p>`),
		"sound":      page(`<p>Readable.</p>`),
		"unlabelled": page(`<input>`),
		"wide":       page(`<p class="unbroken">` + strings.Repeat("word ", 20) + `</p>`),
	}.Faults(t)
	const want = "black, dark: color-contrast\n" +
		"named, dark: a long name makes the page scroll sideways\n" +
		"unlabelled, light: label\n" +
		"wide, dark: the page scrolls sideways"
	got := regexp.MustCompile(`: <.*`).ReplaceAllString(strings.Join(faults, "\n"), "")
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}
