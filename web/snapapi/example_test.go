package snapapi_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/web/snapapi"
)

func ExampleMount() {
	// A real program is given those of `gerbang serve`.
	databaseURL, masterKeyFile, cleanUp := scratchDatabase()
	defer cleanUp()

	ctx, stop := context.WithCancel(context.Background())
	p, err := provider.Open(
		ctx,
		provider.Config{
			DatabaseURL:   databaseURL,
			MasterKeyFile: masterKeyFile,
			PublicURL:     "https://snap.bank.example",
		},
	)
	check(err)
	defer p.Close()
	stopped := make(chan error)
	go func() { stopped <- p.Run(ctx) }()

	app := fiber.New(fiber.Config{ReadBufferSize: 16 << 10})
	snapapi.Mount(app, p)

	// A real program calls app.Listen here.
	request := httptest.NewRequest(http.MethodPost, "/v1.0/emoney/topup", nil)
	request.Header.Set("Content-Type", "application/json")
	response, err := app.Test(request, -1)
	check(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(err)
	fmt.Println(string(body))

	stop()
	check(<-stopped)
	// Output: {"responseCode":"4003802","responseMessage":"Invalid Mandatory Field X-TIMESTAMP"}
}

func scratchDatabase() (url, masterKeyFile string, cleanUp func()) {
	dir, err := os.MkdirTemp("", "gerbang-example-")
	check(err)
	server, err := localpg.Start(context.Background(), localpg.Options{Dir: dir, Disposable: true})
	check(err)
	return server.URL(), filepath.Join(dir, "master.key"), func() {
		check(server.Stop())
		check(os.RemoveAll(dir))
	}
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
