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
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	conn, err := net.Dial("tcp", listener.Addr().String())
	must(t, err)
	defer conn.Close()

	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Max: limit.Max}))
	restore := sync.OnceFunc(func() { _ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit) })
	defer restore()
	go func() {
		limited := request.Limit(watched{Listener: listener, failed: restore}, nil)
		_ = fasthttp.Serve(limited, func(*fasthttp.RequestCtx) {})
		_ = conn.Close()
	}()

	_, err = io.WriteString(conn, "GET / HTTP/1.1\r\nHost: gerbang.example\r\n\r\n")
	must(t, err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(t, err)
	must(t, response.Body.Close())
}
