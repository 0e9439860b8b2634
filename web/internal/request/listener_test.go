//go:build unix

package request_test

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"syscall"
	"testing"

	"github.com/valyala/fasthttp"

	"github.com/gerbang-snap/gerbang/web/internal/request"
)

// watched calls failed when Accept fails.
type watched struct {
	net.Listener
	failed func()
}

func (w watched) Accept() (net.Conn, error) {
	conn, err := w.Listener.Accept()
	if errors.Is(err, syscall.EMFILE) {
		w.failed()
	}
	return conn, err
}

func TestAServerOutlivesAMomentWithNoFileDescriptors(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	defer listener.Close()
	conn, err := net.Dial("tcp", listener.Addr().String())
	must(err)
	defer conn.Close()

	var limit syscall.Rlimit
	must(syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	must(syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Max: limit.Max}))
	restore := sync.OnceFunc(func() { _ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit) })
	defer restore()
	go func() {
		_ = fasthttp.Serve(request.Limit(watched{listener, restore}, nil), func(*fasthttp.RequestCtx) {})
		_ = conn.Close()
	}()

	_, err = io.WriteString(conn, "GET / HTTP/1.1\r\nHost: gerbang.example\r\n\r\n")
	must(err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(err)
	must(response.Body.Close())
}
