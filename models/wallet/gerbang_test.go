package wallet_test

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
	"github.com/gerbang-snap/gerbang/models/provider"
	"github.com/gerbang-snap/gerbang/models/testing/inbox"
	"github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
)

// scratchGerbang is a running provider with one live partner. The example cannot
// use providertest.New, which needs a *testing.T.
type scratchGerbang struct {
	builder sample.Builder
	partner *sample.Partner
	stop    func()
}

func startGerbang(config provider.Config) *scratchGerbang {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	dir, err := os.MkdirTemp("", "gerbang-example-")
	check(err)
	database, err := localpg.Start(ctx, localpg.Options{Dir: dir, Disposable: true})
	check(err)
	mail, err := inbox.Open(filepath.Join(dir, "mail"))
	check(err)

	config.DatabaseURL = database.URL()
	config.MasterKeyFile = filepath.Join(dir, "master.key")
	config.PublicURL = "http://gerbang.example"
	config.MailServer = mail.Server()
	config.Now = func() time.Time { return providertest.Start }
	p, err := provider.Open(ctx, config)
	check(err)
	stopped := make(chan error)
	go func() { stopped <- p.Run(ctx) }()

	g := &scratchGerbang{builder: sample.Builder{Instance: p.Internal(), Inbox: mail}}
	g.stop = func() {
		cancel()
		check(<-stopped)
		p.Close()
		mail.Close()
		check(database.Stop())
		check(os.RemoveAll(dir))
	}
	g.partner, err = sample.NewPartner("PT Alfa Contoh", "Ani Alfa", nil)
	check(err)
	check(g.builder.HireStaff(ctx))
	check(g.builder.Onboard(ctx, g.partner, providertest.Balance))
	return g
}

// order has the partner top up a number in the wallet with that code.
func (g *scratchGerbang) order(code, number string, amount models.Money) models.Topup {
	ctx := context.Background()
	caller, err := g.builder.Caller(ctx, g.partner)
	check(err)
	order := providertest.Order(number, amount)
	order.Wallet = code
	topup, err := g.builder.Topups.Order(ctx, caller, order)
	check(err)
	return topup
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
