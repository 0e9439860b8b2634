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
	Name   string  `json:"name"`
	Median float64 `json:"median_ms"`
	P95    float64 `json:"p95_ms,omitempty"` // of the slowest pages only

	// Relative is Median over that of a page that reads next to nothing, and
	// that is requested in turns with this one.
	Relative float64 `json:"relative"`

	session keys.Secret
	link    string
	times   []float64
}

// Every page is asked for a few times, and the slowest of them often enough to
// have a 95th percentile.
const (
	samplesPerPage     = 5
	slowPages          = 20
	samplesPerSlowPage = 40
)

var browser = &fasthttp.Client{
	ReadTimeout:        10 * time.Minute,
	ReadBufferSize:     16 << 10,
	StreamResponseBody: true,
}

var errNoSuchPage = errors.New("it is not a page that this person can open")

// fetch copies a page to a writer, and returns the milliseconds that that took.
func (r *run) fetch(session keys.Secret, link string, to io.Writer) (float64, error) {
	request := fasthttp.AcquireRequest()
	defer fasthttp.ReleaseRequest(request)
	response := fasthttp.AcquireResponse()
	defer fasthttp.ReleaseResponse(response)
	request.SetRequestURI(r.server.url + link)
	request.Header.SetCookie("gerbang_session", session.RevealText())
	began := time.Now()
	if err := browser.Do(request, response); err != nil {
		return 0, fmt.Errorf("fetching %s: %w", link, err)
	}
	if err := response.BodyWriteTo(to); err != nil {
		return 0, fmt.Errorf("reading %s: %w", link, err)
	}
	switch status := response.StatusCode(); {
	case bytes.HasPrefix(response.Header.Peek("Location"), []byte(paths.SignIn)):
		return 0, fmt.Errorf("a session had ended by the time of %s", link)
	case status == fasthttp.StatusForbidden,
		status == fasthttp.StatusNotFound,
		fasthttp.StatusCodeIsRedirect(status):
		return 0, errNoSuchPage
	case status != fasthttp.StatusOK:
		return 0, fmt.Errorf("%s was answered with HTTP %d", link, status)
	}
	return time.Since(began).Seconds() * 1000, nil
}

// keepSessions uses every session, since one ends after half an idle hour.
func (r *run) keepSessions() error {
	for _, session := range r.fixture.sessions {
		if _, err := r.fetch(session, paths.Password, io.Discard); err != nil {
			return err
		}
	}
	return nil
}

// timePage adds a page to the report, and returns what it leads to.
func (r *run) timePage(reader int, name, link string) (survey, error) {
	page := &Page{
		Name:    r.fixture.stableName(name) + " as " + string(readers[reader]),
		session: r.fixture.sessions[reader],
		link:    link,
	}
	var content strings.Builder
	var to io.Writer = &content
	var plainTimes []float64
	for range samplesPerPage {
		took, err := r.fetch(page.session, link, to)
		if errors.Is(err, errNoSuchPage) {
			return survey{}, nil
		}
		if err != nil {
			return survey{}, err
		}
		plain, err := r.fetch(page.session, paths.Password, io.Discard)
		if err != nil {
			return survey{}, err
		}
		page.times = append(page.times, took)
		plainTimes = append(plainTimes, plain)
		to = io.Discard // only the first copy is read
	}
	page.Median = median(page.times)
	page.Relative = page.Median / median(plainTimes)
	r.report.Pages = append(r.report.Pages, page)
	return r.fixture.survey(content.String()), nil
}

// timeFiltered times a list with each of its filters, and the last page of each.
func (r *run) timeFiltered(reader int, link string, unfiltered survey) error {
	path, _, _ := strings.Cut(link, "?")
	for _, query := range append(unfiltered.filters, "") {
		name := kindOf(path) + "?" + query
		filtered := path + "?" + query
		paged := unfiltered.paged
		if query != "" {
			found, err := r.timePage(reader, name, filtered)
			if err != nil {
				return err
			}
			paged = found.paged
		}
		if !paged {
			continue
		}
		_, err := r.timePage(reader, name+"&page=last", filtered+"&page="+lastPage(query))
		if err != nil {
			return err
		}
	}
	return nil
}

// pages times one of each kind of page that links lead to.
func (r *run) pages(ctx context.Context) error {
	seen := map[string]bool{}
	progress := r.Progress("Timing pages")
	for reader, role := range readers {
		delete(seen, paths.Home)
		if role == models.PartnerUser {
			clear(seen)
		}
		if err := r.timeSearches(reader); err != nil {
			return err
		}
		if err := r.crawl(ctx, reader, seen); err != nil {
			return err
		}
		progress(int64(reader+1), int64(len(readers)))
	}
	return r.timeSlowest()
}

func (r *run) timeSearches(reader int) error {
	for _, text := range []string{"Contoh", walletNumber(7), pastReference(7), "127.0.0.1"} {
		link := paths.Search + "?q=" + text
		if _, err := r.timePage(reader, link, link); err != nil {
			return err
		}
	}
	return nil
}

// crawl follows links as one reader, and times each kind of page that is not yet seen.
func (r *run) crawl(ctx context.Context, reader int, seen map[string]bool) error {
	queue := []string{paths.Partner(r.fixture.LargestID), paths.Home}
	for len(queue) > 0 {
		link := queue[0]
		queue = queue[1:]
		kind := kindOf(link)
		if seen[kind] {
			continue
		}
		found, err := r.timePage(reader, kind, link)
		if err != nil {
			return err
		}
		seen[kind] = len(found.links) > 0
		if !strings.Contains(kind, "?") {
			if err := r.timeFiltered(reader, link, found); err != nil {
				return err
			}
		}
		if err := r.keepSessions(); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		queue = append(queue, found.links...)
	}
	return nil
}

// timeSlowest sorts the report's pages, and finds the 95th percentile of the slowest.
func (r *run) timeSlowest() error {
	pages := r.report.Pages
	slices.SortFunc(pages, func(a, b *Page) int { return cmp.Compare(b.Median, a.Median) })
	var worst float64
	for _, page := range pages[:min(slowPages, len(pages))] {
		began := time.Now()
		for len(page.times) < samplesPerSlowPage && time.Since(began) < r.Length {
			took, err := r.fetch(page.session, page.link, io.Discard)
			if err != nil {
				return err
			}
			page.times = append(page.times, took)
		}
		slices.Sort(page.times)
		page.P95 = page.times[(len(page.times)*95+99)/100-1]
		worst = max(worst, page.P95)
	}
	r.report.note("Console pages timed, with their filters", float64(len(pages)))
	r.report.note("  p95 of the slowest, ms", worst).atMost(200)
	return nil
}
