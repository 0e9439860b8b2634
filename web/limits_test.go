package web_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web"
	"github.com/gerbang-snap/gerbang/web/internal/request"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestTheConsoleAndTheAPICanListenApart(t *testing.T) {
	t.Parallel()
	w := New(t)
	n := serve(t, w, &web.Server{API: listen(t)})
	api := "http://" + n.API.Addr().String()
	Equal(t, "the API at the console's", n.client(w.Alfa.Live).TokenRequest().Send().Status,
		http.StatusNotFound)
	Equal(t, "the API at its own",
		snaptest.Client{Client: w.Alfa.Live, URL: api, Now: w.Clock.Now}.TokenRequest().Send().Code,
		"2007300")
	for path, want := range map[string]struct{ console, api int }{
		"/sign-in":      {200, 404},
		"/wallet-links": {404, 200},
		"/readyz":       {200, 200},
		"/metrics":      {404, 404},
	} {
		Equal(t, path+" at the console", statusOf(t, n.url+path), want.console)
		Equal(t, path+" at the API", statusOf(t, api+path), want.api)
	}
}

func TestARateLimitIsExactAcrossNodes(t *testing.T) {
	t.Parallel()
	w := New(t)
	w.Edit(w.Alfa, models.Form{"rate_limit": "20"})
	nodes := []node{serve(t, w, new(web.Server)), serve(t, w, new(web.Server))}
	admitted := func() int64 {
		var count atomic.Int64
		var callers sync.WaitGroup
		for i := range 60 {
			callers.Go(func() {
				if code := nodes[i%2].client(w.Alfa.Live).TokenRequest().Send().Code; code == "2007300" {
					count.Add(1)
				} else if code != "4297300" {
					t.Error(code)
				}
			})
		}
		callers.Wait()
		return count.Load()
	}
	Equal(t, "at once", admitted(), 20)
	w.Clock.Advance(time.Second / 4)
	Equal(t, "a quarter of a second on", admitted(), 5)
	w.Clock.Advance(time.Minute)
	Equal(t, "after a pause", admitted(), 20)
}

// jam locks a client's balance until the function that it returns is called.
func jam(t *testing.T, w *World, account int64) (free func()) {
	t.Helper()
	tx, err := w.Connect().Begin(t.Context())
	Must(t, err)
	_, err = tx.Exec(t.Context(), `select from accounts where id = $1 for update`, account)
	Must(t, err)
	return func() { _ = tx.Rollback(t.Context()) }
}

func TestOnePartnersPileUpIsShedAndStarvesNobodyElse(t *testing.T) {
	w := New(t)
	n := serve(t, w, new(web.Server))
	alfa, bravo := n.client(w.Alfa.Live).WithToken(), n.client(w.Bravo.Live).WithToken()
	free := jam(t, w, w.Caller(w.Alfa).Client.PrefundAccount)
	var shed atomic.Int64
	var callers sync.WaitGroup
	const excess = 40
	for i := range gateway.MaxInFlightPerClient + excess {
		callers.Go(func() {
			// An inquiry that finds nothing waits for the balance, on a connection to the database.
			if answer := alfa.Status(fmt.Sprint("unknown-", i)).
				Send(); answer.Code == "4293900" &&
				answer.Header.Get("Retry-After") == "1" {
				shed.Add(1)
			}
		})
	}
	Eventually(t, "some are shed", func() bool { return shed.Load() > 0 })
	Equal(t, "another partner's top-up", bravo.Topup("r", Wallet, "10000.00").Send().Code, "2003800")
	Equal(t, "its inquiry", bravo.Status("r").Send().Code, "2003900")
	Equal(t, "the console", statusOf(t, n.url+"/pgp-key.asc"), http.StatusOK)
	waiting := Value[int](
		w,
		`select count(*) from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`,
	)
	Equal(t, "the busy one holds at most its share of connections", waiting <= 4, true)
	free()
	callers.Wait()
	Equal(t, "no more than the excess was shed", shed.Load() <= excess, true)
}

func TestAConnectionOverTheLimitOrTooSlowIsRefusedInSNAPsWords(t *testing.T) {
	t.Parallel()
	w := New(t)
	n := serve(t, w, new(web.Server))
	var idle []net.Conn
	for range request.MaxConnectionsPerPeer {
		conn, err := net.Dial("tcp", n.Console.Addr().String())
		Must(t, err)
		defer conn.Close()
		_, err = io.WriteString(conn, "POST /v1.0/emoney/topup HTTP/1.1\r\nHost: gerbang.example\r\n")
		Must(t, err)
		idle = append(idle, conn)
	}
	Equal(t, "one more", n.client(w.Alfa.Live).TokenRequest().Send().Code, "4297300")
	Equal(t, "one more page", statusOf(t, n.url+"/sign-in"), http.StatusTooManyRequests)

	response, err := http.ReadResponse(bufio.NewReader(idle[0]), nil)
	Must(t, err)
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	Equal(t, "the code in "+string(body), strings.Contains(string(body), `"4080000"`), true)
	Equal(t, "the advice in "+string(body), strings.Contains(string(body), "within 10 seconds"), true)
	Eventually(t, "there is room again",
		func() bool { return n.client(w.Alfa.Live).TokenRequest().Send().Code == "2007300" })
}

func TestAStoppingNodeFailsReadyzAndFinishesWhatItHas(t *testing.T) {
	t.Parallel()
	w := New(t)
	n := serve(t, w, &web.Server{Drain: 2 * time.Second})
	alfa := n.client(w.Alfa.Live).WithToken()
	free := jam(t, w, w.Caller(w.Alfa).Client.PrefundAccount)
	answered := make(chan string)
	go func() { answered <- alfa.Topup("r", Wallet, "10000.00").Send().Code }()
	Eventually(t, "the top-up waits", func() bool {
		return Value[bool](
			w,
			`select exists (select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock')`,
		)
	})
	go func() { _ = n.stop() }()
	Eventually(t, "/readyz fails",
		func() bool { return statusOf(t, n.url+"/readyz") == http.StatusServiceUnavailable })
	Eventually(t, "it no longer listens", func() bool { return alfa.TokenRequest().Send().Status == 0 })
	free()
	Equal(t, "the top-up", <-answered, "2003800")
	Must(t, n.stop())
}

func TestABodyThatNothingReadsIsNeverTakenForTheNextRequest(t *testing.T) {
	t.Parallel()
	n := serve(t, New(t), new(web.Server))
	const inside = "GET /healthz HTTP/1.1\r\nHost: gerbang.example\r\nConnection: close\r\n\r\n"
	body := strings.Repeat("x", 8<<10) + inside // fasthttp itself reads the first 8 KiB
	for _, line := range []string{"GET /healthz", "HEAD /healthz", "POST /readyz", "PROPFIND /sign-in", "OPTIONS *"} {
		conn, err := net.Dial("tcp", n.Console.Addr().String())
		Must(t, err)
		defer conn.Close()
		_, err = fmt.Fprintf(
			conn,
			"%s HTTP/1.1\r\nHost: gerbang.example\r\nContent-Length: %d\r\n\r\n%s",
			line,
			len(body),
			body,
		)
		Must(t, errors.Join(err, conn.(*net.TCPConn).CloseWrite()))
		answers, _ := io.ReadAll(conn) // what was not read may reset the connection
		Equal(t, "answers to "+line, strings.Count(string(answers), "HTTP/1.1 "), 1)
	}
}
