package e2etest

import (
	"context"
	"encoding/base64"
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

// Tab is one person's Chromium, in English.
type Tab struct {
	t   *testing.T
	Ctx context.Context
}

// OpenTab starts a browser.
func OpenTab(t *testing.T) Tab {
	t.Helper()
	return Tab{t: t, Ctx: axetest.Chromium(t)}
}

// Evaluate calls a JavaScript function in the page, and returns its result.
func Evaluate[T any](b Tab, script string, args ...any) T {
	b.t.Helper()
	encoded, err := json.Marshal(append([]any{}, args...))
	Must(b.t, err)
	value, err := chromedp.Run(
		b.Ctx,
		chromedp.Evaluate[T](
			fmt.Sprintf("(%s)(...%s)", script, encoded),
			chromedp.EvalAwaitPromise,
		),
	)
	Must(b.t, err)
	return value
}

// Visit opens a URL.
func (b Tab) Visit(url string) Tab {
	b.t.Helper()
	Must(b.t, chromedp.Do(b.Ctx, chromedp.Navigate(url)))
	return b
}

// Aim scrolls to the first visible thing of that kind whose text starts so, and
// returns a click on it.
func (b Tab) Aim(selector, text string) chromedp.Action[chromedp.Void] {
	b.t.Helper()
	point := Evaluate[[]float64](b, `async (selector, text) => {
		await document.fonts.ready;
		const found = [...document.querySelectorAll(selector)].find((e) => e.checkVisibility() && e.innerText.trim().startsWith(text));
		found?.scrollIntoView({block: "center"});
		const box = found?.getClientRects()[0];
		return box ? [box.x + Math.min(box.width / 2, 12), box.y + Math.min(box.height / 2, 10)] : [];
	}`, selector, text)
	if len(point) == 0 {
		b.t.Fatalf("no %s says %q on this page:\n%s", selector, text, b.Text())
	}
	return chromedp.MouseClickXY(point[0], point[1])
}

// Press clicks a link or a button, and waits for the page that it leads to.
func (b Tab) Press(text string) Tab {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.Ctx, b.Aim("a, button", text))
	Must(b.t, err)
	return b
}

// Tick clicks something that leads nowhere.
func (b Tab) Tick(selector, text string) Tab {
	b.t.Helper()
	Must(b.t, chromedp.Do(b.Ctx, b.Aim(selector, text)))
	return b
}

// Fill types into fields, found by their labels, in pairs of a label and a text.
func (b Tab) Fill(pairs ...string) Tab {
	b.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		b.Tick("label", pairs[i])
		Evaluate[bool](b, `() => { document.activeElement.select(); return true }`)
		_, err := chromedp.Call(b.Ctx, input.InsertText, input.InsertTextParams{Text: pairs[i+1]})
		Must(b.t, err)
	}
	return b
}

// Pick sets a date or a time, whose controls take no pasted text.
func (b Tab) Pick(name, value string) Tab {
	b.t.Helper()
	Evaluate[bool](
		b,
		`(name, value) => { document.getElementById(name).value = value; return true }`,
		name,
		value,
	)
	return b
}

// Choose puts files into the input with that name.
func (b Tab) Choose(name string, paths ...string) Tab {
	b.t.Helper()
	Must(b.t, chromedp.Do(b.Ctx, chromedp.SetUploadFiles(`[name="`+name+`"]`, paths)))
	return b
}

// WithoutScript turns JavaScript off for the pages. The test's own still runs.
func (b Tab) WithoutScript() Tab {
	b.t.Helper()
	_, err := chromedp.Call(
		b.Ctx,
		emulation.SetScriptExecutionDisabled,
		emulation.SetScriptExecutionDisabledParams{Value: true},
	)
	Must(b.t, err)
	return b
}

// Enter signs in to a demo, with the button that starts so.
func (b Tab) Enter(d Demo, who string) Tab {
	b.t.Helper()
	return b.Visit(d.BaseURL + "/sign-in").Press(who)
}

// WaitsFor is sees for what a page's script will come to say.
func (b Tab) WaitsFor(text string) {
	b.t.Helper()
	for !strings.Contains(b.Text(), text) { // the tab's own deadline ends it
		time.Sleep(20 * time.Millisecond)
	}
}

// Text returns the text of the page's main element.
func (b Tab) Text() string {
	b.t.Helper()
	return Evaluate[string](b, `() => document.querySelector("main").innerText`)
}

// Sees ends the test unless the page has every text.
func (b Tab) Sees(texts ...string) Tab {
	b.t.Helper()
	page := b.Text()
	for _, text := range texts {
		if !strings.Contains(page, text) {
			b.t.Fatalf("the page does not say %q:\n%s", text, page)
		}
	}
	return b
}

// Download returns the file behind a link.
func (b Tab) Download(text string) string {
	b.t.Helper()
	return Evaluate[string](
		b,
		`async (text) => (await fetch([...document.links].find((a) => a.innerText.includes(text)).href)).text()`,
		text,
	)
}

// DownloadBytes is Download for a file that is not text.
func (b Tab) DownloadBytes(text string) []byte {
	b.t.Helper()
	encoded := Evaluate[string](b, `async (text) => {
		const answer = await fetch([...document.links].find((a) => a.innerText.includes(text)).href);
		return btoa(Array.from(new Uint8Array(await answer.arrayBuffer()), (n) => String.fromCharCode(n)).join(""));
	}`, text)
	content, err := base64.StdEncoding.DecodeString(encoded)
	Must(b.t, err)
	return content
}

// Address returns the page's URL.
func (b Tab) Address() string {
	b.t.Helper()
	return Evaluate[string](b, `() => location.href`)
}

// Open is press for a link in the page itself, where the menu has one of the same name.
func (b Tab) Open(text string) Tab {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.Ctx, b.Aim("main a", text))
	Must(b.t, err)
	return b
}

// Code returns the page's nth block of code.
func (b Tab) Code(n int) string {
	b.t.Helper()
	return Evaluate[string](b, `(n) => document.querySelectorAll("pre")[n].textContent`, n)
}
