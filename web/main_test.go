package web_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"sync"
	"testing"

	"github.com/gerbang-snap/gerbang/models/provider/instance"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/web"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

func TestMain(m *testing.M) { Main(m) }

// node is a running server, on a World's database.
type node struct {
	*web.Server
	*instance.Instance
	url  string
	stop func() error
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	return listener
}

func serve(t *testing.T, w *World, server *web.Server) node {
	t.Helper()
	server.Console = listen(t)
	n := node{Server: server, Instance: w.Node(), url: "http://" + server.Console.Addr().String()}
	if server.Certificate != nil {
		n.url = "https://" + server.Console.Addr().String()
	}
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- server.Run(ctx, n.Instance) }()
	n.stop = sync.OnceValue(func() error { cancel(); return <-stopped })
	t.Cleanup(func() {
		http.DefaultClient.CloseIdleConnections()
		Must(t, n.stop())
	})
	return n
}

func (n node) client(credentials sample.Client) snaptest.Client {
	return snaptest.Client{Client: credentials, URL: n.url, Now: n.Config.Now}
}

func get(t *testing.T, url string) (status int, text string) {
	t.Helper()
	response, err := http.Get(url)
	Must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	Must(t, err)
	return response.StatusCode, string(body)
}

func statusOf(t *testing.T, url string) int {
	t.Helper()
	status, _ := get(t, url)
	return status
}
