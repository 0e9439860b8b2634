package console_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models/testing/tooltest"

	"github.com/a-h/templ"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/web"
	"github.com/gerbang-snap/gerbang/web/console"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestMain(m *testing.M) { Main(m) }

// site is a World with the whole server on loopback.
type site struct {
	*World
	t   *testing.T
	url *url.URL
}

func start(t *testing.T, options ...func(*instance.Config)) site {
	t.Helper()
	trustLoopback := func(c *instance.Config) {
		c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	}
	return serve(t, New(t, append(options, trustLoopback)...), nil)
}

func serve(t *testing.T, w *World, demo *console.Demo) site {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	app := web.New(w.Instance, demo)
	go func() { _ = app.Listener(listener) }()
	t.Cleanup(func() { _ = listener.Close() })
	return site{World: w, t: t, url: &url.URL{Scheme: "http", Host: listener.Addr().String()}}
}

// in returns the same site for a subtest.
func (s site) in(t *testing.T) site { return site{World: s.In(t), t: t, url: s.url} }

// visitor is a browser that runs no script and follows no redirect.
type visitor struct {
	site
	client *http.Client
	header http.Header
	csrf   string
}

// in returns the same browser for a subtest.
func (v *visitor) in(t *testing.T) *visitor {
	same := *v
	same.site = v.site.in(t)
	return &same
}

func (s site) stranger() *visitor {
	jar, err := cookiejar.New(nil)
	Must(s.t, err)
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	v := &visitor{
		site:   s,
		header: http.Header{"Accept-Language": {"en"}},
		client: &http.Client{Jar: jar, CheckRedirect: stay},
	}
	v.csrf = v.get("/sign-in").input("csrf_token")
	return v
}

func (s site) visit(person sample.Person) *visitor {
	v := s.stranger()
	v.signInAs(person)
	return v
}

func (s site) visitAs(role models.Role) *visitor { return s.visit(s.Staff[role]) }

func (v *visitor) signInAs(person sample.Person) {
	session, err := v.Users.SignInUnproven(v.t.Context(), sample.Office, person.Email)
	Must(v.t, err)
	cookie := &http.Cookie{Name: "gerbang_session", Value: session.RevealText()}
	v.client.Jar.SetCookies(v.url, []*http.Cookie{cookie})
}

type page struct {
	status int
	header http.Header
	text   string
}

func (p page) input(name string) string {
	match := regexp.MustCompile(`name="` + name + `" value="([^"]*)"`).FindStringSubmatch(p.text)
	if match == nil {
		return ""
	}
	return match[1]
}

// location returns where a redirect leads.
func (p page) location() string { return p.header.Get("Location") }

// pdfText returns the page with the text of its PDF in place of the file.
func (p page) pdfText(t *testing.T) page {
	t.Helper()
	dir := t.TempDir()
	Must(t, os.WriteFile(filepath.Join(dir, "a.pdf"), []byte(p.text), 0o600))
	p.text = tooltest.Run(t, dir, "pdftotext", "-raw", "a.pdf", "-")
	return p
}

func (v *visitor) get(path string) page { return v.send(http.MethodGet, path, "", "") }

func (v *visitor) post(path string, form models.Form) page {
	values := url.Values{"csrf_token": {v.csrf}}
	for name, value := range form {
		values.Set(name, value)
	}
	return v.send(http.MethodPost, path, "application/x-www-form-urlencoded", values.Encode())
}

// send also checks what must hold of every page.
func (v *visitor) send(method, path, contentType, body string) page {
	v.t.Helper()
	target := v.url.String() + path
	request, err := http.NewRequestWithContext(v.t.Context(), method, target,
		strings.NewReader(body))
	Must(v.t, err)
	request.Header = v.header.Clone()
	request.Header.Set("Content-Type", contentType)
	response, err := v.client.Do(request)
	Must(v.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	Must(v.t, err)
	text := string(content)
	if _, key, missing := strings.Cut(text, locale.Missing); missing {
		v.t.Errorf("%s %s lacks the translation %.40s", method, path, key)
	}
	if strings.Contains(text, string(templ.FailedSanitizationURL)) {
		v.t.Errorf("%s %s has a link or an image that templ has refused", method, path)
	}
	if response.StatusCode >= 500 {
		v.t.Errorf("%s %s: HTTP %d", method, path, response.StatusCode)
	}
	if strings.Contains(text, v.Alfa.Live.Secret.RevealText()) {
		v.t.Errorf("%s %s shows a client secret", method, path)
	}
	return page{status: response.StatusCode, header: response.Header, text: text}
}

func (p page) expect(t *testing.T, status int, texts ...string) page {
	t.Helper()
	Equal(t, "status", p.status, status)
	for _, text := range texts {
		if !strings.Contains(p.text, text) {
			t.Errorf("the page does not say %q", text)
		}
	}
	return p
}

func (p page) lacks(t *testing.T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if strings.Contains(p.text, text) {
			t.Errorf("the page says %q", text)
		}
	}
}

// equalLists names each item that differs.
func equalLists[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	if len(got) != len(want) {
		t.Errorf("%s: got %d items, want %d: %v", what, len(got), len(want), got)
		return
	}
	for i := range want {
		Equal(t, fmt.Sprintf("%s, item %d", what, i+1), got[i], want[i])
	}
}

func (s site) program(credentials sample.Client) snaptest.Client {
	return snaptest.Client{Client: credentials, URL: s.url.String(), Now: s.Clock.Now}
}

// logged returns the id under which an answer's request is in the log by now.
func (s site) logged(answer snaptest.Answer) string {
	Must(s.t, s.Requests.Flush(s.t.Context()))
	return answer.Header.Get("X-Request-Id")
}

// refusedRequest has a client call from an address that is not its own.
func (s site) refusedRequest(credentials sample.Client) string {
	order := s.program(credentials).Topup("r", Wallet, "10000.00")
	return s.logged(order.With("X-Forwarded-For", "198.51.100.9").Send())
}
