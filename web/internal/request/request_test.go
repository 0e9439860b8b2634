package request_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/web/internal/request"
)

func TestAChunkedBodyIsWholeOnlyWithItsLastChunk(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	app := fiber.New(fiber.Config{StreamRequestBody: true, DisableStartupMessage: true})
	app.Post("/", func(c *fiber.Ctx) error {
		_, whole := request.Body(c, 100)
		return c.SendString(fmt.Sprint(whole))
	})
	go func() { _ = app.Listener(request.Limit(listener, nil)) }()

	for chunks, want := range map[string]string{
		"3\r\na=1\r\n0\r\n\r\n": "true",
		"3\r\na=1\r\n":          "false",
		"3\r\na=":               "false",
		"":                      "false",
	} {
		if got := postChunks(t, listener.Addr(), chunks); got != want {
			t.Errorf("%q is whole: got %s, want %s", chunks, got, want)
		}
	}
}

// postChunks sends chunks, hangs up, and returns the answer's body.
func postChunks(t *testing.T, server net.Addr, chunks string) string {
	t.Helper()
	const head = "POST / HTTP/1.1\r\nHost: gerbang.example\r\nTransfer-Encoding: chunked\r\n\r\n"
	conn, err := net.Dial("tcp", server.String())
	must(t, err)
	_, err = io.WriteString(conn, head+chunks)
	must(t, err)
	must(t, conn.(*net.TCPConn).CloseWrite())
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(t, err)
	body, err := io.ReadAll(response.Body)
	must(t, err)
	must(t, response.Body.Close())
	must(t, conn.Close())
	return string(body)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
