// Package axetest runs axe-core on pages, in Chromium and with Gerbang's stylesheets.
package axetest

import (
	"bytes"
	"context"
	_ "embed" // for check.js
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
	"github.com/gerbang-snap/gerbang/static"
)

//go:embed check.js
var check string

// Pages is whole HTML documents, each by a name that says where it came from.
type Pages map[string]string

// View is a colour scheme and a width in which pages are checked.
type View struct {
	Name, scheme string
	width        int64
}

// Views is light on a desktop, and dark on a phone.
var Views = []View{
	{Name: "desktop", scheme: "light", width: 1280},
	{Name: "phone", scheme: "dark", width: 360},
}

// Check fails the test for each of the pages' Faults.
func (pages Pages) Check(t *testing.T) {
	t.Helper()
	pages.CheckIn(t, Views...)
}

// CheckIn is Check in those views only.
func (pages Pages) CheckIn(t *testing.T, views ...View) {
	t.Helper()
	for _, fault := range pages.Faults(t, views...) {
		t.Error(fault)
	}
}

// Faults returns each violation, and each page that scrolls sideways, or would
// with long names. Given no views, it looks in all of them.
func (pages Pages) Faults(t *testing.T, views ...View) []string {
	t.Helper()
	axe := source(t)
	tab := Chromium(t)
	server := httptest.NewServer(http.HandlerFunc(serveAssets))
	defer server.Close()
	must(t, chromedp.Do(tab, chromedp.Navigate(server.URL)))
	_, err := chromedp.Run(tab, chromedp.Evaluate[bool](axe+";"+check+";true"))
	must(t, err)
	var all []string
	if len(views) == 0 {
		views = Views
	}
	for _, view := range views {
		_, err := chromedp.Call(tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: view.scheme}},
		})
		must(t, err)
		must(t, chromedp.Do(tab, chromedp.EmulateViewport(view.width, 900)))
		for _, name := range slices.Sorted(maps.Keys(pages)) {
			page, _ := json.Marshal(pages[name]) // a string always can be
			script := fmt.Sprintf("check(%s)", page)
			evaluate := chromedp.Evaluate[[]string](script, chromedp.EvalAwaitPromise)
			faults, err := chromedp.Run(tab, evaluate)
			must(t, err)
			for _, fault := range faults {
				all = append(all, name+", "+view.scheme+": "+fault)
			}
		}
	}
	slices.Sort(all)
	return all
}

// Chromium starts a browser of the test's own, which asks for English, and
// returns its tab.
func Chromium(t *testing.T) context.Context {
	t.Helper()
	options := append(
		chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(tooltest.Path(t, "chromium")),
		chromedp.WSURLReadTimeout(time.Minute),
		chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("accept-lang", "en"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // it will not start as root with one
	)
	ctx, cancelTime := context.WithTimeout(context.Background(), 15*time.Minute)
	ctx, cancelBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, cancelTab := chromedp.NewContext(ctx)
	t.Cleanup(func() {
		cancelTab()
		cancelBrowser()
		cancelTime()
	})
	must(t, chromedp.Do(ctx))
	return ctx
}

func source(t *testing.T) string {
	t.Helper()
	const packages = "cmd/gerbang/testdata/node"
	_, here, _, _ := runtime.Caller(0)
	root := filepath.Join(filepath.Dir(here), "../../..")
	axe, err := os.ReadFile(filepath.Join(root, packages, "node_modules/axe-core/axe.min.js"))
	if err != nil {
		tooltest.Lack(t, "this test needs axe-core: run `npm ci --prefix "+packages+"`")
	}
	return string(axe)
}

// serveAssets answers with the asset that the path names, or else with an empty page.
func serveAssets(w http.ResponseWriter, r *http.Request) {
	name := strings.TrimPrefix(r.URL.Path, static.Prefix)
	content, err := static.Read(name)
	if err != nil {
		name = "index.html"
		content = []byte("<!DOCTYPE html>")
	}
	w.Header().Set("Cache-Control", "max-age=3600")
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
