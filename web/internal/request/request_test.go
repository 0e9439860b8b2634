package request_test

import (
	"bufio"
	"errors"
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

	for chunks, want := range map[string]string{"3\r\na=1\r\n0\r\n\r\n": "true", "3\r\na=1\r\n": "false", "3\r\na=": "false", "": "false"} {
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		_, err = io.WriteString(
			conn,
			"POST / HTTP/1.1\r\nHost: gerbang.example\r\nTransfer-Encoding: chunked\r\n\r\n"+chunks,
		)
		if err := errors.Join(err, conn.(*net.TCPConn).CloseWrite()); err != nil {
			t.Fatal(err)
		}
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(response.Body)
		if err := errors.Join(err, response.Body.Close(), conn.Close()); err != nil || string(got) != want {
			t.Errorf("%q is whole: %s, %v", chunks, got, err)
		}
	}
}
