package console_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/console"
)

// These tests measure the whole process or fill its sockets, so none is parallel.

const urlEncoded = "application/x-www-form-urlencoded"

// rawRequest is one that a test sends by hand, so that it can stop half way or
// read no answer.
type rawRequest struct {
	method, path, contentType, body string
	unsent                          int    // how many bytes at the body's end never leave
	from                            string // the address that the proxy reports
	origin                          string
}

func (v *visitor) sendRaw(request rawRequest) net.Conn {
	v.t.Helper()
	conn, err := net.Dial("tcp", v.url.Host)
	Must(v.t, err)
	v.t.Cleanup(func() { _ = conn.Close() })
	Must(v.t, conn.(*net.TCPConn).SetReadBuffer(64<<10))
	var cookies []string
	for _, cookie := range v.client.Jar.Cookies(v.url) {
		cookies = append(cookies, cookie.String())
	}
	_, err = fmt.Fprintf(conn,
		"%s %s HTTP/1.1\r\nHost: %s\r\nCookie: %s\r\nX-Forwarded-For: %s\r\n"+
			"Origin: %s\r\nAccept-Language: en\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n",
		request.method, request.path, v.url.Host, strings.Join(cookies, "; "), request.from,
		request.origin, request.contentType, len(request.body))
	Must(v.t, err)
	// A server that has refused the request may close before it has read all of it.
	_, _ = io.WriteString(conn, request.body[:len(request.body)-request.unsent])
	return conn
}

// statusOn reads no more of an answer than its first line.
func statusOn(t *testing.T, conn net.Conn) (status int) {
	t.Helper()
	_, err := fmt.Fscanf(bufio.NewReader(conn), "HTTP/1.1 %d", &status)
	Must(t, err)
	return status
}

// liveMegabytes is what the test's process holds, with the server in it.
func liveMegabytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc >> 20)
}

func expectGrowthUnder(t *testing.T, limit, before int) {
	t.Helper()
	grown := liveMegabytes() - before
	if grown >= limit { // what is held stays, but what background work has in hand does not
		time.Sleep(500 * time.Millisecond)
		grown = liveMegabytes() - before
	}
	if grown >= limit {
		t.Errorf("the node holds %d MB more, want under %d", grown, limit)
	}
}

func largePDF(megabytes int) string {
	var file strings.Builder
	file.WriteString("%PDF-")
	for line := 0; file.Len() < megabytes<<20; line++ {
		fmt.Fprintf(&file, "%1000d\n", line)
	}
	return file.String()
}

func TestUnreadDownloadsHoldLittleMemoryAndKeepNobodyElseOut(t *testing.T) {
	s := start(t)
	pic := s.visit(s.Alfa.PIC)
	scan := largePDF(12)
	pic.upload(fmt.Sprintf("/partners/%d/upload", s.Alfa.ID),
		attachment{"doc_photos", "a.pdf", scan}).
		expect(t, http.StatusSeeOther)
	path := Value[string](s.World, `select '/documents/' || max(id) || '/file' from documents`)

	before := liveMegabytes()
	for range console.MaxInFlightPerPeer / 2 {
		Equal(t, "status", statusOn(t, pic.sendRaw(rawRequest{method: "GET", path: path})),
			http.StatusOK)
	}
	expectGrowthUnder(t, 24, before)
	Equal(t, "another person's download is whole",
		s.visitAs(models.Officer).get(path).text == scan, true)
}

func TestUnfinishedUploadsHoldLittleMemoryAndLeaveNothing(t *testing.T) {
	s := start(t)
	pic := s.visit(s.Alfa.PIC)
	stored := func() int { return Value[int](s.World, `select count(*) from document_files`) }
	contentType, body := pic.multipartOf(attachment{"doc_photos", "a.pdf", largePDF(16)})
	upload := rawRequest{
		method: "POST", path: fmt.Sprintf("/partners/%d/upload", s.Alfa.ID),
		contentType: contentType, body: body, unsent: 1000,
	}

	files := stored()
	before := liveMegabytes()
	var senders []net.Conn
	for range 4 {
		senders = append(senders, pic.sendRaw(upload))
	}
	expectGrowthUnder(t, 16, before)
	runtime.KeepAlive(body)
	for _, sender := range senders {
		Must(t, sender.Close())
	}
	Eventually(t, "what had arrived is dropped", func() bool { return stored() == files })
}

