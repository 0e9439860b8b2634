package cli_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/testing/snaptest"
)

// TestMain puts the example on PATH as bank.
func TestMain(m *testing.M) {
	e2etest.RunTests(m, map[string]func(){"bank": ExampleMain})
}

func TestAHostsProgramSetsUpTheFirstAdmin(t *testing.T) {
	bank := e2etest.LaunchProgram(t, "bank", "serve", "--listen", "127.0.0.1:0",
		"--database-url", EmptyDatabase(t))
	link := bank.Await(`admin +(http\S+)`)
	Equal(t, "the admin's link", e2etest.StatusOf(t, link), http.StatusOK)
}

func TestAHostsProgramTopsUpItsOwnWallet(t *testing.T) {
	w := New(t)
	bank := e2etest.LaunchProgram(t, "bank", "serve", "--listen", "127.0.0.1:0",
		"--database-url", w.Config.DatabaseURL, "--master-key-file", w.Config.MasterKeyFile)
	client := snaptest.Client{
		Client: w.Alfa.Live,
		URL:    bank.Await(`serving at (\S+)`),
		Now:    time.Now,
	}
	order := snaptest.OrderBody("own-wallet", "6281299990000", "10000.00")
	order = strings.TrimSuffix(order, "}") + `,"additionalInfo":{"walletCode":"CORE"}}`
	answer := client.Request(snaptest.TopupPath, order).Send()
	Equal(t, answer.Text, answer.Code, "2003800")
}
