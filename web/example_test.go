package web_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"

	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/web"
)

func ExampleServe() {
	databaseURL, masterKeyFile, cleanUp := scratchDatabase()
	defer cleanUp()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	panicIf(err)

	ctx, stop := context.WithCancel(context.Background())
	p, err := provider.Open(ctx, provider.Config{
		DatabaseURL:   databaseURL,
		MasterKeyFile: masterKeyFile,
		PublicURL:     "http://" + listener.Addr().String(),
	})
	panicIf(err)
	defer p.Close()
	links, err := web.SetupLinks(ctx, p)
	panicIf(err)
	stopped := make(chan error)
	go func() { stopped <- web.Serve(ctx, p, listener) }()

	// A real program shows each link to its operator.
	for _, link := range links {
		page, err := http.Get(link.URL)
		panicIf(err)
		panicIf(page.Body.Close())
		fmt.Println(link.Role, page.Status)
	}

	http.DefaultClient.CloseIdleConnections()
	stop()
	panicIf(<-stopped)
	// Unordered output:
	// admin 200 OK
	// supervisor 200 OK
}

// scratchDatabase stands for the database and the master key of a real program.
func scratchDatabase() (url, masterKeyFile string, cleanUp func()) {
	dir, err := os.MkdirTemp("", "gerbang-example-")
	panicIf(err)
	server, err := localpg.Start(context.Background(), localpg.Options{Dir: dir, Disposable: true})
	panicIf(err)
	return server.URL(), filepath.Join(dir, "master.key"), func() {
		panicIf(server.Stop())
		panicIf(os.RemoveAll(dir))
	}
}

func panicIf(err error) {
	if err != nil {
		panic(err)
	}
}