func TestUnreadPagesAreBoundedAndKeepNobodyElseOut(t *testing.T) {
	s := start(t)
	stranger := s.stranger()
	officer := s.visitAs(models.Officer)
	// A refused form is shown again, and each quotation mark then takes five bytes.
	body := "csrf_token=" + stranger.csrf + "&email=" + strings.Repeat(`"`, console.MaxForm-100)

	before := liveMegabytes()
	for n := range 20 {
		statusOn(t, stranger.sendRaw(rawRequest{
			method:      "POST",
			path:        "/apply",
			contentType: urlEncoded,
			body:        body,
			from:        fmt.Sprint("198.51.100.", n),
		}))
	}
	expectGrowthUnder(t, 32, before)
	officer.get("/partners").expect(t, http.StatusOK)
	stranger.get("/sign-in").expect(t, http.StatusOK)
}

func TestUnfinishedAnonymousFormsTurnNobodyAway(t *testing.T) {
	s := start(t)
	stranger := s.stranger()
	officer := s.visitAs(models.Officer)
	contentType, upload := stranger.multipartOf(attachment{
		"file", "a.csv", strings.Repeat("a", 20_000),
	})
	unfinished := []rawRequest{
		{
			method:      "POST",
			path:        "/sign-in",
			contentType: urlEncoded,
			body:        strings.Repeat("a", 20_000),
			unsent:      1,
		},
		{
			method:      "POST",
			path:        "/applications/import",
			contentType: contentType,
			body:        upload,
			unsent:      1000,
		},
	}
	// The first come from the officer's own address, as from behind one
	// office's router.
	for n := range 2 * console.MaxInFlight {
		request := unfinished[n%2]
		if n >= 2*console.MaxInFlightPerPeer {
			request.from = fmt.Sprint("198.51.100.", n/2)
		}
		stranger.sendRaw(request)
	}
	for range 5 {
		officer.get("/partners").expect(t, http.StatusOK)
		stranger.get("/sign-in").expect(t, http.StatusOK)
	}
	officer.post("/partners/new", models.Form{
		"company_name": "PT Baru",
		"padding":      strings.Repeat("a", 500_000),
	}).
		expect(t, http.StatusSeeOther)
}

func TestAnEndlessHeaderInAnUploadIsRefused(t *testing.T) {
	s := start(t)
	pic := s.visit(s.Alfa.PIC)
	long := attachment{"doc_photos", strings.Repeat("a", 1<<20) + ".pdf", "%PDF-"}
	for _, files := range [][]attachment{{long}, {{"doc_logo", "", ""}, long}} {
		pic.upload(fmt.Sprintf("/partners/%d/upload", s.Alfa.ID), files...).
			expect(t, http.StatusUnprocessableEntity, "did not arrive whole")
	}
}

func TestAPasswordIsNotCheckedOnceItsSenderHasGone(t *testing.T) {
	s := startLimited(t)
	stranger := s.stranger()
	guess := func(email string) net.Conn {
		body := "csrf_token=" + stranger.csrf + "&password=wrong&email=" + email
		return stranger.sendRaw(rawRequest{
			method:      "POST",
			path:        "/sign-in",
			contentType: urlEncoded,
			body:        body,
		})
	}
	lock, err := s.Connect().Begin(t.Context())
	Must(t, err)
	_, err = lock.Exec(t.Context(), `lock throttles in share mode`)
	Must(t, err)
	first := guess("first@example.com")
	Eventually(t, "the first is under way", s.waitsForLock)

	second := guess("second@example.com")
	Must(t, second.(*net.TCPConn).CloseWrite())
	Equal(t, "the one that hung up while it waited", statusOn(t, second), http.StatusConflict)
	Must(t, lock.Rollback(t.Context()))
	Equal(t, "the first", statusOn(t, first), http.StatusUnauthorized)
}

func TestOnePersonsUnreadAnswersStopAtTheirShareWhichComesBackWhenTheyLeave(t *testing.T) {
	s := start(t)
	pic := s.visit(s.Alfa.PIC)
	other := s.visit(s.Bravo.PIC)
	// A form from an old page is shown back whole, in 5 MB, which no socket's
	// buffers take.
	pic.header.Set("Origin", s.url.String())
	other.header.Set("Origin", s.url.String())
	large := rawRequest{
		method:      "POST",
		path:        fmt.Sprintf("/partners/%d/low-balance", s.Alfa.ID),
		origin:      s.url.String(),
		contentType: urlEncoded, body: "note=" + strings.Repeat(`"`, console.MaxForm-100),
	}

	var unread []net.Conn
	for refused := false; !refused; {
		if len(unread) > 10 {
			t.Fatal("no answer is refused")
		}
		unread = append(unread, pic.sendRaw(large))
		refused = statusOn(t, unread[len(unread)-1]) == http.StatusTooManyRequests
	}
	other.send(large.method, large.path, large.contentType, large.body).
		expect(t, http.StatusUnauthorized)
	for _, conn := range unread {
		Must(t, conn.Close())
	}
	for range 4 {
		pic.send(large.method, large.path, large.contentType, large.body).
			expect(t, http.StatusUnauthorized)
	}
}
