package bench

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// Page is the time that one page of the console takes.
type Page struct {
	Name     string  `json:"name"`
	Median   float64 `json:"median_ms"`
	P95      float64 `json:"p95_ms,omitempty"` // of the slowest pages only
	Relative float64 `json:"relative"`         // to a page that reads next to nothing, asked for in turns with it

	session keys.Secret
	link    string
	times   []float64
}

// Every page is asked for a few times, and the slowest of them often enough to have a 95th percentile.
const (
	glances = 5
	slowest = 20
	stares  = 40
)

var browser = &fasthttp.Client{
	ReadTimeout:        10 * time.Minute,
	ReadBufferSize:     16 << 10,
	StreamResponseBody: true,
}

var errNoSuchPage = errors.New("it is not a page that this person can open")

// fetch copies a page to a writer, and returns the milliseconds that that took.
func (r *run) fetch(session keys.Secret, link string, to io.Writer) (float64, error) {
	request, response := fasthttp.AcquireRequest(), fasthttp.AcquireResponse()
	defer fasthttp.ReleaseRequest(request)
	defer fasthttp.ReleaseResponse(response)
	request.SetRequestURI(r.server.url + link)
	request.Header.SetCookie("gerbang_session", session.RevealText())
	began := time.Now()
	err := browser.Do(request, response)
	if err == nil {
		err = response.BodyWriteTo(to)
	}
	switch status := response.StatusCode(); {
	case err != nil:
	case bytes.HasPrefix(response.Header.Peek("Location"), []byte(paths.SignIn)):
		err = fmt.Errorf("a session had ended by the time of %s", link)
	case status == fasthttp.StatusForbidden,
		status == fasthttp.StatusNotFound,
		fasthttp.StatusCodeIsRedirect(status):
		err = errNoSuchPage
	case status != fasthttp.StatusOK:
		err = fmt.Errorf("%s was answered with HTTP %d", link, status)
	}
	return time.Since(began).Seconds() * 1000, err
}

// keepSessions uses each, since one ends after half an idle hour.
func (r *run) keepSessions() (err error) {
	for _, session := range r.cast.sessions {
		_, failed := r.fetch(session, paths.Password, io.Discard)
		err = errors.Join(err, failed)
	}
	return err
}

// time adds a page to the report, and returns what it leads to.
func (r *run) time(reader int, name, link string) (survey, error) {
	page := &Page{
		Name:    r.cast.general(name) + " as " + string(readers[reader]),
		session: r.cast.sessions[reader],
		link:    link,
	}
	var content strings.Builder
	var plain []float64
	for to := io.Writer(&content); len(plain) < glances; to = io.Discard {
		took, err := r.fetch(page.session, link, to)
		if errors.Is(err, errNoSuchPage) {
			return survey{}, nil
		}
		beside, besideErr := r.fetch(page.session, paths.Password, io.Discard)
		if err := errors.Join(err, besideErr); err != nil {
			return survey{}, err
		}
		page.times, plain = append(page.times, took), append(plain, beside)
	}
	page.Median = median(page.times)
	page.Relative = page.Median / median(plain)
	r.report.Pages = append(r.report.Pages, page)
	return r.cast.survey(content.String()), nil
}

// timeFiltered times a list with each of its filters, and the last page of each.
func (r *run) timeFiltered(reader int, link string, unfiltered survey) error {
	path, _, _ := strings.Cut(link, "?")
	for _, query := range append(unfiltered.filters, "") {
		found, err := unfiltered, error(nil)
		if query != "" {
			found, err = r.time(reader, kindOf(path)+"?"+query, path+"?"+query)
		}
		if err == nil && found.paged {
			_, err = r.time(
				reader,
				kindOf(path)+"?"+query+"&page=last",
				path+"?"+query+"&page="+lastPage(query),
			)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// pages times one of each kind of page that links lead to.
func (r *run) pages(ctx context.Context) error {
	seen, progress := map[string]bool{}, r.Progress("Timing pages")
	for reader, role := range readers {
		if delete(seen, paths.Home); role == models.PartnerUser {
			clear(seen)
		}
		links := []string{paths.Partner(r.cast.LargestID), paths.Home}
		for _, text := range []string{"Contoh", walletNumber(7), pastReference(7), "127.0.0.1"} {
			if _, err := r.time(
				reader,
				paths.Search+"?q="+text,
				paths.Search+"?q="+text,
			); err != nil {
				return err
			}
		}
		for ; len(links) > 0; links = links[1:] {
			kind := kindOf(links[0])
			if seen[kind] {
				continue
			}
			found, err := r.time(reader, kind, links[0])
			if seen[kind] = len(found.links) > 0; err == nil && !strings.Contains(kind, "?") {
				err = r.timeFiltered(reader, links[0], found)
			}
			if err := errors.Join(err, r.keepSessions(), ctx.Err()); err != nil {
				return err
			}
			links = append(links, found.links...)
		}
		progress(int64(reader+1), int64(len(readers)))
	}

	slices.SortFunc(r.report.Pages, func(a, b *Page) int { return cmp.Compare(b.Median, a.Median) })
	var worst float64
	for _, page := range r.report.Pages[:min(slowest, len(r.report.Pages))] {
		for began := time.Now(); len(page.times) < stares && time.Since(began) < r.Length; {
			took, err := r.fetch(page.session, page.link, io.Discard)
			if page.times = append(page.times, took); err != nil {
				return err
			}
		}
		slices.Sort(page.times)
		page.P95 = page.times[(len(page.times)*95+99)/100-1]
		worst = max(worst, page.P95)
	}
	r.report.note("Console pages timed, with their filters", float64(len(r.report.Pages)))
	r.report.note("  p95 of the slowest, ms", worst).atMost(200)
	return nil
}

// exports watches the server's memory while it sends the past's last million top-ups, or all that there are, in each format.
func (r *run) exports() error {
	yesterday := time.Now().AddDate(0, 0, -1)
	period := "&from=" + models.Day(
		yesterday.AddDate(0, 0, 1-1_000_000/dailyTopups),
	) + "&to=" + models.Day(
		yesterday,
	)
	for _, format := range []string{"csv", "xlsx"} {
		var took, peak float64
		var lines lineCounter
		done := make(chan error, 1)
		go func() {
			var err error
			took, err = r.fetch(r.cast.sessions[0], paths.Topups+"?format="+format+period, &lines)
			done <- err
		}()
		for ; len(done) == 0 || peak == 0; time.Sleep(250 * time.Millisecond) {
			memory, err := r.server.gauges("process_resident_memory_bytes")
			if err != nil {
				return err
			}
			peak = max(peak, memory[0])
		}
		if err := <-done; err != nil {
			return err
		}
		if format == "csv" {
			r.report.note("Top-ups exported", float64(lines-1))
		}
		r.report.note("  seconds, as "+strings.ToUpper(format), took/1000)
		r.report.note("  the server's memory, MB, as "+strings.ToUpper(format), peak/1e6).
			atMost(250)
	}
	return nil
}

type lineCounter int

func (c *lineCounter) Write(text []byte) (int, error) {
	*c += lineCounter(bytes.Count(text, []byte{'\n'}))
	return len(text), nil
}
