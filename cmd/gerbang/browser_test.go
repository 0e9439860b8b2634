package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/axetest"
)

// tab is one person's Chromium, in English.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(t *testing.T) tab {
	t.Helper()
	return tab{t, axetest.Chromium(t)}
}

func evaluate[T any](b tab, script string, args ...any) T {
	b.t.Helper()
	encoded, err := json.Marshal(append([]any{}, args...))
	Must(b.t, err)
	value, err := chromedp.Run(
		b.ctx,
		chromedp.Evaluate[T](fmt.Sprintf("(%s)(...%s)", script, encoded), chromedp.EvalAwaitPromise),
	)
	Must(b.t, err)
	return value
}

func (b tab) visit(url string) tab {
	b.t.Helper()
	Must(b.t, chromedp.Do(b.ctx, chromedp.Navigate(url)))
	return b
}

// aim scrolls to the first visible thing of that kind whose text starts so, and returns a click on it.
func (b tab) aim(selector, text string) chromedp.Action[chromedp.Void] {
	b.t.Helper()
	point := evaluate[[]float64](b, `async (selector, text) => {
		await document.fonts.ready;
		const found = [...document.querySelectorAll(selector)].find((e) => e.checkVisibility() && e.innerText.trim().startsWith(text));
		found?.scrollIntoView({block: "center"});
		const box = found?.getClientRects()[0];
		return box ? [box.x + Math.min(box.width / 2, 12), box.y + Math.min(box.height / 2, 10)] : [];
	}`, selector, text)
	if len(point) == 0 {
		b.t.Fatalf("no %s says %q on this page:\n%s", selector, text, b.text())
	}
	return chromedp.MouseClickXY(point[0], point[1])
}

// press clicks a link or a button, and waits for the page that it leads to.
func (b tab) press(text string) tab {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.ctx, b.aim("a, button", text))
	Must(b.t, err)
	return b
}

// tick clicks something that leads nowhere.
func (b tab) tick(selector, text string) tab {
	b.t.Helper()
	Must(b.t, chromedp.Do(b.ctx, b.aim(selector, text)))
	return b
}

// fill types into fields, found by their labels, in pairs of a label and a text.
func (b tab) fill(pairs ...string) tab {
	b.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		b.tick("label", pairs[i])
		evaluate[bool](b, `() => { document.activeElement.select(); return true }`)
		_, err := chromedp.Call(b.ctx, input.InsertText, input.InsertTextParams{Text: pairs[i+1]})
		Must(b.t, err)
	}
	return b
}

// pick sets a date or a time, whose controls take no pasted text.
func (b tab) pick(name, value string) tab {
	b.t.Helper()
	evaluate[bool](
		b,
		`(name, value) => { document.getElementById(name).value = value; return true }`,
		name,
		value,
	)
	return b
}

// choose puts files into the input with that name.
func (b tab) choose(name string, paths ...string) tab {
	b.t.Helper()
	Must(b.t, chromedp.Do(b.ctx, chromedp.SetUploadFiles(`[name="`+name+`"]`, paths)))
	return b
}

// withoutScript turns JavaScript off for the pages. The test's own still runs.
func (b tab) withoutScript() tab {
	b.t.Helper()
	_, err := chromedp.Call(
		b.ctx,
		emulation.SetScriptExecutionDisabled,
		emulation.SetScriptExecutionDisabledParams{Value: true},
	)
	Must(b.t, err)
	return b
}

// enter signs in to a demo, with the button that starts so.
func (b tab) enter(d demo, who string) tab {
	b.t.Helper()
	return b.visit(d.BaseURL + "/sign-in").press(who)
}

// waitsFor is sees for what a page's script will come to say.
func (b tab) waitsFor(text string) {
	b.t.Helper()
	for !strings.Contains(b.text(), text) { // the tab's own deadline ends it
		time.Sleep(20 * time.Millisecond)
	}
}

func (b tab) text() string {
	b.t.Helper()
	return evaluate[string](b, `() => document.querySelector("main").innerText`)
}

func (b tab) sees(texts ...string) tab {
	b.t.Helper()
	page := b.text()
	for _, text := range texts {
		if !strings.Contains(page, text) {
			b.t.Fatalf("the page does not say %q:\n%s", text, page)
		}
	}
	return b
}

// download returns the file behind a link.
func (b tab) download(text string) string {
	b.t.Helper()
	return evaluate[string](
		b,
		`async (text) => (await fetch([...document.links].find((a) => a.innerText.includes(text)).href)).text()`,
		text,
	)
}

// checkAccessibility follows links as each of the demo's people, and runs axe on one page of each kind.
// The console's own tests have every route; these pages are fuller.
func checkAccessibility(t *testing.T, d demo) {
	t.Helper()
	b, pages := openTab(t), axetest.Pages{}
	for _, who := range []string{"Officer", "Supervisor", "Finance", "Risk", "Admin", "Auditor", "Partner", "Applicant"} {
		b.enter(d, who)
		visited := map[string]bool{}
		for queue := [][2]string{{"/", "/"}, {"/sign-in", "/sign-in"}, {"/nowhere", "/nowhere"}}; len(queue) > 0; queue = queue[1:] {
			path, kind := queue[0][0], queue[0][1]
			if visited[kind] {
				continue
			}
			visited[kind] = true
			page := evaluate[string](b, `async (path) => (await fetch(path)).text()`, path)
			queue = append(
				queue,
				evaluate[[][2]string](
					b,
					`(page) => [...new DOMParser().parseFromString(page, "text/html").links]
				.filter((a) => !a.hasAttribute("download") && !/\.asc|attachment/.test(a.pathname))
				.map((a) => [a.pathname, a.pathname.replace(/\/(\w*\d\w*|[A-Z]{16})/, "/:id") + (/^\/partners\/\d+$/.test(a.pathname) && a.closest("tr")?.querySelector(".badge")?.textContent || "")])`,
					page,
				)...)
			if kind == "/" {
				kind += " of " + who
			}
			if pages[kind] == "" {
				pages[kind] = page
			}
		}
	}
	if len(pages) < 75 {
		t.Errorf("only %d kinds of page were found", len(pages))
	}
	pages.Check(t)
}

func (b tab) address() string {
	b.t.Helper()
	return evaluate[string](b, `() => location.href`)
}
