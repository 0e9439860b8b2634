package payments_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// crawl follows every link as one of the demo's people, but only a few of the
// thousands to top-ups, wallets, events and their like. It counts the pages.
func crawl(t *testing.T, d e2etest.Demo, email string, visit func(path, text string)) int {
	t.Helper()
	jar, _ := cookiejar.New(nil)
	client := http.Client{Jar: jar}
	read := func(method, path string, form url.Values) string {
		request, err := http.NewRequestWithContext(
			t.Context(),
			method,
			d.BaseURL+path,
			strings.NewReader(form.Encode()),
		)
		Must(t, err)
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		response, err := client.Do(request)
		Must(t, err)
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		Must(t, err)
		return string(text)
	}
	token := regexp.MustCompile(`name="csrf_token" value="(\w+)"`).FindStringSubmatch(read(http.MethodGet, "/sign-in", nil))[1]
	read(http.MethodPost, "/demo/sign-in", url.Values{"csrf_token": {token}, "account": {email}})
	links := regexp.MustCompile(`<a [^>]*href="(/[^"#]*)`)
	numerous := regexp.MustCompile(
		`^/(topups|transactions|wallets|audit|documents|callbacks|days|requests|reports|cases|links|register-entries)[/?]|/(balance|as-of)\?|format=xlsx`,
	)
	seen := map[string]bool{}
	taken := map[string]int{}
	for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
		text := read(http.MethodGet, queue[0], nil)
		visit(queue[0], text)
		for _, link := range links.FindAllStringSubmatch(text, -1) {
			path := html.UnescapeString(link[1])
			if kind := numerous.FindString(path); !seen[path] && (kind == "" || taken[kind] < 20) {
				seen[path] = true
				queue = append(queue, path)
				taken[kind]++
			}
		}
	}
	return len(seen)
}
