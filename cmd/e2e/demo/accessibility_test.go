package demo_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	"github.com/gerbang-snap/gerbang/web/testing/axetest"
)

// checkAccessibility follows links as each of the demo's people, and runs axe
// on one page of each kind. The console's own tests have every route; these
// pages are fuller.
func checkAccessibility(t *testing.T, d e2etest.Demo) {
	t.Helper()
	b := e2etest.OpenTab(t)
	pages := axetest.Pages{}
	people := []string{
		"Officer",
		"Supervisor",
		"Finance",
		"Risk",
		"Admin",
		"Auditor",
		"Partner",
		"Applicant",
	}
	for _, who := range people {
		b.Enter(d, who)
		visited := map[string]bool{}
		for queue := [][2]string{{"/", "/"}, {"/sign-in", "/sign-in"}, {"/nowhere", "/nowhere"}}; len(queue) > 0; queue = queue[1:] {
			path := queue[0][0]
			kind := queue[0][1]
			if visited[kind] {
				continue
			}
			visited[kind] = true
			page := e2etest.Evaluate[string](b, `async (path) => (await fetch(path)).text()`, path)
			queue = append(
				queue,
				e2etest.Evaluate[[][2]string](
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
