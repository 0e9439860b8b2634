//go:build unix

package instance_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/pgtest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

func TestTheFilesThatADatabaseURLNamesAreReplacedWithoutARestart(t *testing.T) {
	t.Parallel()
	dir := pgtest.SharedDir(t)
	renew := func() {
		_, key := tooltest.Certificate(t, dir, "database")
		Must(t, os.Chmod(key, 0o600))
		pgtest.HandOver(t, dir)
	}
	renew()
	certificate := filepath.Join(dir, "database.pem")
	server := pgtest.Start(
		t,
		"fsync = off",
		"ssl = on",
		"ssl_cert_file = '"+certificate+"'",
		"ssl_key_file = '"+filepath.Join(dir, "database.key")+"'",
	)
	w := New(t, func(c *instance.Config) {
		server.Load(c.DatabaseURL)
		c.DatabaseURL = strings.Replace(
			pgtest.URL(server),
			"disable",
			"verify-full&sslrootcert="+certificate,
			1,
		)
		c.Logger = slog.New(slog.DiscardHandler)
	})

	w.ResetLink(w.Alfa.PIC.Email) // which shows that its jobs have started
	server.Kill()
	Eventually(t, "the node knows", func() bool { return w.Ready(t.Context()) != nil })
	renew()
	server.Start()
	Eventually(t, "it trusts the new certificate", func() bool {
		return w.Ready(t.Context()) == nil
	})
	Equal(t, "a top-up", w.Topup(w.Alfa, Wallet, 10_000*models.Rupiah).Status, models.TopupSucceeded)
}
