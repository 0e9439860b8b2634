package snapapi_test

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web/snapapi"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestMain(m *testing.M) { Main(m) }

// api is a World with the endpoints on loopback.
type api struct {
	*World
	url  string
	alfa snaptest.Client // with a token
}

func start(t testing.TB, options ...func(*instance.Config)) api {
	t.Helper()
	a := api{World: New(t, options...)}
	a.url = listen(t, a.Instance)
	a.alfa = a.client(a.Alfa.Live).WithToken()
	return a
}

func listen(t testing.TB, p *instance.Instance) string {
	t.Helper()
	app := fiber.New(
		fiber.Config{DisableStartupMessage: true, ReadBufferSize: 16 << 10, IdleTimeout: time.Minute},
	) // longer than the client's, or it closes a connection that is being reused
	snapapi.MountInternal(app, p)
	app.Get("/v1.0/own-route", func(c *fiber.Ctx) error { return c.SendString("the app's own") })
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	go func() { _ = app.Listener(listener) }()
	t.Cleanup(func() { _ = listener.Close() })
	return "http://" + listener.Addr().String()
}

func (a api) client(credentials sample.Client) snaptest.Client {
	return snaptest.Client{Client: credentials, URL: a.url, Now: a.Clock.Now}
}

// expect sends a request, and checks its code and all that every answer must have.
func expect(t *testing.T, request *snaptest.Request, code string) snaptest.Answer {
	t.Helper()
	answer := request.Send()
	if answer.Code != code || !strings.HasPrefix(code, fmt.Sprint(answer.Status)) {
		t.Errorf("got HTTP %d %s, want %s", answer.Status, answer.Text, code)
	}
	if _, err := time.Parse(time.RFC3339, answer.Header.Get("X-TIMESTAMP")); err != nil {
		t.Errorf("X-TIMESTAMP: %v", err)
	}
	if answer.Field("responseMessage") == "" || answer.Header.Get("Content-Type") != "application/json" {
		t.Errorf("not a SNAP answer: %v %s", answer.Header, answer.Text)
	}
	return answer
}

func expectFields(t *testing.T, answer snaptest.Answer, fields map[string]string) {
	t.Helper()
	for path, want := range fields {
		Equal(t, path, answer.Field(path), want)
	}
}
